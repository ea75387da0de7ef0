"""Any table, written in any supported way, reads back the same."""

import csv
import gzip
from datetime import date

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from btm_pipeline.data import load
from btm_pipeline.errors import InputError
from tests.data.helpers import as_csv, as_workbook, as_zip, rows, written

pytestmark = pytest.mark.filterwarnings("ignore::pandas.errors.InvalidColumnName")
reusing_files = settings(suppress_health_check=list(HealthCheck))

#: By M49 code: a name, the ISO3 code and the ISO2 code.
COUNTRIES = {
    384: ("Côte d'Ivoire", "CIV", "CI"),
    516: ("Namibia", "NAM", "NA"),
    412: ("Kosovo", "XKX", "XK"),
    180: ("Congo, Dem. Rep.", "COD", "CD"),
    4: ("Afghanistan", "AFG", "AF"),
}
SURVEY_YEARS = [
    lambda year: year,
    lambda year: year + 0.5,
    lambda year: f"{year}/{(year + 1) % 100:02}",
    lambda year: f"{year - 1}-{year + 1}",
    lambda year: date(year, 7, 19),
    lambda year: f"19/07/{year}",
]
PERIODS = [
    lambda year: year,
    lambda year: f"{year - 3}-{year + 2}",
    lambda year: f"{year - 3}–{year + 1}",
]

codes = st.sampled_from(sorted(COUNTRIES))
surveys = st.dictionaries(
    st.tuples(codes, st.integers(1975, 2020)), st.integers(210, 990), min_size=1, max_size=8
)
series = st.dictionaries(codes, st.lists(st.integers(70, 850), min_size=2, max_size=6), min_size=1)


@st.composite
def grids(draw, table, time_forms):
    """The rows of a long or wide table, in any order, with areas and years in any one form."""
    area = draw(st.sampled_from([int, *(lambda c, i=i: COUNTRIES[c][i] for i in range(3))]))
    when = draw(st.sampled_from(time_forms))
    missing = draw(st.sampled_from([None, "NA", "..", "..."]))
    if draw(st.booleans()):
        grid = [["Country", "Year", "Value"]]
        grid += [[area(code), when(year), value] for (code, year), value in table.items()]
        order = draw(st.permutations(range(3)))
        grid = [[row[i] for i in order] for row in grid]
    else:
        years = sorted({year for _, year in table})
        grid = [["Country", *map(when, years)]]
        for code in dict.fromkeys(code for code, _ in table):
            grid.append([area(code), *(table.get((code, year), missing) for year in years)])
    return [grid[0], *draw(st.permutations(grid[1:]))]


@st.composite
def decorated(draw, grid):
    """The grid with any of a title, a group heading, empty rows and a footnote."""
    above = draw(st.sampled_from([[], [["Table 1: levels, 1990-2020"], []], [[None, "Data"]]]))
    below = draw(st.sampled_from([[], [[], ["Source: a ministry, 2021"]], [["Rounded figures."]]]))
    gap = draw(st.integers(1, len(grid)))
    return [*above, *grid[:gap], *[[]] * draw(st.integers(0, 2)), *grid[gap:], *below]


@st.composite
def text_files(draw, grid):
    mark = draw(st.sampled_from(".,"))
    cells = [
        [str(cell).replace(".", mark) if isinstance(cell, float) else cell for cell in row]
        for row in draw(decorated(grid))
    ]
    text = as_csv(
        cells,
        draw(st.sampled_from(",;\t|")),
        draw(st.sampled_from(["\n", "\r\n", "\r"])),
        draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    )
    content = text.encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "cp1252", "utf-16"])))
    return draw(st.sampled_from([content, gzip.compress(content), as_zip({"t.csv": content})]))


@st.composite
def typed_files(draw, grid):
    kind = draw(st.sampled_from(["xlsx", "parquet", "stata"]))
    if kind == "xlsx":
        return as_workbook({"About": [["Nothing here"]], "Table": draw(decorated(grid))})
    marks = ("NA", "..", "...")
    headings = [str(heading) for heading in grid[0]]
    frame = pd.DataFrame(grid[1:], columns=headings)
    for heading in headings:
        if heading not in ("Country", "Year"):
            frame[heading] = pd.to_numeric(frame[heading].mask(frame[heading].isin(marks)))
    if kind == "parquet":
        return written(frame.to_parquet)
    frame = frame.map(lambda cell: pd.Timestamp(cell) if isinstance(cell, date) else cell)
    names = [heading if heading.isalpha() else f"v{i}" for i, heading in enumerate(headings)]
    titles = dict(zip(names, headings, strict=True))
    return written(frame.set_axis(names, axis=1).to_stata, version=118, variable_labels=titles)


def files(table, time_forms):
    return grids(table, time_forms).flatmap(lambda grid: text_files(grid) | typed_files(grid))


def read_back(dataset):
    found = rows(dataset.observations, "area_code", "year", "value")
    assert len(found) == len({(code, year) for code, year, _ in found})
    return {(code, year): value for code, year, value in found}


@settings(reusing_files, max_examples=35)
@given(surveys, st.sampled_from([10, 1000]), st.data())
def test_surveys(save, thousandths, divisor, data):
    table = {survey: value / divisor for survey, value in thousandths.items()}
    dataset = load(save(data.draw(files(table, SURVEY_YEARS))), "mcpr")
    assert read_back(dataset) == {survey: value / 1000 for survey, value in thousandths.items()}


@settings(reusing_files, max_examples=15)
@given(series, st.data())
def test_fertility(save, hundredths, data):
    table = {
        (code, 2018 - 5 * age): value / 100
        for code, levels in hundredths.items()
        for age, value in enumerate(levels)
    }
    assert read_back(load(save(data.draw(files(table, PERIODS))), "tfr")) == table


@settings(reusing_files, max_examples=60)
@given(st.lists(st.sampled_from([*',;\t"\n\r', "area", "year", "value", "2010", "0.5", "é", "NA"])))
def test_any_text_is_read_or_refused_by_name(raw, pieces):
    try:
        table = raw("area,year,value\n" + "".join(pieces))
    except InputError as error:
        assert str(error).startswith("table.csv")
    else:
        assert table.frame["row"].is_monotonic_increasing
