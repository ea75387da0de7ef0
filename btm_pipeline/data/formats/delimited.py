"""Split the bytes of a CSV or similar file into rows of cells."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice

from btm_pipeline.data import limits
from btm_pipeline.data.cells.text import at_row, quoted, trim
from btm_pipeline.data.formats import encoding as encodings
from btm_pipeline.data.questions import Choice, Question
from btm_pipeline.data.tables import Row, Sheet
from btm_pipeline.errors import InputError
from btm_pipeline.language import Text, advice

_SEPARATORS = (",", ";", "\t", "|")
_NUMERIC = re.compile(r"\d[\d.,/-]*(?<![,.]) ?%?")
_SAMPLE_LINES = 200


def delimited_sheet(data: bytes, name: str, label: str, encoding: str | None) -> Sheet:
    """The one table of a text file, in ``encoding`` or else the one that it appears to have."""
    notices: list[str] = []
    line_ends = max(data.count(b"\n"), data.count(b"\r"))
    limits.check_shape(label, line_ends - _SAMPLE_LINES)
    known = encodings.marked(data) or encoding
    if known is None and encodings.is_binary(data):
        raise InputError(Text("{file} is binary, and in no format that can be read.", file=label))
    guessed = known is None and not encodings.is_utf8(data)
    chosen = _guess(data, label) if guessed else known or "utf-8"
    if guessed:
        notices.append(
            Text("The text is not valid UTF-8 and was read as {encoding}.", encoding=chosen)
            + advice(
                " If names look wrong, give --encoding.",
                Text(" If names look wrong, save the file as UTF-8 or as xlsx."),
            )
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
        problem = Text("the text is not UTF-8, and too short to show its encoding.")
        option = ", or name its code page, as in --encoding cp1251"
        raise _which_encoding(data, at_row(label, row, problem), option)
    return encoding


def _which_encoding(data: bytes, problem: str, option: str) -> Question:
    """Ask for the encoding, by how a cell reads in each. ``option`` is a command's remedy."""
    readings = {} if encodings.marked(data) else encodings.possible(data)
    choices = [
        Choice(
            Text("it reads {cell} ({encoding})", cell=quoted(cell), encoding=name),
            {"encoding": name},
        )
        for name, cell in readings.items()
    ]
    remedy = Text(" Save the file as UTF-8{option}.", option=advice(option))
    return Question(problem + remedy, choices, spelt=0)


def _lines(data: bytes, encoding: str, label: str, *, strict: bool) -> Iterator[str]:
    """The decoded lines. A byte that does not fit is an error if ``strict``, or else mended."""
    stream = io.TextIOWrapper(io.BytesIO(data), encoding, errors="surrogateescape", newline=None)
    number = 0
    try:
        while line := stream.readline(limits.MAX_LINE + 1):
            number += 1
            limits.check_line(label, len(line))
            if not line.isascii():
                line = line.encode().decode() if strict else encodings.mend_stray_bytes(line)
            yield line.replace("\0", "")
    except UnicodeError:
        problem = Text("the text is not valid {encoding}.", encoding=encoding)
        option = ", or name its encoding with --encoding"
        raise _which_encoding(data, at_row(label, max(number, 1), problem), option) from None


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
    unclosed = Text("a quotation mark is opened and not closed.")
    try:
        for cells in reader:
            if reader.line_num > number and any(_holds_rows(cell, separator) for cell in cells):
                raise InputError(at_row(label, number, unclosed))
            limits.check_shape(label, columns=len(cells))
            yield number, [trim(cell) for cell in cells]
            number = reader.line_num + 1
    except csv.Error:
        problem = Text("a cell is too long, or {unclosed}", unclosed=unclosed)
        raise InputError(at_row(label, number, problem)) from None


def _holds_rows(cell: str, separator: str) -> bool:
    """Whether a cell of several lines has swallowed rows of numbers, and is not just a note."""
    mark = re.escape(separator)
    return separator != " " and bool(re.search(rf"\n[^\n]*{mark}[\d.,]+({mark}|\n)", cell))
