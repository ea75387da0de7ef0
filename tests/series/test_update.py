"""New values of life expectancy and of a rate, beside a refit that has them."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import btm_pipeline
from btm_pipeline.analysis.update import update
from btm_pipeline.errors import InputError
from tests.series.invented import E0, SHORT, fitted, lives, medians, rates

pytestmark = pytest.mark.system

A = "Land A"


def new(value, year=2020, area=A, **columns):
    return pd.DataFrame([{"area": area, "year": year, "value": value, **columns}])


def last(rows, **labels):
    rows = rows.query("area == @A and year == 2019")
    return rows[(rows[list(labels)] == pd.Series(labels)).all(axis=1)]["value"].mean()


@pytest.mark.parametrize(("indicator", "step"), [(E0, 5), ("rate", 1)])
def test_exact_values_give_what_a_refit_gives(indicator, step):
    rows = lives() if indicator == E0 else rates()
    late = rows.query("area == @A and year > 2016").assign(year=lambda own: own["year"] + 3)
    late["value"] *= 1.03 if indicator == E0 else 0.8
    refit = btm_pipeline.fit(pd.concat([rows, late]), indicator=indicator, step=step, **SHORT)
    ours, theirs, before = (
        medians(fit.trajectories(2040), A, 2033)
        for fit in (update(fitted(indicator, step), late), refit, fitted(indicator, step))
    )
    assert abs(ours - theirs) < abs(before - theirs) / 3


@pytest.mark.parametrize("step", [1, 5])
def test_values_that_the_study_has_change_nothing(step):
    fit, same = fitted(E0, step), lives().query("area == @A and year > 2010")
    xr.testing.assert_allclose(
        update(fit, same).trajectories(2050), fit.trajectories(2050).sel(area=[A]), atol=1e-3
    )


def test_a_value_of_both_sexes_moves_women_and_men_and_keeps_their_gap():
    levels = update(fitted(), new(66.0)).trajectories(2030).sel(area=A).median("draw")
    gaps = levels.sel(sex="female") - levels.sel(sex="male")
    assert levels.sel(year=2020, sex="both") == 66
    assert gaps.sel(year=2020) == pytest.approx(gaps.sel(year=2019).item(), abs=1e-3)


@pytest.mark.parametrize("year", [2017, 2023])
def test_a_survey_counts_by_its_error(year):
    base = fitted("rate")
    expected = medians(base.trajectories(2030), A, year)
    precise, rough = (
        update(base, new(1.2 * expected, year, se=expected * share)).trajectories(2030)
        for share in (0.005, 0.5)
    )
    assert medians(precise, A, year) == pytest.approx(1.2 * expected, rel=0.02)
    assert medians(rough, A, year) == pytest.approx(expected, rel=0.03)
    assert medians(precise, A, 2030) > 1.1 * medians(rough, A, 2030)
    assert precise.sel(year=2010).std() < 1e-4


def test_a_part_starts_at_its_own_value_and_follows_its_country():
    base, value = fitted("rate"), 2 * last(rates())
    part = update(base, new(value, 2019, "Coast"), country=A).trajectories(2030)
    assert medians(part, "Coast", 2019) == pytest.approx(value, rel=1e-3)
    ratio = medians(part, "Coast", 2030) / medians(base.trajectories(2030), A, 2030)
    assert 1.7 < ratio < 2


def test_replace_sets_the_studys_values_aside():
    own = rates().query("area == @A and year > 2004").assign(value=lambda rows: rows["value"] * 1.5)
    levels = update(fitted("rate"), own, replace=True).trajectories(2030)
    assert np.isnan(medians(levels, A, 2004))
    assert medians(levels, A, 2025) > 1.3 * medians(fitted("rate").trajectories(2030), A, 2025)


def test_a_surprising_value_is_warned_of(caplog):
    update(fitted("rate"), new(0.97 * last(rates())))
    assert "expects" not in caplog.text
    update(fitted("rate"), new(2 * last(rates())))
    assert "where the study expects about" in caplog.text


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (new(last(rates()) / 1000), "row 1: .* Give it in the study's unit"),
        (new(0), "row 1: '0' is not above 0"),
        (new(300, 1950), "row 1: the value is from before"),
        (pd.concat([new(45), new(46)]), "row 2: the area has another exact value"),
        (new(45, area="Kenya"), "The study has no values of 'Kenya'"),
    ],
)
def test_a_value_that_cannot_be_taken_is_refused(rows, message):
    with pytest.raises(InputError, match=message):
        update(fitted("rate"), rows)
