"""Numbers of people, and change since a year, against sums done by hand on the draws."""

import numpy as np
import pandas as pd
import pytest

import btm_pipeline
from btm_pipeline.analysis.numbers import Counted, Counter, progress
from btm_pipeline.analysis.targets import Target, chance
from btm_pipeline.analysis.views import only
from btm_pipeline.errors import InputError
from tests.proportion.surveys import QUICK, simulated

AREA, UNWEIGHTED = simulated(4)["area"].unique()[:2]
WOMEN = pd.DataFrame({"area_code": pd.NA, "area": AREA, "year": [1900, 2020, 2030]})
COUNTER = Counter("mcpr", WOMEN.assign(weight=[1000.0, 1000, 1500]), "women")


@pytest.fixture(scope="module")
def fit():
    return btm_pipeline.fit(simulated(4), **QUICK | {"draws": 1000})


@pytest.fixture(scope="module")
def draws(fit):
    return fit.trajectories(2030).sel(area=AREA).to_pandas()


def test_numbers_are_of_the_areas_with_a_weight_in_that_year(fit, draws):
    table = COUNTER.table(fit.estimates(2030), fit.derivation).set_index("year")
    assert (set(table["area"]), set(table["unit"])) == ({AREA}, {"women"})
    assert table.loc[2024, "q90"] == pytest.approx(np.quantile(1200 * draws[2024], 0.9), abs=0.2)


def test_numbers_stop_at_their_last_year(fit):
    counter = Counter("mcpr", COUNTER.weights, "women", last_year=2025)
    assert counter.table(fit.estimates(2030), fit.derivation)["year"].max() == 2025


def test_progress_is_taken_draw_by_draw(fit, draws):
    table = progress(fit, 2020, 2030, COUNTER).set_index(["area", "year"])
    row = table.loc[AREA, 2030]
    change, added = draws[2030] - draws[2020], 1500 * draws[2030] - 1000 * draws[2020]
    assert row[["q025", "q975"]].tolist() == pytest.approx(
        np.quantile(change, [0.025, 0.975]), abs=1e-4
    )
    assert row[["number_q025", "number_q975"]].tolist() == pytest.approx(
        np.quantile(added, [0.025, 0.975]), abs=0.05
    )
    assert table.loc[UNWEIGHTED, "number_q50"].isna().all()


@pytest.mark.parametrize("year", [1900, 2030])
def test_progress_needs_a_year_before_the_last(fit, year):
    with pytest.raises(InputError, match=f"no change since {year}"):
        progress(fit, year, 2030)


def test_a_target_in_users_agrees_with_the_same_target_as_a_level(fit):
    def probability(of, level):
        return chance(of, Target("above", level), [AREA], year=2030)["probability"].item()

    level = only(fit, [AREA]).estimates(2030)["q25"].iloc[-1]
    assert probability(fit, level) == pytest.approx(0.75, abs=0.002)
    assert probability(Counted(fit, COUNTER), 1500 * level) == pytest.approx(0.75, abs=0.002)


def test_an_area_alone_agrees_with_the_whole_within_monte_carlo_error(fit, draws, monkeypatch):
    assert only(fit, [AREA]).trajectories(2030).sel(area=AREA).to_pandas().equals(draws)
    monkeypatch.setattr("btm_pipeline.analysis.fit.FEW_AREAS", 0)
    alone = only(fit, [AREA]).trajectories(2030).sel(area=AREA).to_pandas()
    assert not alone.equals(draws)
    # The difference of two independent means of this many draws has this sd.
    error = draws.std() * np.sqrt(2 / len(draws))
    assert ((alone.mean() - draws.mean()).abs() <= 4 * error).all()
    np.testing.assert_allclose(alone.std(), draws.std(), rtol=0.1)
