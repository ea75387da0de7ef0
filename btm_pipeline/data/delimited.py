"""Split the bytes of a CSV or similar file into rows of cells."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice

from btm_pipeline.data import encoding as encodings
from btm_pipeline.data import limits
from btm_pipeline.data.cells import trim
from btm_pipeline.data.tables import Row, Sheet
from btm_pipeline.errors import InputError

_SEPARATORS = (",", ";", "\t", "|")
_NUMERIC = re.compile(r"\d[\d.,/-]*(?<![,.]) ?%?")
_SAMPLE_LINES = 200


def delimited_sheet(data: bytes, name: str, label: str, encoding: str | None) -> Sheet:
    """The one table of a text file, in ``encoding`` or else the one that it appears to have."""
    notices = []
    encoding = encodings.marked(data) or encoding
    if encoding is None:
        if b"\0" in data[:4096].rstrip(b"\0"):
            raise InputError(f"{label} is binary, and not a workbook, Parquet or Stata file.")
        encoding = "utf-8" if encodings.is_utf8(data) else encodings.code_page(data)
        if encoding != "utf-8":
            notices.append(
                f"The text is not UTF-8 and was read as {encoding}. "
                "If names look wrong, give --encoding."
            )
            # Five bytes have no meaning in Windows-1252, but all have one in Latin-1.
            if encoding == "cp1252" and re.search(rb"[\x81\x8d\x8f\x90\x9d]", data):
                encoding = "latin-1"
    line_ends = max(data.count(b"\n"), data.count(b"\r"))
    limits.check(label, line_ends - _SAMPLE_LINES, limits.MAX_ROWS, "rows")

    def lines() -> Iterator[str]:
        return _lines(data, encoding, label)

    separator = _separator([line[:20_000] for line in islice(lines(), _SAMPLE_LINES)])
    return Sheet(name, label, lambda: _rows(lines(), separator, label), separator, notices)


def _lines(data: bytes, encoding: str, label: str) -> Iterator[str]:
    stream = io.TextIOWrapper(io.BytesIO(data), encoding, errors="surrogateescape", newline=None)
    number = 0
    try:
        while line := stream.readline(limits.MAX_LINE + 1):
            number += 1
            limits.check(label, len(line), limits.MAX_LINE, "characters in a line")
            if not line.isascii():
                line.encode("utf-8")
            yield line.replace("\0", "")
    except UnicodeError:
        raise InputError(
            f"{label}, row {max(number, 1)}: the text is not valid {encoding}. "
            "Save the file as UTF-8, or name its encoding with --encoding."
        ) from None


def _separator(sample: list[str]) -> str:
    """The separator that sets the most numbers apart, which decimal commas do not fool."""

    def merit(separator: str) -> tuple[int, int]:
        rows = [row for row in csv.reader(sample, delimiter=separator) if len(row) > 1]
        numbers = sum(bool(_NUMERIC.fullmatch(cell.strip(' "'))) for row in rows for cell in row)
        return numbers, sum(map(len, rows))

    merits = {}
    for separator in (*_SEPARATORS, " "):
        try:
            merits[separator] = merit(separator)
        except csv.Error:  # an unclosed quote, which reading the rows will report
            merits[separator] = (0, 0)
    best = max(_SEPARATORS, key=merits.__getitem__)
    return " " if merits[best][0] == 0 and merits[" "][0] > len(sample) / 2 else best


def _rows(lines: Iterable[str], separator: str, label: str) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = 1
    unclosed = "a quotation mark is opened and not closed."
    try:
        for cells in reader:
            if reader.line_num > number and any(_holds_rows(cell, separator) for cell in cells):
                raise InputError(f"{label}, row {number}: {unclosed}")
            limits.check(label, len(cells), limits.MAX_COLUMNS, "columns")
            yield number, [trim(cell) for cell in cells]
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{label}, row {number}: a cell is too long, or {unclosed}") from None


def _holds_rows(cell: str, separator: str) -> bool:
    """Whether a cell of several lines has swallowed rows of numbers, and is not just a note."""
    mark = re.escape(separator)
    return separator != " " and bool(re.search(rf"\n[^\n]*{mark}[\d.,]+({mark}|\n)", cell))
