"""Split the bytes of a CSV or similar file into rows of cells."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice

from btm_pipeline.data import limits
from btm_pipeline.data.cells.text import trim
from btm_pipeline.data.formats import encoding as encodings
from btm_pipeline.data.tables import Row, Sheet
from btm_pipeline.errors import InputError

_SEPARATORS = (",", ";", "\t", "|")
_NUMERIC = re.compile(r"\d[\d.,/-]*(?<![,.]) ?%?")
_SAMPLE_LINES = 200


def delimited_sheet(data: bytes, name: str, label: str, encoding: str | None) -> Sheet:
    """The one table of a text file, in ``encoding`` or else the one that it appears to have."""
    notices = []
    line_ends = max(data.count(b"\n"), data.count(b"\r"))
    limits.check_shape(label, line_ends - _SAMPLE_LINES)
    known = encodings.marked(data) or encoding
    if known is None and encodings.is_binary(data):
        raise InputError(f"{label} is binary, and in no format that can be read.")
    guessed = known is None and not encodings.is_utf8(data)
    chosen = _guess(data, label) if guessed else known or "utf-8"
    if guessed:
        notices.append(
            f"The text is not valid UTF-8 and was read as {chosen}. "
            "If names look wrong, give --encoding."
        )

    def lines() -> Iterator[str]:
        return _lines(data, chosen, label, strict=not guessed)

    separator = _separator([line[:20_000] for line in islice(lines(), _SAMPLE_LINES)])
    return Sheet(name, label, lambda: _rows(lines(), separator, label), separator, notices)


def _guess(data: bytes, label: str) -> str:
    encoding = encodings.code_page(data)
    if encoding is None:
        first = re.search(rb"[\x80-\xff]", data)
        row = data.count(b"\n", 0, first.start() if first else 0) + 1
        raise InputError(
            f"{label}, row {row}: the text is not UTF-8, and too short to show its encoding. "
            "Save the file as UTF-8, or name its code page, as in --encoding cp1251."
        )
    return encoding


def _lines(data: bytes, encoding: str, label: str, *, strict: bool) -> Iterator[str]:
    """The decoded lines. A byte that does not fit is an error if ``strict``, or else mended."""
    stream = io.TextIOWrapper(io.BytesIO(data), encoding, errors="surrogateescape", newline=None)
    number = 0
    try:
        while line := stream.readline(limits.MAX_LINE + 1):
            number += 1
            limits.check(label, len(line), limits.MAX_LINE, "characters in a line")
            if not line.isascii():
                line = line.encode().decode() if strict else encodings.mend_stray_bytes(line)
            yield line.replace("\0", "")
    except UnicodeError:
        raise InputError(
            f"{label}, row {max(number, 1)}: the text is not valid {encoding}. "
            "Save the file as UTF-8, or name its encoding with --encoding."
        ) from None


def _separator(sample: list[str]) -> str:
    """The separator that sets the most numbers apart, which decimal commas do not fool."""

    def merit(separator: str) -> tuple[int, int]:
        try:
            rows = [row for row in csv.reader(sample, delimiter=separator) if len(row) > 1]
        except csv.Error:  # an unclosed quote, which reading the rows will report
            return 0, 0
        numbers = sum(bool(_NUMERIC.fullmatch(cell.strip(' "'))) for row in rows for cell in row)
        return numbers, sum(map(len, rows))

    best = max(_SEPARATORS, key=merit)
    # A title may set a number apart by chance, as in "Germany, 1956".
    spaced = merit(best)[0] <= len(sample) // 10 and merit(" ")[0] > len(sample) / 2
    return " " if spaced else best


def _rows(lines: Iterable[str], separator: str, label: str) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = 1
    unclosed = "a quotation mark is opened and not closed."
    try:
        for cells in reader:
            if reader.line_num > number and any(_holds_rows(cell, separator) for cell in cells):
                raise InputError(f"{label}, row {number}: {unclosed}")
            limits.check_shape(label, columns=len(cells))
            yield number, [trim(cell) for cell in cells]
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{label}, row {number}: a cell is too long, or {unclosed}") from None


def _holds_rows(cell: str, separator: str) -> bool:
    """Whether a cell of several lines has swallowed rows of numbers, and is not just a note."""
    mark = re.escape(separator)
    return separator != " " and bool(re.search(rf"\n[^\n]*{mark}[\d.,]+({mark}|\n)", cell))
