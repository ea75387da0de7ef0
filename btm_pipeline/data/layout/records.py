"""Turn the rows under a header into a long table of text, one record for each value."""

import re
from collections.abc import Iterator
from itertools import islice

import pandas as pd

from btm_pipeline.data import limits
from btm_pipeline.data.areas import gazetteer
from btm_pipeline.data.cells.columns import unskipped
from btm_pipeline.data.cells.text import at_row, is_missing, listing, number
from btm_pipeline.data.layout.binding import MEASURES, TIME
from btm_pipeline.data.layout.header import Header
from btm_pipeline.errors import InputError
from btm_pipeline.keys import text_key
from btm_pipeline.language import Text

NOT_DATA = "not a row of data"
NO_VALUE = "no value"

_NOTE = re.compile(r"#|(sources?|notes?|data from database|last updated)\s*:", re.I)
#: These start footnotes, but could start a name.
_FOOTNOTE = re.compile(r"[*\u2020\xa9]|(sources?|notes?)\b|\(?(\d{1,2}|[a-z])[)/] ", re.I)
_ROW_NUMBERS = re.compile(r"(unnamed\d*|index(level\d)?)?")
_RECORDS_AT_ONCE = 20_000


def read_records(header: Header, extra: list[int]) -> tuple[pd.DataFrame, list[str]]:
    """The records under a header, and any notices.

    A record has ``row``, ``skipped``, ``fingerprint`` and a column for each role. The ``extra``
    columns of the table come too, each named by its number as text.
    """
    reader = _Reader(header, extra)
    label = header.sheet.label
    records, frames = reader.records(), []
    places: set[tuple[str, ...]] = set()
    total = size = 0
    while batch := list(islice(records, _RECORDS_AT_ONCE)):
        frame = pd.DataFrame(batch, columns=reader.names)
        frames.append(frame)
        total, size = total + len(frame), size + int(frame.memory_usage().sum())
        data = frame.loc[unskipped(frame), frame.columns.isin(["area", "code", "country"])]
        places.update(data.drop_duplicates().itertuples(index=False))
        limits.check(label, total, limits.MAX_ROWS, Text("rows (or values, in a wide table)"))
        limits.check(label, len(places), limits.MAX_AREAS, Text("areas"))
        limits.check_bytes(label, size)
    if not frames:
        raise InputError(Text("{file} has a header and no rows of data.", file=label))
    notices: list[str] = []
    if reader.rejoined:
        names = listing(reader.rejoined)
        notices.append(Text("Names split by an unquoted comma were joined: {names}.", names=names))
    return pd.concat(frames, ignore_index=True), notices


class _Reader:
    """Streams records, so that only the columns in use are ever held in memory.

    The records of one row share its ``fixed`` columns, and differ in the ``varying`` roles. The
    ``identifying`` columns, all but row numbers, make its fingerprint.
    """

    def __init__(self, header: Header, extra: list[int]) -> None:
        self.header = header
        self.binding = binding = header.binding
        self.fixed = [*binding.columns.values(), *extra]
        self.measures = [role for role in MEASURES if any(role in m for _, m in binding.spread)]
        varying = [binding.across, *self.measures] if binding.spread else []
        varying += ["code"] if binding.names else []
        self.varying = ["value"] if binding.summed else varying
        self.names = ["row", "skipped", "fingerprint", *binding.columns, *map(str, extra)]
        self.names += self.varying
        names = enumerate(heading.names[0] for heading in binding.headings)
        self.identifying = [column for column, name in names if not _ROW_NUMBERS.fullmatch(name)]
        self.values = [measures["value"] for _, measures in binding.spread] or binding.summed
        self.times = [binding.columns[role] for role in TIME if role in binding.columns]
        self.terms = {cell for _, cells in header.rows for cell in cells}  # as a glossary has them
        self.rejoined: dict[str, None] = {}

    def records(self) -> Iterator[list[object]]:
        """Each record's cells, in the order of ``names``."""
        width, last_heading = len(self.binding.headings), self.header.rows[-1][0]
        headings = [[cell for cell in cells if cell] for _, cells in self.header.rows]
        size = 0
        for row, cells in self.header.sheet.rows():
            if row <= last_heading or not any(cells):
                continue
            size += sum(map(len, cells))
            limits.check_bytes(self.header.sheet.label, size)
            filled = [cell for cell in cells if cell]
            cells += [""] * (width - len(cells))
            skipped = NOT_DATA if filled in headings or self._is_note(cells, filled) else ""
            if len(cells) > width and not skipped and self.header.sheet.separator:
                cells = self._shortened(row, cells, width)
            if self.values and not skipped and all(is_missing(cells[i]) for i in self.values):
                skipped = NO_VALUE
            start = [row, skipped, self._fingerprint(cells), *(cells[i] for i in self.fixed)]
            if skipped or not self.varying:
                yield [*start, *[""] * len(self.varying)]
            elif self.binding.summed:
                yield [*start, self._sum([cells[i] for i in self.values])]
            else:
                for label, measures in self.binding.spread:
                    texts = (cells[measures[m]] if m in measures else "" for m in self.measures)
                    if name := self.binding.names.get(measures["value"]):
                        yield [*start, name, *texts, label]
                    elif self.binding.names:
                        yield [*start, label, *texts, ""]
                    else:
                        yield [*start, label, *texts]

    def _is_note(self, cells: list[str], filled: list[str]) -> bool:
        """Whether a row is a footnote or a label: it has no digits where data would."""
        data = [cells[i] for i in self.times or self.values]
        defines = len(filled) == 2 and filled[0] in self.terms and " " in filled[1]
        if defines or _NOTE.match(filled[0]):
            return True
        if _FOOTNOTE.match(filled[0]) and not any(cell[:1].isdigit() for cell in data):
            return True
        if "value" in self.binding.columns:
            data.append(cells[self.binding.columns["value"]])
        if len(filled) == 1 and not self.binding.spread:
            return True
        digits = any(character.isdigit() for cell in data for character in cell)
        return not digits and not all(map(is_missing, data))

    def _shortened(self, row: int, cells: list[str], width: int) -> list[str]:
        """Mend a row that is too long because a country's name holds the separator."""
        first = self.binding.columns.get("area")
        if first is not None and self.header.sheet.separator in (",", " "):
            last = first + len(cells) - width + 1
            name = (", " if self.header.sheet.separator == "," else " ").join(cells[first:last])
            if all(cells[first:last]) and gazetteer.by_name(name):
                self.rejoined[name] = None
                return [*cells[:first], name, *cells[last:]]
        if any(cells[width:]):
            problem = Text(
                "{cells} cells under {headings} headings. "
                "A cell that holds the separator, as a decimal comma may, needs quotation marks.",
                cells=len(cells),
                headings=width,
            )
            raise InputError(at_row(self.header.sheet.label, row, problem))
        return cells

    def _fingerprint(self, cells: list[str]) -> int:
        return int(text_key("\0".join([cells[i] for i in self.identifying]), 14), 16)

    def _sum(self, parts: list[str]) -> str:
        """The total of the parts, or the first part that is not a number."""
        total = 0.0
        for part in parts:
            if (value := number(part)) is None:
                return part
            total += value
        return f"{total * self.binding.layout.factor:.10g}"
