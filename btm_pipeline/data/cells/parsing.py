"""Read the numbers and dates of a raw table, noting each cell that cannot be read."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from btm_pipeline.data import limits
from btm_pipeline.data.cells import dates
from btm_pipeline.data.cells.columns import map_cells, passing
from btm_pipeline.data.cells.text import at_row, is_missing, key, number, quoted, split_interval
from btm_pipeline.data.options import ReadOptions
from btm_pipeline.data.questions import Choice, Question
from btm_pipeline.data.roles import called
from btm_pipeline.data.statement import Fact
from btm_pipeline.data.tables import RawTable
from btm_pipeline.errors import InputError
from btm_pipeline.language import Text

#: Stands for the cell at fault in a message: ``Text("{cell} is too large.", cell=CELL)``.
CELL = "{}"
_NO_TIME = Text(
    "{cell} is not a year (2015, 2015.5), a period (2015-2020, 2015/16) or a date with a 4-digit "
    "year.",
    cell=CELL,
)
_OUT_OF_TIME = Text(
    "{cell} is outside the limit of years, {first} to {last}.",
    cell=CELL,
    first=limits.FIRST_YEAR,
    last=limits.LAST_YEAR,
)
_EITHER_ORDER = Text(
    "the survey's year depends on whether {cell} starts with the day or the month.", cell=CELL
)
_DATE_ORDERS = [
    Choice(Text("the day comes first"), {"date_order": "day-first"}),
    Choice(Text("the month comes first"), {"date_order": "month-first"}),
]


def text_of(raw: RawTable, role: str, meaningful: str | None = None) -> pd.Series:
    """The cells of a role, blank where they are marked missing or the file has none.

    ``meaningful`` is a mark that does not mean missing in this column, such as ``-``.
    """
    if role not in raw.frame:
        return pd.Series("", index=raw.frame.index, dtype="str")
    cells = raw.frame[role]
    return cells.mask(passing(cells, lambda cell: is_missing(cell) and cell != meaningful), "")


def one_spelling(cells: pd.Series) -> pd.Series:
    """Labels that differ only in case or punctuation, all in their commonest spelling."""
    ranked = sorted(cells.value_counts().items(), key=lambda item: (-item[1], item[0]))
    spelling = {key(str(label)) or label: label for label, _ in reversed(ranked)}
    return map_cells(cells, lambda label: spelling[key(label) or label])


@dataclass(eq=False)
class Parser:
    """Parses a raw table. A bad cell is an error only if its row turns out to be needed.

    So each step calls ``note`` on what it cannot read, and ``refuse_faults`` comes after screening.
    ``facts`` gathers what is understood, for the statement. Parsers of one file share that list.
    """

    raw: RawTable
    options: ReadOptions
    facts: list[Fact] = field(default_factory=list)
    _faults: list[tuple[pd.Series, pd.Series, str, Sequence[Choice]]] = field(default_factory=list)

    def note(
        self, faulty: pd.Series, cells: pd.Series, cause: str, choices: Sequence[Choice] = ()
    ) -> None:
        """Record what is wrong with some rows. ``cause`` has ``CELL`` for the cell's text."""
        if faulty.any():
            self._faults.append((faulty, cells, cause, choices))

    def refuse_faults(self, needed: pd.Series) -> None:
        """Raise for the first kind of fault that a ``needed`` row has."""
        for faulty, cells, cause, choices in self._faults:
            indices = faulty.index[faulty & needed]
            if len(indices):
                first = self.raw.frame.loc[indices[0]]
                year = f" ({first['year'][:20]})" if self._is_wide(first["row"]) else ""
                problem = _with_cell(cause, quoted(cells[indices[0]]))
                if len(indices) > 1:
                    problem += Text(" {n:,} more have this fault.", n=len(indices) - 1)
                message = at_row(self.raw.file, f"{first['row']}{year}", problem)
                raise Question(message, choices) if choices else InputError(message)

    def _is_wide(self, row: int) -> bool:
        return "year" in self.raw.frame and (self.raw.frame["row"] == row).sum() > 1

    def times(self) -> pd.DataFrame:
        """Each row's ``start`` and ``end`` in decimal years, and whether it is ``dated`` at all."""
        year, start, end = map(self._dated, ("year", "start", "end"))
        if "start" in self.raw.frame:  # a year given beside the dates is the user's own choice
            end = end.mask(year != "", "")
        first = year.where(year != "", start.where(start != "", end))
        last = end.where(end != "", first)
        cells = {*first.unique(), *last.unique()}
        stated = self.options.date_order
        orders = [stated == "day-first"] if stated else dates.day_orders(cells)
        readings = [_spans(first, last, dates.spans(cells, day_first=order)) for order in orders]
        times = readings[0]
        for side, texts in (("start", first), ("end", last)):
            unread = (texts != "") & times[side].isna()
            self.note(unread, texts, _NO_TIME)
            outside = (times[side] < limits.FIRST_YEAR) | (times[side] > limits.LAST_YEAR)
            self.note(outside, texts, _OUT_OF_TIME)
            times.loc[outside, side] = np.nan
        middles = [(reading["start"] + reading["end"]) // 2 for reading in readings]
        self.note((middles[0] - middles[-1]).abs() > 0, first, _EITHER_ORDER, _DATE_ORDERS)
        return times.assign(dated=first != "")

    def _dated(self, role: str) -> pd.Series:
        """The cells of a time. Under the heading of a date, 42185 is a spreadsheet's day."""
        cells = text_of(self.raw, role)
        is_date = "date" in key(self.raw.headings.get(role, ""))
        return map_cells(cells, dates.from_serial) if is_date else cells

    def measures(self) -> pd.DataFrame:
        """``value, se, lower, upper`` in the file's own units, and whether a row is ``valued``."""
        texts = {role: text_of(self.raw, role) for role in ("value", "se", "lower", "upper")}
        interval = text_of(self.raw, "interval")
        bracketed = texts["value"].str.contains(r"\d\s*%?\s*[(\[]\s*[.\d]")
        interval = interval.mask(bracketed, texts["value"])
        if (interval != "").any():
            parts = map_cells(interval, split_interval)
            read = parts.notna()
            cause = Text("{cell} is not an interval like 40.1-50.3.", cell=CELL)
            self.note((interval != "") & ~read, interval, cause)
            for place, role in enumerate(("value", "lower", "upper")):
                fill = read & (bracketed if role == "value" else texts[role] == "")
                texts[role] = texts[role].mask(fill, parts[fill].map(lambda p, i=place: p[i]))
        numbers = {role: self.numbers(cells, role, number) for role, cells in texts.items()}
        return pd.DataFrame(numbers).assign(valued=texts["value"] != "")

    def numbers(
        self, cells: pd.Series, role: str, read: Callable[[str], float | None]
    ) -> pd.Series:
        """The cells as numbers, which must be finite and, but for a lower limit, not negative."""
        numbers = map_cells(cells, read).astype("float64")
        unread = (cells != "") & ~np.isfinite(numbers)
        negative = (numbers < 0) & (role != "lower")
        cell, remedy = (
            Text("{} {}", called(role), CELL),
            Text(" Leave a missing one blank or write NA."),
        )
        self.note(unread, cells, Text("{cell} is not a number.", cell=cell) + remedy)
        self.note(negative, cells, Text("{cell} is negative.", cell=cell) + remedy)
        return numbers.mask(unread | negative)


def _with_cell(cause: str, cell: str) -> str:
    """A message with ``cell`` in the place of ``CELL``, however deep in a ``Text`` that lies."""
    english = cause.replace(CELL, cell)
    if not isinstance(cause, Text):
        return english

    def filled(value: object) -> object:
        return _with_cell(value, cell) if isinstance(value, str) else value

    values = {name: filled(value) for name, value in cause.values.items()}
    return Text.made(english, cause.template, cause.plural, [*map(filled, cause.arguments)], values)


def _spans(first: pd.Series, last: pd.Series, spans: dict[str, dates.Span]) -> pd.DataFrame:
    start = first.map({cell: span[0] for cell, span in spans.items()})
    end = last.map({cell: span[1] for cell, span in spans.items()})
    return pd.DataFrame({"start": start, "end": end}, dtype="float64")
