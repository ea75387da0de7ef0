"""The data rules for TFR."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from btm_pipeline.data.cleaning import as_known
from tests.data.helpers import as_csv, periods, reasons, rows, said, values


def annual(levels, first):
    years = enumerate(levels, start=first)
    return as_csv([["area", "year", "tfr"], *(["Peru", year, level] for year, level in years)])


def phases(observations):
    return {area: "".join(map(str, p)) for area, p in observations.groupby("area")["phase"]}


def plain_phases(levels):
    """The rules, on levels in thousandths, written as a loop."""
    last = len(levels) - 1
    rises = [after - before >= 1 for before, after in pairwise(levels)]
    peaks = [i for i in range(last + 1) if (i == 0 or rises[i - 1]) and (i == last or not rises[i])]
    start = max(i for i in peaks if levels[i] > max(levels) - 530)
    while start < last and levels[start + 1] == levels[start]:
        start += 1
    if levels[start] < 5000:
        start = 0
    turns = [i for i in range(1, last) if levels[i - 1] < levels[i] < levels[i + 1] < 2000]
    end = min(turns, default=last)
    return "".join("1" if i < start else "3" if i > end else "2" for i in range(last + 1))


def test_phases_of_typical_and_extreme_series(read):
    dataset = read(
        periods(
            Whole=[6.5, 6.9, 6.9, 5.0, 2.5, 1.5, 1.6, 1.7, 1.6],
            Early=[4.5, 4.9, 4.0, 3.0],
            Undeclined=[6.8, 6.9, 7.0, 7.1],
            Low=[1.9, 1.6, 1.7, 1.8],
            Lowest=[1.3, 1.1, 0.9, 0.7],
        ),
        "tfr",
    )
    assert phases(dataset.observations) == {
        "Whole": "112222233",
        "Early": "2222",
        "Undeclined": "1112",
        "Low": "2223",
        "Lowest": "2222",
    }


def test_the_sql_agrees_with_a_loop_on_random_series():
    rng = np.random.default_rng(0)
    steps = [-1500, -530, -200, -1, 0, 0, 1, 100, 530]
    walks = {
        f"Area {n}": np.maximum(600, rng.integers(1500, 8000) + rng.choice(steps, size).cumsum())
        for n, size in enumerate(rng.integers(1, 15, 1000))
    }
    frame = pd.DataFrame(
        [
            (a, 1953 + 5 * i, level / 1000)
            for a, walk in walks.items()
            for i, level in enumerate(walk)
        ],
        columns=["area", "year", "value"],
    )
    assert phases(as_known(frame, "tfr")) == {a: plain_phases(list(w)) for a, w in walks.items()}


def test_a_later_peak_is_not_known_to_training_data(read):
    observations = read(periods(Peru=[6.0, 6.2, 5.9, 6.1, 4.0]), "tfr").observations
    assert phases(observations) == {"Peru": "11122"}
    assert phases(as_known(observations.head(3), "tfr")) == {"Peru": "122"}


def test_annual_values_are_averaged_over_whole_periods(read):
    dataset = read(annual([7, 6, 6, 5, 5, 3, 4, "", 3, 2, "", 2, 2], first=1999), "tfr")
    assert rows(dataset.observations, "year", "value", "rows") == [
        (2003, 5, "3 4 5 6 7"),
        (2008, 3, "8 10 11"),
    ]
    assert reasons(dataset) == [
        (2, "incomplete first period"),
        (9, "no value"),
        (12, "no value"),
        (13, "incomplete last period"),
        (14, "incomplete last period"),
    ]
    assert "last period is incomplete: it ends in 2011" in said(dataset)


def test_annual_values_take_the_phase_of_their_five_year_mean(read):
    means = [6.0, 6.5, 4.0, 1.5, 1.6, 1.7]
    levels = [mean + wobble for mean in means for wobble in (0.2, -0.2, 0, 0.1, -0.1)]
    observations = read(annual([9, *levels, 1.2], first=1979), "tfr", step=1).observations
    assert observations["year"].tolist() == list(range(1979, 2011))
    assert phases(observations) == {"Peru": "1" * 6 + "2" * 20 + "3" * 6}


def test_a_series_starts_after_its_last_gap(read):
    dataset = read(periods(Peru=[7, 6, "..", 4, 3]), "tfr")
    assert values(dataset) == [("Peru", 1968, 4), ("Peru", 1973, 3)]
    assert rows(dataset.exclusions, "year", "reason") == [
        (1953, "before a gap"),
        (1958, "before a gap"),
        (1963, "no value"),
    ]
    assert "after the last gap are used for 'Peru'" in said(dataset)


def test_years_five_apart_are_periods_and_a_repeat_is_left_out(read):
    dataset = read("area,year,tfr\nPeru,1990,4\nPeru,1995,3\nPeru,1995,3.0\n", "tfr")
    assert values(dataset) == [("Peru", 1993, 4), ("Peru", 1998, 3)]
    assert reasons(dataset) == [(4, "duplicate of an earlier row")]


@pytest.mark.parametrize(
    ("lines", "step", "cause"),
    [
        ("Peru,2010-2015,2.5\nPeru,2010-2015,2.4", 5, "rows 2 and 3: 'Peru' has two values"),
        ("Peru,2010-2015,2500", 5, "row 2: '2500' is not a total fertility rate"),
        ("Peru,2000-2010,2.5", 5, "row 2: the period '2000-2010' is over five years"),
        ("Peru,2010-2015,2.5", 1, "step = 1 needs annual values"),
        ("Peru,2010,2.5\nPeru,2011,2.4", 5, "--step 1"),
    ],
)
def test_refusals(refusal, lines, step, cause):
    assert cause in refusal(f"area,year,tfr\n{lines}\n", "tfr", step=step)


def dated(**years):
    lines = (f"{area},{year},3\n" for area, listed in years.items() for year in listed)
    return "area,year,tfr\n" + "".join(lines)


def test_an_incomplete_last_period_is_told_of_the_areas_that_have_one(read):
    text = dated(Peru=range(2000, 2020), Fiji=range(2000, 2012), Chad=range(2000, 2018))
    assert "ends in 2017 for 'Chad' and in 2011 for 'Fiji', and is" in said(read(text, "tfr"))


def test_annual_steps_are_advised_only_where_they_lose_nothing(read):
    assert "--step 1" in said(read(dated(Peru=range(2000, 2012)), "tfr"))
    holed = dated(Peru=[*range(2000, 2007), *range(2008, 2012)])
    beside_periods = dated(Peru=range(2000, 2012), Fiji=["2000-2005", "2005-2010"])
    for text in (holed, beside_periods):
        assert "--step 1" not in said(read(text, "tfr"))
