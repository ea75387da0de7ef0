"""Years, periods and dates, as spans of decimal years."""

import calendar
import re
from collections.abc import Iterable
from datetime import date, timedelta

from btm_pipeline.data import limits

Span = tuple[float, float]

_YEAR = re.compile(r"(?:yr|fy|y)?\s*(\d{4}(?:[.,]\d+)?)", re.I)
_RANGE = re.compile(r"(?:fy)?\s*(\d{4})\s*(?:[-/_]|to)\s*(\d{4}|\d{1,2})", re.I)
_PART = re.compile(r"(\d{4})[- ]?([qm])(\d{1,2})", re.I)
_TIME = r"(?:[T ]\d{1,2}:\d\d.*)?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})(?:[-/.](\d{{1,2}})[-/.](\d{{1,2}})|(\d\d)(\d\d)){_TIME}")
_YEAR_LAST = re.compile(rf"(?:(\d{{1,2}})[-/.] ?)?(\d{{1,2}})[-/.] ?(\d{{4}}){_TIME}")
_NAMED = re.compile(r"(?:(\d{1,2})\w*[-. ]+)?([a-z]{3})[a-z]*[-., ]+(?:(\d{1,2})\w*,? )?(\d{4})")
SURVEY_TYPES = "DHS|MICS|MIS|AIS|PMA|RHS|WFS|CPS|KAP|SPA|SPE|AMS|AHS|HES|HIS|MMS|OTH"
_REMARK = re.compile(
    rf"\s*(?:[*\u2020\xb9\xb2\xb3]+|\[YR\d{{4}}\]|\b(?:{SURVEY_TYPES})|(?<=\d{{4}})\s+\(?\d\))$"
)
#: The marks of a year whose value is provisional, estimated or revised, or has a footnote.
FLAG = r"(?i:[(\[]?(?:[a-eprs]|prov(?:isional|isoire)?|prel(?:im(?:inary)?)?|est|rev)\.?[)\]]?)"
_FLAGGED = re.compile(rf"(?<=\d{{4}})\s*{FLAG}$")
_EXPONENT = re.compile(r"[12](?:\.\d+)?e\+?0*3", re.I)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_HEADING = re.compile(
    r"(?P<stem>.*?)(?<!\d)(?P<year>(?:1[5-9]|2[0-2])\d\d)"
    r"(?:(?:\.0|(?P<half>[.,]5))|\s*(?:[-./_ ]|to)\s*(?P<last>\d{4}|\d\d))?(?!\d)(?P<tail>\D*)"
)


def _plain(cell: str) -> str:
    """A cell with ordinary hyphens, and without a footnote mark or a survey's type at its end."""
    if _EXPONENT.fullmatch(cell):  # as R writes 2000
        return f"{float(cell):g}"
    return _REMARK.sub("", re.sub("[\u2010-\u2015\u2212]", "-", cell))


def decimal_year(day: date) -> float:
    """A date as a year and its fraction."""
    return day.year + (day.timetuple().tm_yday - 1) / (365 + calendar.isleap(day.year))


def from_serial(cell: str) -> str:
    """The date that a spreadsheet's count of days stands for, or else the cell as it is."""
    if re.fullmatch(r"[1-6]\d{4}([.,]\d+)?", cell):
        return (date(1899, 12, 30) + timedelta(days=int(cell[:5]))).isoformat()
    return cell


def _day(year: str | int, month: str | int, day: str | int | None = None) -> Span | None:
    """The span of one day, by default the middle of the month; ``None`` if there is no such day."""
    try:
        moment = decimal_year(date(int(year), int(month), int(day or 15)))
    except ValueError:
        return None
    return moment, moment


def _range_end(first: str, last: str) -> int:
    """The year meant by the end of ``2015-2020``, ``2015/16`` or ``1999/00``."""
    if len(last) == 4:
        return int(last)
    return int(first) + (int(last) - int(first)) % 10 ** len(last)


def _is_month(cell: str) -> bool:
    """Whether a cell such as ``2015-06`` cannot be a range of years."""
    match = _RANGE.fullmatch(_plain(cell))
    if match is None or not 1 <= int(match[2]) <= 12:
        return False
    return not 1 <= _range_end(match[1], match[2]) - int(match[1]) <= 5


def span(cell: str, *, day_first: bool = True, months: bool = False) -> Span | None:
    """The start and end of a year, period or date; ``None`` if the cell is none of these.

    ``months`` reads ``2010-12`` as December 2010.

    >>> span("2015"), span("2015/16"), span("2015-2020")
    ((2015.0, 2015.0), (2015.0, 2016.0), (2015.0, 2020.0))
    """
    cell = _FLAGGED.sub("", _plain(cell))
    if match := _YEAR.fullmatch(cell):
        year = float(match[1].replace(",", "."))
        return year, year
    if match := _RANGE.fullmatch(cell):
        if months and 1 <= int(match[2]) <= 12:
            return _day(match[1], match[2])
        return float(match[1]), float(_range_end(match[1], match[2]))
    if match := _PART.fullmatch(cell):
        return _day(match[1], match[3] if match[2] in "mM" else 3 * int(match[3]) - 1)
    if match := _YEAR_FIRST.fullmatch(cell):
        return _day(match[1], match[2] or match[4], match[3] or match[5])
    if match := _YEAR_LAST.fullmatch(cell):
        first, second, year_text = match.groups()
        readings = [(second, first), (first or second, second if first else None)]
        preferred, other = readings if day_first else readings[::-1]
        return _day(year_text, *preferred) or _day(year_text, *other)
    if (match := _NAMED.fullmatch(cell.lower())) and match[2] in _MONTHS:
        return _day(match[4], _MONTHS.index(match[2]) + 1, match[1] or match[3])
    return None


def spans(cells: Iterable[str], *, day_first: bool) -> dict[str, Span]:
    """The spans of a column's readable cells. One sure month makes all ``YYYY-MM`` months."""
    cells = list(cells)
    months = any(map(_is_month, cells))
    return {x: read for x in cells if (read := span(x, day_first=day_first, months=months))}


def day_orders(cells: Iterable[str]) -> list[bool]:
    """The values of ``day_first`` that a column allows: both, if no date settles it."""
    matches = map(_YEAR_LAST.fullmatch, cells)
    pairs = [(int(match[1]), int(match[2])) for match in matches if match and match[1]]
    if not pairs or any(first > 12 for first, _ in pairs):
        return [True]
    return [False] if any(second > 12 for _, second in pairs) else [True, False]


def in_heading(heading: str) -> tuple[str, str] | None:
    """Split a wide file's heading into what is measured and when.

    >>> in_heading("X1950.1955"), in_heading("MW_1549_1970"), in_heading("1990 [YR1990]")
    (('X', '1950-1955'), ('MW_1549_', '1970'), ('', '1990'))
    """
    heading = " ".join(_plain(heading).split())
    is_year = _RANGE.fullmatch(heading) or _YEAR.fullmatch(heading) or _FLAGGED.search(heading)
    if not is_year and span(heading):
        return "", heading
    matches = (_HEADING.fullmatch(heading, start) for start in range(min(len(heading), 80)))
    for match in filter(None, matches):
        end = _range_end(match["year"], match["last"] or match["year"])
        if 0 <= end - int(match["year"]) <= 10 and end <= limits.LAST_YEAR:
            when = f"{match['year']}-{end}" if match["last"] else match["year"]
            stem = heading[: match.start("year")] + match["tail"]
            return stem, when + (".5" if match["half"] else "")
    return None
