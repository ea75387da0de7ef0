"""Progress bars for sampling, on standard error."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn


@contextmanager
def chain_bars(
    label: str | None, chains: int, total: int
) -> Iterator[Callable[[Sequence[int]], None]]:
    """Yield a function that shows how many iterations each chain has done."""
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
    )
    if label is None:
        yield lambda _done: None
        return
    with Progress(*columns, console=Console(stderr=True), refresh_per_second=2) as bars:
        tasks = [bars.add_task(f"{label}, chain {i + 1}", total=total) for i in range(chains)]

        def show(done: Sequence[int]) -> None:
            for task, count in zip(tasks, done, strict=True):
                bars.update(task, completed=count)

        yield show
