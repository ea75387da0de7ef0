"""Find the sheet, the header rows and the layout of a file."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice, product, takewhile

from btm_pipeline.data import limits
from btm_pipeline.data.areas import gazetteer
from btm_pipeline.data.cells import dates
from btm_pipeline.data.cells.text import (
    UNHEADED,
    and_more,
    is_missing,
    is_numeric,
    key,
    listing,
    number,
    quoted,
)
from btm_pipeline.data.layout.binding import ONE_AREA, PLACE, TIME, Binding, bind
from btm_pipeline.data.layout.headings import Heading, matching, named, stacked
from btm_pipeline.data.layout.layouts import LAYOUTS, PLAIN
from btm_pipeline.data.layout.series import shown_indicator
from btm_pipeline.data.options import ReadOptions
from btm_pipeline.data.questions import Choice, NoAreas, Question
from btm_pipeline.data.rules import rules_of
from btm_pipeline.data.tables import Row, Sheet
from btm_pipeline.errors import InputError
from btm_pipeline.language import Text, advice

#: The header must be among this many of a sheet's first non-empty rows.
SEARCHED_ROWS = 60
_MOST_HEADER_ROWS = 3
_MOST_CANDIDATES = 30
#: Among more columns than these, naming the first would look like a recommendation.
_MOST_SPELT = 3
_PACKED = re.compile(r"\w+(,\w+)+\\\w+")


@dataclass(frozen=True)
class Header:
    """Where a sheet's data starts: the ``rows`` of its headings, and the rows ``above`` them."""

    sheet: Sheet
    rows: list[Row]
    binding: Binding
    above: list[Row] = field(default_factory=list)

    @property
    def titles(self) -> list[str]:
        """The lines of text above the header."""
        return [_line(cells) for _, cells in self.above]

    @property
    def merit(self) -> tuple[int, ...]:
        """How likely these rows are to be the header, as a key to sort by.

        What the cells hold comes first. Then readable beats unreadable, a known layout beats the
        plain one, and more columns beat fewer.
        """
        binding = self.binding
        by_headings = binding.problem is None, binding.layout is not PLAIN, len(binding.used)
        return not self._is_data(), self._is_borne_out(), *by_headings, bool(binding.names)

    def _is_data(self) -> bool:
        """Whether the last row holds a measurement, under a row wide enough to be its header."""
        cells = [cell for cell in self.rows[-1][1] if cell]
        measured = any(number(cell) is not None and not dates.span(cell) for cell in cells)
        earlier = map(_filled, [*self.above, *self.rows[:-1]])
        return measured and max(earlier, default=0) > 0.6 * len(cells)

    def _is_borne_out(self) -> bool:
        """Whether dates and areas stand under the headings that promise them."""
        times = [heading.sample for heading in self.binding.headings_of(TIME)]
        if times and not any(map(dates.span, (dates.from_serial(x) for s in times for x in s))):
            return False
        if (places := self.binding.headings_of(PLACE)) and not _holds_areas(places[0].sample):
            return False
        return bool(times or self.binding.spread)


def _holds_areas(sample: tuple[str, ...]) -> bool:
    """Whether some cells can be names or codes of areas: most are not decimal numbers."""
    decimals = [cell for cell in sample if re.fullmatch(r"\d+[.,]\d*[1-9]\d*", cell)]
    return 2 * len(decimals) < len(sample)


def _filled(row: Row) -> int:
    return sum(map(bool, row[1]))


def _line(cells: list[str]) -> str:
    return " ".join(filter(None, cells))


def find_header(sheets: list[Sheet], file: str, indicator: str, options: ReadOptions) -> Header:
    """The one table among ``sheets`` that can be read, or an error that says what is lacking."""
    if options.sheet is not None:
        sheets = [_named_sheet(sheets, file, options.sheet)]
    sheets = [replace(sheet, rows=partial(_unpacked, sheet)) for sheet in sheets]
    headers = [header for sheet in sheets if (header := _best_header(sheet, indicator, options))]
    if not headers:
        raise InputError(Text("{file} is empty.", file=file))
    readable = [header for header in headers if header.binding.problem is None]
    if not readable:
        raise _why_unreadable(headers)
    usual = list(filter(_is_usual_sheet, readable)) or readable
    rules = rules_of(indicator)
    chosen = [header for header in usual if any(map(rules.is_named_by, _captions(header)))] or usual
    if len(chosen) > 1:
        problem = Text(
            "{file} holds several tables: {tables}.", file=file, tables=_contents(chosen)
        )
        remedy = advice(" Choose with --sheet.", Text(" Which is to be read?"))
        raise Question(problem + remedy, [_as_sheet(header.sheet) for header in chosen], spelt=0)
    return chosen[0]


def _as_sheet(sheet: Sheet) -> Choice:
    return Choice(Text("the table is in {sheet}", sheet=quoted(sheet.name)), {"sheet": sheet.name})


def _unpacked(sheet: Sheet) -> Iterator[Row]:
    """The rows, with the first cell split where Eurostat packs it: ``freq,geo\\TIME_PERIOD``."""
    keys = None
    for row, cells in sheet.rows():
        if keys is None and cells and _PACKED.fullmatch(cells[0]):
            keys = cells[0].count(",") + 1
        elif keys is None and row > SEARCHED_ROWS:
            keys = 0
        if keys and cells and cells[0].count(",") == keys - 1:
            cells = [*cells[0].split(","), *cells[1:]]
        yield row, cells


def _why_unreadable(headers: list[Header]) -> Question:
    """The question to ask about the sheet that came closest to being read."""
    closest = max(headers, key=lambda header: header.merit)
    problem = Text("{} {}", closest.sheet.label, closest.binding.problem)
    choices = closest.binding.choices
    starts = (re.split("[,.:]", title)[0].strip() for title in closest.titles)
    kind = NoAreas if closest.binding.lacks_areas else Question
    if kind is NoAreas:
        if country := next(filter(gazetteer.by_name, starts), None):
            label = Text("the file is of {country}", country=gazetteer.shown_name(country))
            choices = [Choice(label, {"area_name": country}), *choices]
        else:
            problem += ONE_AREA
    spelt = len(choices) if len(choices) <= _MOST_SPELT else 0
    if len(headers) > 1:
        problem += Text(" Its sheets are {sheets}.", sheets=_contents(headers))
    if choices or kind is not NoAreas:  # `NoAreas` with no choice means a file of one area.
        others = [header for header in headers if header is not closest and header.binding.choices]
        choices = [*choices, *(_as_sheet(header.sheet) for header in others)]
    return kind(problem, choices, spelt)


def _contents(headers: list[Header]) -> str:
    """Some sheets' names, each with its first line."""
    shown = [
        f"{quoted(h.sheet.name)} ({quoted(_line([*h.above, *h.rows][0][1]))})" for h in headers
    ]
    return and_more(", ".join(shown[:12]), len(shown) - 12)


def _captions(header: Header) -> list[str]:
    """What a sheet says of itself above its header."""
    return [*header.titles, *(cell for _, cells in header.above for cell in cells if cell)]


def _is_usual_sheet(header: Header) -> bool:
    usual = header.binding.layout.sheets
    return usual is not None and bool(re.fullmatch(usual, key(header.sheet.name)))


def _named_sheet(sheets: list[Sheet], file: str, name: str) -> Sheet:
    for sheet in sheets:
        if name.casefold() in (sheet.name.casefold(), sheet.name.casefold().rpartition("/")[2]):
            return sheet
    numbered = {str(place): sheet for place, sheet in enumerate(sheets, start=1)}
    if name not in numbered:
        problem = Text(
            "{file} has no sheet {name}; it has {names}.",
            file=file,
            name=quoted(name),
            names=listing([sheet.name for sheet in sheets], 20),
        )
        raise Question(problem, [_as_sheet(sheet) for sheet in sheets], spelt=0)
    return numbered[name]


def _best_header(sheet: Sheet, indicator: str, options: ReadOptions) -> Header | None:
    """The likeliest header among a sheet's first rows; ``None`` if the sheet is empty."""
    top, size = [], 0
    for row in islice((row for row in sheet.rows() if any(row[1])), SEARCHED_ROWS):
        top.append(row)
        size += sum(map(len, row[1]))
        limits.check_bytes(sheet.label, size)
    if not top:
        return None
    widest = max(top, key=_filled)
    candidates = list(islice(_candidates(top, indicator, options), _MOST_CANDIDATES))
    if sheet.separator == " ":  # a title's words are no row of headings
        candidates = [rows for rows in candidates if len(rows) == 1]
    first_wide = next(row for row in top if 2 * _filled(row) > _filled(widest))
    headers = []
    second = top[top.index(first_wide) + 1 :][:1]
    if second and _repeats_corner(first_wide, second[0]):
        fallbacks = [[first_wide, *second]]
        candidates = [rows for rows in candidates if rows not in ([first_wide], second)]
    else:
        fallbacks = [[first_wide]] if candidates else [[widest], [first_wide]]
    for rows in [*candidates, *fallbacks]:
        below = [cells for row, cells in top if row > rows[-1][0] and cells[0][:1] != "#"]
        headings = stacked([cells for _, cells in rows], below)
        above = [row for row in top if row[0] < rows[0][0]]
        headers.append(Header(sheet, rows, _bind_best(headings, indicator, options), above))
    return max(headers, key=lambda header: header.merit)


def _candidates(top: list[Row], indicator: str, options: ReadOptions) -> Iterator[list[Row]]:
    """Each row that names a place or a time: with the rows that continue it, and without."""
    roles = product(LAYOUTS.values(), (*PLACE, *TIME))
    patterns = (pattern for layout, role in roles for pattern in layout.patterns(role, indicator))
    place_or_time = "|".join(f"(?:{pattern})" for pattern in dict.fromkeys(patterns))
    for index, (row, cells) in enumerate(top):
        below = top[index + 1 : index + _MOST_HEADER_ROWS]
        if below and _is_numbered_by_r(cells, below[0][1]):
            cells = ["", *cells]
        texts = [(i, Heading.of(cell)) for i, cell in enumerate(cells) if cell[:1].isalpha()]
        anchors = matching(place_or_time, texts)
        anchors += [i for name in options.columns.values() for i in named(name, texts)]
        if anchors:
            continuing = list(takewhile(partial(_continues, anchor=min(anchors)), below))
            for count in range(len(continuing), 0, -1):
                yield [(row, cells), *continuing[:count]]
        if anchors or _has_blank_corner(cells):
            yield [(row, cells)]
        if anchors and index:
            yield [top[index - 1], (row, cells)]
        if anchors and index > 1 and not top[index - 2][1][0]:
            yield [*top[index - 2 : index], (row, cells)]


def _repeats_corner(upper: Row, lower: Row) -> bool:
    """Whether two rows are one header whose merged cells were saved in both: years over words."""
    (corner, *years), (again, *names) = upper[1], lower[1]
    worded = any(names) and number(names[-1]) is None and not is_missing(names[-1])
    return bool(corner) and corner == again and worded and any(map(dates.span, years))


def _is_numbered_by_r(header: list[str], first: list[str]) -> bool:
    """Whether R's ``write.table`` has numbered the rows, with no heading over the numbers."""
    return len(first) == len(header) + 1 and first[0] == "1" and bool(first[-1])


def _has_blank_corner(cells: list[str]) -> bool:
    """Whether years head a matrix whose first column, of areas, has no heading."""
    return len(cells) > 1 and not cells[0] and all(dates.span(cell) for cell in cells[1:] if cell)


def _continues(row: Row, anchor: int) -> bool:
    """Whether a row is more of the header: words or years, and nothing under the ``anchor``."""
    cells = row[1]
    return not any(cells[anchor : anchor + 1]) and all(map(dates.span, filter(is_numeric, cells)))


def _bind_best(headings: list[Heading], indicator: str, options: ReadOptions) -> Binding:
    """Bind the first layout whose signature fits."""
    layout = next(
        layout
        for layout in LAYOUTS.values()
        if all(matching(pattern, enumerate(headings)) for pattern in layout.signature)
    )
    if _has_blank_corner([heading.text for heading in headings]):
        headings = [Heading.of("area", sample=headings[0].sample), *headings[1:]]
    if not layout.published:
        headings = [_named_by_number(heading, i + 1) for i, heading in enumerate(headings)]
    binding = bind(headings, layout, indicator, options)
    held = layout.indicators
    if held and indicator not in held and "value" not in options.columns:
        problem = Text(
            "has {layout}, which holds {other} and not {indicator}.",
            layout=advice(f"the layout {layout.title!r}", Text("a publisher's layout")),
            other=shown_indicator(held[0]),
            indicator=shown_indicator(indicator),
        )
        return replace(binding, problem=problem, choices=[], lacks_areas=False)
    return binding


def _named_by_number(heading: Heading, place: int) -> Heading:
    """A column of words with no heading gets one, by which it can be judged and asked about."""
    worded = any(sum(map(str.isalpha, cell)) > 2 for cell in heading.sample)
    if heading.text or not worded:
        return heading
    return Heading.of(f"{UNHEADED}{place}", sample=heading.sample)
