"""What the text of one cell means: nothing, a number, or words to compare with others."""

import re
from collections.abc import Iterable

from btm_pipeline.language import Text, advice, joined
from btm_pipeline.matching import words

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "missing", "no data"}
    | {"not available", "not applicable", "data not available"}
    | {".", "..", "...", ". . .", "\N{HORIZONTAL ELLIPSIS}"}
    | {":", "-", "--", "\N{EN DASH}", "\N{EM DASH}"}
)

#: A column of words that has no heading is called this, and its number.
UNHEADED = "column "
#: Characters of a user's text to show. A series' name may be long, and differ only at its end.
_WIDTH, SERIES_WIDTH = 70, 250

_PADDING = " \t\r\n\xa0\u200b\u200e\u200f\u202f\ufeff\x1a"
_FULL_WIDTH = {0xFF01 + i: 0x21 + i for i in range(94)} | {0x3000: 0x20}
_DIGITS = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
#: Eurostat writes its flags after the value.
_FLAGS = r"(?:[bcdefimnprsuz]{1,4}|@[A-Z])"
_FOOTNOTE = rf"(?:\s*[*\u2020\u2021\xb9\xb2\xb3]+|\s+[a-z]|\s+{_FLAGS}|\s*[(\[][a-z][)\]])"
_NUMBER = re.compile(rf"([-+]?{_DIGITS})\s*%?{_FOOTNOTE}?")
_INTERVAL = re.compile(
    rf"(?:(?P<value>{_DIGITS}\s*%?)\s*(?=[(\[]))?[(\[]?\s*(?P<lower>{_DIGITS})\s*%?"
    rf"\s*(?:[-\u2013\u2014;]|to|,\s|,(?=\d*\.))\s*(?P<upper>{_DIGITS})\s*%?\s*[)\]]?"
)
_GUARDED = re.compile(r"'[-\d=+@\t\r\n]")
_FLAGGED_GAP = re.compile(rf": ?{_FLAGS}")
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*")


def trim(cell: str) -> str:
    """A cell without padding, or the wrapping that keeps a spreadsheet from reformatting it."""
    cell = (cell if cell.isascii() else cell.translate(_FULL_WIDTH)).strip(_PADDING)
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell[1:].lstrip(_PADDING) if _GUARDED.match(cell) else cell


def is_missing(cell: str) -> bool:
    """Whether a cell is blank or holds a mark such as ``NA`` or ``..``."""
    return cell.casefold() in MISSING or (cell[0] == ":" and bool(_FLAGGED_GAP.fullmatch(cell)))


def without_code(cell: str) -> str:
    """The label in an SDMX cell that gives a code as well, such as ``KEN: Kenya``."""
    return re.sub(r"^[A-Z\d_]+: ?(?=\S)", "", cell)


def key(text: str) -> str:
    """A text as lower-case letters and digits, so that ``Start.year`` equals ``start_year``."""
    return "".join(words(text))


def number(cell: str) -> float | None:
    """The number in a cell, if any. Rates never reach 1,000, so a comma is a decimal mark.

    >>> number("12,5 %"), number("3.1*"), number("three")
    (12.5, 3.1, None)
    """
    match = _NUMBER.fullmatch(cell.replace("\N{MINUS SIGN}", "-"))
    return float(match[1].replace(",", ".")) if match else None


def split_interval(cell: str) -> tuple[str, str, str] | None:
    """The value, lower and upper limit in ``45.2 (40.1-50.3)``. The value may be absent."""
    match = _INTERVAL.fullmatch(cell)
    return (match["value"] or "", match["lower"], match["upper"]) if match else None


def is_numeric(cell: str) -> bool:
    """Whether a cell holds a number or an interval."""
    return number(cell) is not None or split_interval(cell) is not None


def counts(cells: Iterable[str]) -> dict[str, float | None]:
    """The number in each cell of a column of counts, which may group their thousands.

    The column as a whole shows which mark is the decimal one.

    >>> counts(["1.234", "5.678,5"])
    {'1.234': 1234.0, '5.678,5': 5678.5}
    """
    bare = {cell: re.sub(r"[\s'\u2019]", "", cell) for cell in cells}
    comma_is_decimal = False
    for text in bare.values():
        marks = re.findall("[.,]", text)
        if not marks or number(re.sub("[.,]", "", text)) is None:
            continue
        if not _GROUPED.fullmatch(text):
            comma_is_decimal = marks[-1] == ","
            break
        if len(marks) > 1:
            comma_is_decimal = marks[-1] == "."
            break
    group = "." if comma_is_decimal else ","
    return {cell: number(text.replace(group, "")) for cell, text in bare.items()}


def decimal_places(value: float) -> int:
    """How many decimals a number was written with, apart from zeros at its end."""
    return len(f"{value:.10g}".partition(".")[2])


def sample_sizes(cells: Iterable[str]) -> dict[str, float | None]:
    """The number in each cell of a column of sample sizes. ``3.200`` is 3,200, never 3.2."""
    sizes = counts(cells)
    grouped = [cell for cell in sizes if _GROUPED.fullmatch(cell)]
    if grouped and min(sizes[cell] or 0 for cell in grouped) < 20:
        sizes |= {cell: float(re.sub("[.,]", "", cell)) for cell in grouped}
    return sizes


def listing(items: Iterable[object], most: int = 8, width: int = _WIDTH) -> str:
    """Items for a message: the first few, shortened, and how many more there are."""
    items = list(items)
    shown = [quoted(item, width) if isinstance(item, str) else str(item) for item in items[:most]]
    return and_more(joined(", ", shown), len(items) - most)


def and_more(shown: str, others: int) -> str:
    """The start of a list, with the number of ``others`` if there are any."""
    return Text("{shown} and {n:,} more", shown=shown, n=others) if others > 0 else shown


def quoted(text: str, width: int = _WIDTH) -> str:
    """A user's text for a message: on one line, shortened, and with no control characters."""
    line = " ".join(text.split())
    english = repr(line if len(line) <= width else line[: width - 3] + "...")
    if unheaded := re.fullmatch(rf"{UNHEADED}(\d+)", line):
        text = Text("column {number}", number=unheaded[1])
    return advice(english, Text("'{}'", text)) if isinstance(text, Text) else english


def at_row(file: str, row: object, problem: str) -> Text:
    """A problem, after the file and the row that have it."""
    return Text("{file}, row {row}: {problem}", file=file, row=row, problem=problem)
