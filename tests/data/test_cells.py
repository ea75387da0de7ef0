import pytest

from btm_pipeline.data.cells import dates
from btm_pipeline.data.cells import text as cells


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.5", 0.5),
        (".5", 0.5),
        ("12,5", 12.5),
        ("1,234", 1.234),
        ("12.5 %", 12.5),
        ("1.5E-02", 0.015),
        ("3.1*", 3.1),
        ("3.1 a", 3.1),
        ("−2", -2),
        ("1,234.5", None),
        ("<0.1", None),
        ("inf", None),
        ("1_0", None),
    ],
)
def test_number(text, expected):
    assert cells.number(text) == expected


@pytest.mark.parametrize("text", ['="004"', "'004", "\xa0004\u200b", "００４"])
def test_trim_removes_what_spreadsheets_add(text):
    assert cells.trim(text) == "004"


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        (["1,234", "987"], [1234, 987]),
        (["1,234,567.5", "1,234"], [1234567.5, 1234]),
        (["1.234.567", "1.234"], [1234567, 1234]),
        (["1234,5", "1,234"], [1234.5, 1.234]),
        (["1 234 567", "12.345"], [1234567, 12.345]),
    ],
)
def test_a_column_of_counts_shows_its_decimal_mark(column, expected):
    assert list(cells.counts(column).values()) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("45.2 [40.1-50.3]", ("45.2 ", "40.1", "50.3")),
        ("(0.40, 0.50)", ("", "0.40", "0.50")),
        ("40,1 – 50,3", ("", "40,1", "50,3")),
        ("40,1", None),
    ],
)
def test_interval(text, expected):
    assert cells.split_interval(text) == expected


@pytest.mark.parametrize(
    ("text", "start", "end"),
    [
        ("2015", 2015, 2015),
        ("2015.5", 2015.5, 2015.5),
        ("2015,5", 2015.5, 2015.5),
        ("2015*", 2015, 2015),
        ("2015-2020", 2015, 2020),
        ("2015 – 2020", 2015, 2020),
        ("2015/16", 2015, 2016),
        ("1999/00", 1999, 2000),
        ("2008-09 DHS", 2008, 2009),
    ],
)
def test_years_and_periods(text, start, end):
    assert dates.span(text) == (start, end)


@pytest.mark.parametrize(
    "text",
    [
        *("2015-07-15", "2015-07-15T08:00:00", "2015/7/15", "20150715", "2015M07"),
        *("15/07/2015", "7/15/2015", "15.07.2015", "07/2015"),
        *("15 July 2015", "Jul 15, 2015", "July 2015", "15-Jul-2015"),
    ],
)
def test_dates(text):
    assert dates.span(text) == pytest.approx((2015 + 195 / 365,) * 2, abs=1e-9)


@pytest.mark.parametrize("text", ["15", "Jul-15", "2015-02-30", "1/2/15", "20155", "soon"])
def test_not_dates(text):
    assert dates.span(text) is None


def test_a_column_tells_months_from_ranges():
    assert dates.spans(["2010-12", "2005-06"], day_first=True)["2010-12"] == (2010, 2012)
    start, end = dates.spans(["2010-12", "2015-03"], day_first=True)["2010-12"]
    assert 2010.9 < start == end < 2011


@pytest.mark.parametrize(
    ("heading", "expected"),
    [
        ("1990", ("", "1990")),
        ("1990.0", ("", "1990")),
        ("1990.5", ("", "1990.5")),
        ("1990 [YR1990]", ("", "1990")),
        ("X1950.1955", ("X", "1950-1955")),
        ("1950 1955", ("", "1950-1955")),
        ("2015/16", ("", "2015-2016")),
        ("MW_1549_1970", ("MW_1549_", "1970")),
        ("15-19", None),
        ("ISO 3166", None),
    ],
)
def test_years_in_headings(heading, expected):
    assert dates.in_heading(heading) == expected
