"""Show a run on standard error: a live table on a terminal, and else a line for each step."""

import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from statistics import mean
from threading import Lock

import click
from rich.console import Console, Group
from rich.live import Live
from rich.padding import Padding
from rich.progress_bar import ProgressBar
from rich.table import Column, Table

from btm_pipeline.defs.events import DataRead, Event, FitEnded, FitProgress, Logged
from btm_pipeline.defs.jobs import Work

_COLOURS = {"waiting": "dim", "converged": "green", "did NOT converge": "red", "failed": "red"}


@dataclass
class Row:
    """The latest event of one fit, and the seconds from its start to that event."""

    event: FitProgress | FitEnded
    began: float | None = None
    seconds: float = 0

    @property
    def has_ended(self) -> bool:
        return isinstance(self.event, FitEnded)

    @property
    def elapsed(self) -> float:
        """The seconds that the fit took, or has taken so far."""
        return time.monotonic() - self.began if self.began and not self.has_ended else self.seconds


class Display:
    """Follows a run's events. Warnings are always printed, and details only if ``verbose``."""

    def __init__(self, console: Console | None, verbose: bool) -> None:
        self.console, self.verbose = console, verbose
        self.rows: dict[Work, Row] = {}
        self.activity = "Finding the data"
        self._lock = Lock()

    def listen(self, event: Event) -> None:
        """Take in one event, from any thread."""
        with self._lock:
            lines = self._note(event)
        self.say(*lines)

    def say(self, *lines: str) -> None:
        """Print lines: on a terminal, above the table and broken between words."""
        for line in lines:
            if self.console:
                text = line.lstrip(" ")
                self.console.print(Padding.indent(text, len(line) - len(text)) if text else "")
            else:
                click.echo(line, err=True)

    def _note(self, event: Event) -> list[str]:
        """Update the table, and return the lines that the event calls for."""
        if isinstance(event, Logged):
            return [] if event.is_detail and not self.verbose else [str(event)]
        if isinstance(event, DataRead):  # The details have the reader's whole statement.
            return [str(event), *(f"  {text}" for text in event.cautions if not self.verbose)]
        if not isinstance(event, FitProgress | FitEnded):
            self.activity = str(event)
            return [] if self.console or event.stage == "reading the data" else [str(event)]
        row = self.rows.setdefault(event.work, Row(event))
        row.event, row.seconds, self.activity = event, row.elapsed, ""
        if event.state == "starting":
            row.began = time.monotonic()
        if self.console or not row.has_ended or event.state == "up to date":
            return []
        return [f"[{sum(each.has_ended for each in self.rows.values())}/{len(self.rows)}] {event}"]

    def live_view(self, console: Console) -> Group:
        """The fits under way and as many of their neighbours as fit, over a line of totals."""
        rows = list(self.rows.values())
        ended = sum(row.has_ended for row in rows)
        running = [i for i, row in enumerate(rows) if row.began and not row.has_ended]
        nearest = sorted(
            range(len(rows)), key=lambda i: min(abs(i - j) for j in running or [ended])
        )
        room = max(1, console.height - 6)
        del nearest[room:]
        lines = len(console.render_lines(fits_table([rows[i] for i in nearest]))) - 1
        if lines > room:  # Long names take several lines each.
            del nearest[max(1, len(nearest) * room // lines) :]
        table = fits_table([rows[i] for i in sorted(nearest)])
        totals = f"{ended} of {len(rows)} fits done. {time_left(rows)}"
        return Group("", table, self.activity or totals) if rows else Group(self.activity)


def fits_table(rows: list[Row]) -> Table:
    """One line for each fit. A name that is too long for the window takes more lines."""
    names = (Column(name, overflow="fold") for name in ("Study", "Spec", "Cutoff"))
    whole = (Column(name, no_wrap=True) for name in ("State", "Progress", "Time"))
    table = Table(*names, *whole, box=None, pad_edge=False)
    for row in rows:
        event, (minutes, seconds) = row.event, divmod(round(row.elapsed), 60)
        bar: ProgressBar | str = ""
        if isinstance(event, FitProgress) and event.total:
            bar = ProgressBar(event.total, event.done, width=12)
        cells = event.state, bar, f"{minutes}:{seconds:02}" if row.began else ""
        study, partition = event.work
        table.add_row(study, *partition, *cells, style=_COLOURS.get(event.state))
    return table


def time_left(rows: list[Row]) -> str:
    """A rough estimate in words, or nothing if there is none.

    A fit is expected to take as long as those of its study have. Until one has ended, the pace of
    the study's running chains, or else the other studies' times, give only a lower bound.
    """
    pending = [row for row in rows if not row.has_ended]
    measured, projected = defaultdict(list), defaultdict(list)
    for row in rows:
        event = row.event
        if isinstance(event, FitEnded) and event.seconds is not None:
            measured[event.work.study].append(row.elapsed)
        elif isinstance(event, FitProgress) and event.done > event.total / 10:
            projected[event.work.study].append(row.elapsed * event.total / event.done)
    by_study = {study: mean(times) for study, times in (projected | measured).items()}
    if not (by_study and pending):
        return ""
    seconds = 0.0
    for row in pending:
        expected = by_study.get(row.event.work.study, mean(by_study.values()))
        # A fit that has overrun is taken to need a quarter as long again.
        seconds += max(expected - row.elapsed, row.elapsed / 4)
    side_by_side = max(1, sum(row.began is not None for row in pending))
    hedge = "Roughly" if all(row.event.work.study in measured for row in pending) else "At least"
    return f"{hedge} {max(1, round(seconds / side_by_side / 60))} min of fitting left."


@contextmanager
def displayed(verbose: bool) -> Iterator[Display]:
    """Yield the display of a run. However the run ends, the table of all fits stays."""
    console = Console(file=sys.stderr, markup=False, emoji=False, highlight=False)
    if not (sys.stderr.isatty() and console.is_interactive):
        yield Display(None, verbose)
        return
    display = Display(console, verbose)
    try:
        with Live(
            get_renderable=lambda: display.live_view(console),
            console=console,
            refresh_per_second=2,
            transient=True,
        ):
            yield display
    finally:
        if display.rows:
            console.line()
            console.print(fits_table(list(display.rows.values())))
