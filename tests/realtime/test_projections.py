"""What `realtime` simulates from fixed draws."""

from itertools import islice

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from btm_pipeline.models import correlation as shocks
from btm_pipeline.models.revisions import Revisions, learn_revisions
from tests.realtime.invented import TYPICAL, holed, model_of, simulate
from tests.tfr.invented import fixed_draws, table

FALLING = [6.5, 6.2, 5.6, 5, 4.3, 3.7, 3.2, 2.9]
CALM = {"tau": 1e-9}


def scale_of(values):
    """The scale of Student's t with 4 degrees of freedom, from the quartiles."""
    return stats.iqr(values) / (2 * stats.t.ppf(0.75, 4))


@pytest.mark.parametrize(
    ("code", "region", "scale"),
    [(276, "Europe", 0.041), (8, "Europe", 0.07), (376, "Asia", 0.041), (None, "Atlantis", 0.07)],
)
def test_revision_error_is_in_projections_and_not_in_forecasts(code, region, scale):
    rows = table({"A": FALLING}).assign(area_code=code, region=region)
    model, still = model_of(rows), {**CALM, "rho": 1e-9, "beta": -20}
    levels = simulate(model, **still).sel(area="A")
    assert np.ptp(levels.sel(year=2018).values) == 0
    assert scale_of(np.log(levels.sel(year=2023))) == pytest.approx(scale, rel=0.05)
    for exact in (
        simulate(model, method="forecasts", **still),
        simulate(model_of(rows, revision_error=False), **still),
    ):
        assert np.ptp(exact.sel(year=2023).values) < 1e-5


def test_a_revision_moves_the_last_deviation_too():
    model = model_of(table({"A": FALLING}))
    level, before = model.revised(np.array([0]), 2.9, 3.2, 100, np.random.default_rng(0))
    np.testing.assert_allclose(np.log(before / 3.2), 0.53 * np.log(level / 2.9))


def test_the_setting_and_the_offset_are_in_a_fits_identity():
    rows = table({"A": FALLING}).assign(offset=0.0)
    variants = [model_of(rows), model_of(rows, revision_error=False)]
    variants += [model_of(rows.assign(offset=[0] * 7 + [last])) for last in (-1.5, -2)]
    assert len({repr(model.identity()) for model in variants}) == 4


def test_an_incomplete_period_is_its_known_years_moved_along_the_trend():
    rows = table({"A": [*FALLING, 2.0]}, last=2023).assign(offset=[0] * 8 + [-1.0])
    level = simulate(model_of(rows, revision_error=False)).sel(area="A", year=2023)
    assert level.median() == pytest.approx(2.0 - 0.7 * 0.9 / 4, abs=0.002)
    assert scale_of(np.log(level)) == pytest.approx(0.014, rel=0.05)


@pytest.mark.parametrize(("offset", "steps"), [(-1, 8), (-1.5, 7)])
def test_a_last_period_needs_three_years_to_teach(offset, steps):
    rows = table({"A": [*FALLING, 2.0]}, last=2023).assign(offset=[0] * 8 + [offset])
    assert model_of(rows).stan_data()["n_steps"] == steps


def test_a_gap_or_a_late_start_leaves_the_decline_as_it_was():
    rows = table(dict.fromkeys(["Gap", "Gap at the end", "Late", "Whole"], FALLING))
    lost = rows["year"] == rows["area"].map({"Gap": 2003, "Gap at the end": 2013})
    lost |= (rows["area"] == "Late") & (rows["year"] <= 2003)
    levels = simulate(model_of(rows[~lost], revision_error=False), count=1, **CALM)[0]
    whole = levels.sel(area="Whole", year=2048).item()
    assert levels.sel(year=2048).values == pytest.approx(whole, abs=0.02)
    assert levels.sel(area="Gap", year=2003) == pytest.approx((5 + 3.7) / 2)
    assert levels.sel(area="Late", year=slice(None, 2003)).isnull().all()


def test_a_gap_is_least_certain_in_its_middle():
    levels = simulate(model_of(holed(5)), count=4000).sel(area="Land 1", year=slice(1973, 1998))
    spread = stats.iqr(levels, axis=0)
    assert spread[0] == spread[-1] == 0
    assert min(spread[2:4]) > max(spread[1], spread[4]) > 0.05


def test_very_low_fertility_leaves_the_floor():
    levels = simulate(model_of(table({"A": [3, 2.2, 1.7, 1.4, 1.2, 1.0, 0.7]})), 2100, 4000)
    assert (levels == 0.5).mean("draw").max() < 0.01
    assert 1.2 < levels.sel(year=2098).median() < 2.1


@pytest.mark.parametrize("step", [5, 1])
def test_a_later_horizon_leaves_earlier_years_as_they_were(step):
    near, far = (simulate(model_of(holed(step)), horizon, 5) for horizon in (2030, 2050))
    assert near.equals(far.sel(year=near["year"]))


def test_onward_goes_on_as_an_area_that_had_reached_that_level():
    model = model_of(table({"A": FALLING}), revision_error=False)
    draws, areas = fixed_draws(model, 1, **TYPICAL | CALM), np.array([0, 0])
    paths = model.onward(draws, areas, 2.2, np.array([2.9, np.nan]), 2023, np.random.default_rng(0))
    known, unknown = np.array(list(islice(paths, 3)))[:, 0].T
    longer = model_of(table({"A": [*FALLING, 2.2]}, last=2023), revision_error=False)
    np.testing.assert_allclose(known, simulate(longer, 2038, 1, **CALM)[0, 0, -3:], atol=1e-5)
    assert unknown[0] == pytest.approx(2.2 + model.transition(draws, areas[:1])(2.2).item())


def test_normal_scores_become_students_quantiles():
    scores = np.linspace(-6, 6, 25)
    expected = stats.t.ppf(stats.norm.cdf(scores), 4)
    np.testing.assert_allclose(shocks.as_student(scores), expected, rtol=1e-6, atol=1e-7)


def test_the_correlations_that_shocks_are_drawn_with_are_learnt_back():
    number = np.arange(60)
    groups = shocks.group_codes(pd.DataFrame({"region": number // 20, "subregion": number // 5}))
    truth = shocks.Correlations(0.15, 0.35, 0.6)
    drawn = shocks.draw_shocks(truth, groups, 1000, np.random.default_rng(0))
    period, area = np.indices(drawn.shape).reshape(2, -1)
    learnt = shocks.learn_correlations(drawn.ravel(), area, period, groups)
    assert learnt == pytest.approx(truth, abs=0.03)


def test_areas_that_moved_together_are_projected_together():
    rng, series = np.random.default_rng(1), {}
    moves = rng.normal(0, 0.3, (2, 14))
    for number in range(24):  # `table` deals areas to two regions in turn
        series[f"Land {number:02}"] = 4.5 + np.cumsum(moves[number % 2] + rng.normal(-0.1, 0.1, 14))
    levels = simulate(model_of(table(series), revision_error=False), 2023, 4000).sel(year=2023)
    correlation = stats.spearmanr(levels).statistic
    assert correlation[0, 2] > 0.5 > correlation[0, 1]


def test_revisions_are_learnt_by_registration_from_the_last_two_periods():
    then = table({f"Land {number:02}": FALLING for number in range(20)})
    then["area_code"] = 9000 + then["area"].str[-2:].astype(int)
    then = then.replace({"region": {"North": "Europe"}})
    sign = np.where(then["area_code"] % 4 < 2, 1, -1)
    size = then["region"].map({"Europe": 0.02, "South": 0.1})
    share = then["year"].map({2018: 1, 2013: 0.5}).fillna(0)
    now = then.assign(value=then["value"] * np.exp(sign * size * share))
    assert learn_revisions({1950: then, 2050: now}) == Revisions(0.02, 0.1, carried_back=0.5)
    assert learn_revisions({2045: then, 2050: now}).elsewhere == 0.126


def test_annual_projections_start_from_five_years_change_and_not_from_the_last_years():
    smooth = np.linspace(5, 3, 21)
    rows = table({"Smooth": smooth, "Spike": [*smooth[:-2], 3.5, 3]}, step=1)
    levels = simulate(model_of(rows, revision_error=False), 2030, 1, **CALM)[0].sel(year=2030)
    assert np.ptp(levels.values) < 1e-5
