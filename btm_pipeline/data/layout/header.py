"""Find the sheet, the header rows and the layout of a file."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice, takewhile

from btm_pipeline.data import limits
from btm_pipeline.data.cells import dates
from btm_pipeline.data.cells.text import key, listing, number, quoted, split_interval
from btm_pipeline.data.layout.binding import PLACE, TIME, Binding, bind
from btm_pipeline.data.layout.headings import Heading, matching, named, stacked
from btm_pipeline.data.layout.layouts import LAYOUTS, PLAIN
from btm_pipeline.data.options import ReadOptions
from btm_pipeline.data.rules import all_rules, rules_of
from btm_pipeline.data.tables import Row, Sheet
from btm_pipeline.errors import InputError

#: The header must be among this many of a sheet's first non-empty rows.
SEARCHED_ROWS = 60
_MOST_HEADER_ROWS = 3
_MOST_CANDIDATES = 30


@dataclass(frozen=True)
class Header:
    """Where a sheet's data starts, and what its columns are."""

    sheet: Sheet
    rows: list[Row]
    binding: Binding

    @property
    def merit(self) -> tuple[bool, bool, int]:
        """Readable beats unreadable, a known layout the plain one, and more columns fewer."""
        binding = self.binding
        return binding.problem is None, binding.layout is not PLAIN, len(binding.used)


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
    widest = max(top, key=lambda row: sum(map(bool, row[1])))
    candidates = list(islice(_candidates(top, indicator, options), _MOST_CANDIDATES))
    headers = [
        Header(sheet, rows, _bind_best(stacked([cells for _, cells in rows]), indicator, options))
        for rows in candidates or [[widest]]
    ]
    return max(headers, key=lambda header: header.merit)


def _candidates(top: list[Row], indicator: str, options: ReadOptions) -> Iterator[list[Row]]:
    """Each row that names a place or a time: with the rows that continue it, and without."""
    patterns = (
        pattern
        for layout in LAYOUTS.values()
        for role in (*PLACE, *TIME)
        for pattern in layout.patterns(role, indicator)
    )
    telling = "|".join(f"(?:{pattern})" for pattern in dict.fromkeys(patterns))
    for index, (row, cells) in enumerate(top):
        below = top[index + 1 : index + _MOST_HEADER_ROWS]
        if below and _is_numbered_by_r(cells, below[0][1]):
            cells = ["", *cells]
        texts = [(i, Heading.of(cell)) for i, cell in enumerate(cells) if cell[:1].isalpha()]
        anchors = matching(telling, texts)
        anchors += [i for name in options.columns.values() for i in named(name, texts)]
        if anchors:
            continuing = list(takewhile(partial(_continues, anchor=min(anchors)), below))
            for count in range(len(continuing), 0, -1):
                yield [(row, cells), *continuing[:count]]
        if anchors or _has_blank_corner(cells):
            yield [(row, cells)]
        if anchors and index:
            yield [top[index - 1], (row, cells)]


def _is_numbered_by_r(header: list[str], first: list[str]) -> bool:
    """R's ``write.table`` numbers the rows, and writes no heading over the numbers."""
    return len(first) == len(header) + 1 and first[0] == "1" and bool(first[-1])


def _has_blank_corner(cells: list[str]) -> bool:
    """Whether years head a matrix whose first column, of areas, has no heading."""
    return len(cells) > 1 and not cells[0] and all(dates.span(cell) for cell in cells[1:] if cell)


def _continues(row: Row, anchor: int) -> bool:
    """Whether a row is more of the header: words or years, and nothing under the ``anchor``."""
    cells = row[1]
    numeric = [cell for cell in cells if number(cell) is not None or split_interval(cell)]
    return not any(cells[anchor : anchor + 1]) and all(map(dates.span, numeric))


def _bind_best(headings: list[Heading], indicator: str, options: ReadOptions) -> Binding:
    """Bind the first layout whose signature fits."""
    layout = next(
        layout
        for layout in LAYOUTS.values()
        if all(matching(pattern, enumerate(headings)) for pattern in layout.signature)
    )
    if _has_blank_corner([heading.text for heading in headings]):
        headings = [Heading.of("area"), *headings[1:]]
    binding = bind(headings, layout, indicator, options)
    held = [name for name, rules in all_rules().items() if layout.name in rules.layouts]
    if held and layout.name not in rules_of(indicator).layouts and "value" not in options.columns:
        binding.problem = (
            f"has the layout {layout.title!r}, which holds {held[0]} and not "
            f"{indicator}. Check --indicator, or name the values with --column value=HEADING."
        )
    return binding
