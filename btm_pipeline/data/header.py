"""Find the sheet, the header rows and the layout of a file."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from btm_pipeline.data import dates, limits
from btm_pipeline.data.binding import PLACE, TIME, Binding, bind
from btm_pipeline.data.cells import key, listing, number, quoted
from btm_pipeline.data.headings import Heading, matching, named, one_row, two_rows
from btm_pipeline.data.layouts import LAYOUTS, PLAIN
from btm_pipeline.data.options import ReadOptions
from btm_pipeline.data.tables import Row, Sheet
from btm_pipeline.errors import InputError

#: The header must be among this many of a sheet's first non-empty rows.
SEARCHED_ROWS = 60


@dataclass(frozen=True)
class Header:
    """Where a sheet's data starts, and what its columns are."""

    sheet: Sheet
    rows: list[Row]
    binding: Binding

    @property
    def merit(self) -> tuple[bool, bool, int]:
        """Readable beats unreadable, a known layout the plain one, and more roles fewer."""
        binding = self.binding
        roles = len(binding.columns) + min(len(binding.spread), 3)
        return binding.problem is None, binding.layout is not PLAIN, roles


def find_header(sheets: list[Sheet], file: str, indicator: str, options: ReadOptions) -> Header:
    """The one table among ``sheets`` that can be read, or an error that says what is lacking."""
    if options.sheet is not None:
        sheets = [_named_sheet(sheets, file, options.sheet)]
    headers = [header for sheet in sheets if (header := _best_header(sheet, indicator, options))]
    if not headers:
        raise InputError(f"{file} is empty.")
    readable = [header for header in headers if header.binding.problem is None]
    if not readable:
        closest = max(headers, key=lambda header: header.merit)
        raise InputError(f"{closest.sheet.label} {closest.binding.problem}")
    chosen = [header for header in readable if _is_usual_sheet(header)] or readable
    if len(chosen) > 1:
        names = [header.sheet.name for header in chosen]
        raise InputError(f"{file} holds several tables: {listing(names)}. Choose with --sheet.")
    return chosen[0]


def _is_usual_sheet(header: Header) -> bool:
    usual = header.binding.layout.sheets
    return usual is not None and bool(re.fullmatch(usual, key(header.sheet.name)))


def _named_sheet(sheets: list[Sheet], file: str, name: str) -> Sheet:
    for sheet in sheets:
        if name.casefold() in (sheet.name.casefold(), sheet.name.casefold().rpartition("/")[2]):
            return sheet
    numbered = {str(place): sheet for place, sheet in enumerate(sheets, start=1)}
    if name not in numbered:
        names = [sheet.name for sheet in sheets]
        raise InputError(f"{file} has no sheet {quoted(name)}; it has {listing(names, 20)}.")
    return numbered[name]


def _best_header(sheet: Sheet, indicator: str, options: ReadOptions) -> Header | None:
    top, size = [], 0
    for row in islice((row for row in sheet.rows() if any(row[1])), SEARCHED_ROWS):
        top.append(row)
        size += sum(map(len, row[1]))
        limits.check_bytes(sheet.label, size)
    if not top:
        return None
    found = [
        Header(sheet, rows, _bind_best(headings, indicator, options))
        for rows, headings in _candidates(top, indicator, options)
    ]
    widest = max(top, key=lambda row: sum(map(bool, row[1])))
    unrecognised = Header(sheet, [widest], _bind_best(one_row(widest[1]), indicator, options))
    return max(found or [unrecognised], key=lambda header: header.merit)


def _candidates(
    top: list[Row], indicator: str, options: ReadOptions
) -> Iterator[tuple[list[Row], list[Heading]]]:
    """Each row that names a place or a time: alone, and joined to the rows next to it."""
    patterns = (
        pattern
        for layout in LAYOUTS.values()
        for role in (*PLACE, *TIME)
        for pattern in layout.patterns(role, indicator)
    )
    telling = "|".join(f"(?:{pattern})" for pattern in dict.fromkeys(patterns))
    for index, row in enumerate(top):
        cells = row[1]
        below = top[index + 1][1] if index + 1 < len(top) else []
        texts = [(i, Heading.of(cell)) for i, cell in enumerate(cells) if cell[:1].isalpha()]
        anchors = matching(telling, texts)
        anchors += [i for name in options.columns.values() for i in named(name, texts)]
        if not anchors and (cells[0] or not any(map(dates.span, cells[1:2]))):
            continue
        if len(below) == len(cells) + 1 and below[0] == "1" and below[-1]:
            cells = ["", *cells]  # R writes no heading over its row numbers
        if _continues(below, anchors):
            yield [row, top[index + 1]], two_rows(cells, below)
        yield [row], one_row(cells)
        if index:
            yield [top[index - 1], row], two_rows(top[index - 1][1], cells)


def _continues(below: list[str], anchors: list[int]) -> bool:
    """Whether a row is the second of a header: words or years only, and none for the area."""
    numbers = [cell for cell in below if number(cell) is not None]
    blank = any(column >= len(below) or not below[column] for column in anchors)
    return blank and any(below) and all(map(dates.span, numbers))


def _bind_best(headings: list[Heading], indicator: str, options: ReadOptions) -> Binding:
    """Bind the first layout whose signature fits."""
    layout = next(
        layout
        for layout in LAYOUTS.values()
        if all(matching(pattern, enumerate(headings)) for pattern in layout.signature)
    )
    if not headings[0].text and len(headings) > 1 and dates.span(headings[1].last_row):
        headings = [Heading.of("area"), *headings[1:]]  # a matrix, with its corner blank
    binding = bind(headings, layout, indicator, options)
    if layout.indicators and indicator not in layout.indicators and "value" not in options.columns:
        binding.problem = (
            f"has the layout {layout.title!r}, which holds {layout.indicators[0]} and not "
            f"{indicator}. Check --indicator, or name the values with --column value=HEADING."
        )
    return binding
