"""An update agrees with a refit: given the same rows, the two routes give the same medians."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

import btm_pipeline
from btm_pipeline.analysis.update import update
from tests.tfr import invented

pytestmark = pytest.mark.long

AREA = "Land 1"
SAMPLER = {"warmup": 200, "draws": 500, "attempts": 1, "progress": False}
#: By kind of row: the years given, of a study that ends in 2018.
KINDS = {
    "next year": [2019],
    "next year, with its period": [2015, 2016, 2017, 2018, 2019],
    "a revised year": [2018],
    "into the next period": [2019, 2020],
    "after a gap": [2021],
}


@cache
def years():
    rows = invented.table(invented.declines(areas=16, step=1), step=1)
    return rows[["area", "region", "subregion", "year", "value"]].round(4).assign(source="Estimate")


def fit_of(rows, step, spec="realtime"):
    return btm_pipeline.fit(rows, spec, indicator="tfr", step=step, **SAMPLER)


@cache
def study(step, spec="realtime"):
    return fit_of(years(), step, spec)


def new_rows(listed, move, source="Estimate"):
    """The last of the ``listed`` years is moved by a share, and the study's others are repeated."""
    own = years().query("area == @AREA").set_index("year")
    rows = own.reindex(listed, method="ffill").reset_index().assign(source=source)
    rows.loc[rows.index[-1], "value"] *= 1 + move
    return rows


def medians(fit):
    return fit.trajectories(2050).sel(area=AREA).median("draw").to_series().dropna()


def gap(rows, step, spec="realtime"):
    merged = pd.concat([years(), rows]).drop_duplicates(["area", "year"], keep="last")
    updated, refitted = (
        medians(update(study(step, spec), rows)),
        medians(fit_of(merged, step, spec)),
    )
    assert list(updated.index) == list(refitted.index)
    return (updated - refitted).abs().max()


@pytest.mark.parametrize("step", [5, 1])
@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=1, phases=[Phase.explicit, Phase.generate])
@given(move=st.floats(-0.1, 0.1), source=st.sampled_from(["Official", "Registration"]))
@example(move=-0.1, source="Estimate")
def test_tfr(step, kind, move, source):
    assert gap(new_rows(KINDS[kind], move, source), step) < 0.05


def test_a_year_completes_the_period_that_a_spec_had_left_out():
    assert gap(new_rows([2019], -0.1), 5, "robust-d2-k4") < 0.05


@pytest.mark.parametrize(("step", "spec"), [(5, "realtime"), (1, "realtime"), (5, "robust-d2-k4")])
@pytest.mark.parametrize("source", ["Estimate", None])
def test_repeating_the_studys_values_changes_nothing(step, spec, source):
    rows = new_rows([2009, 2017, 2018], 0, source).round(2)
    before = study(step, spec).trajectories(2050).sel(area=[AREA])
    np.testing.assert_allclose(update(study(step, spec), rows).trajectories(2050), before, 1e-5)


def test_a_saved_fit_knows_the_years_of_its_periods(tmp_path):
    study(5).save(tmp_path)
    rows = new_rows([2018], -0.1)
    loaded = update(btm_pipeline.load_fit(tmp_path), rows)
    pd.testing.assert_series_equal(medians(loaded), medians(update(study(5), rows)))


@pytest.mark.parametrize("year", [2017, 2018, 2019])
@pytest.mark.parametrize("survey", [False, True])
def test_a_registered_figure_is_believed_and_overrules_the_last_years(year, survey):
    rows = new_rows([year], -0.15, "Registration")
    figure = rows["value"].item()
    rows = pd.concat([rows, new_rows([2015], 0, "DHS")]) if survey else rows
    after = update(study(1), rows).estimates(2025).set_index("year")
    assert after.loc[year, "q025"] < figure < after.loc[year, "q975"] < figure + 0.05
    assert after.loc[2020, "q50"] < 0.92 * medians(study(1))[2020]


@pytest.mark.parametrize("source", ["PMA", "Indirect estimate", "Our office", None])
def test_only_a_mark_makes_a_value_exact(source):
    rows = new_rows([2019, 2020, 2021], -0.1, source)
    after = update(study(1), rows).estimates(2025).set_index("year")
    assert (after["q90"] - after["q10"]).loc[2019:].min() > 0.1
