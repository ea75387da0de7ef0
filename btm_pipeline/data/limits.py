"""The sizes beyond which a file is refused. All are far above any real use."""

from btm_pipeline.errors import InputError
from btm_pipeline.language import Text

MEGABYTE = 1_000_000

MAX_BYTES = 250 * MEGABYTE  # after decompression
MAX_ROWS = 1_000_000  # each value of a wide file counts as a row
MAX_COLUMNS = 5_000
MAX_LINE = 1 * MEGABYTE
MAX_WORKBOOK_TEXT = 25 * MEGABYTE  # shared text and styles, which are held in memory whole
MAX_SHEETS = 200  # sheets of a workbook, or members of a zip file
MAX_AREAS = 10_000
FIRST_YEAR, LAST_YEAR = 1500, 2300


class TooLarge(InputError):
    """A file is over one of the limits."""


def check(file: str, count: int, limit: int, what: str) -> None:
    """Refuse ``file`` if it holds more than ``limit`` of ``what``."""
    if count > limit:
        raise TooLarge(
            Text(
                "{file} is over the limit of {limit:,} {what}. "
                "Save only the rows and columns that you need.",
                file=file,
                limit=limit,
                what=what,
            )
        )


def check_shape(file: str, rows: int = 0, columns: int = 0) -> None:
    """Refuse ``file`` if it has too many rows or columns."""
    check(file, rows, MAX_ROWS, Text("rows"))
    check(file, columns, MAX_COLUMNS, Text("columns"))


def check_line(file: str, length: int) -> None:
    """Refuse ``file`` if one of its lines, of this ``length``, is too long."""
    check(file, length, MAX_LINE, Text("characters in a line"))


def check_bytes(file: str, size: int, limit: int | None = None) -> None:
    """Refuse ``file`` if it unpacks to more than ``limit`` bytes, by default ``MAX_BYTES``."""
    limit = limit or MAX_BYTES
    check(file, -(-size // MEGABYTE), limit // MEGABYTE, Text("MB after decompression"))
