"""Show how far the chains have got: as bars on standard error, or to a function that follows."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Column

follower: ContextVar[Callable[[int, int], None]] = ContextVar("follower", default=lambda *_: None)
"""Where there are no bars, this is told the iterations done and wanted, for the average chain."""


@contextmanager
def chain_bars(
    label: str | None, chains: int, total: int
) -> Iterator[Callable[[Sequence[int]], None]]:
    """Yield a function that shows how many of ``total`` iterations each chain has done.

    With no ``label`` there are no bars. In a narrow window, a long label takes more lines.
    """
    if label is None:
        follow = follower.get()
        yield lambda done: follow(sum(done) // chains, total)
        return
    columns = (
        TextColumn("{task.description}", markup=False, table_column=Column(overflow="fold")),
        BarColumn(16, table_column=Column(no_wrap=True)),
        MofNCompleteColumn(table_column=Column(no_wrap=True)),
        TimeElapsedColumn(Column(no_wrap=True)),
    )
    with Progress(*columns, console=Console(stderr=True), refresh_per_second=2) as bars:
        tasks = [bars.add_task(f"{label}, chain {i + 1}", total=total) for i in range(chains)]

        def show(done: Sequence[int]) -> None:
            for task, count in zip(tasks, done, strict=True):
                bars.update(task, completed=count)

        yield show
