"""How `longrun` projects differently from `realtime`, from the same fixed draws."""

import numpy as np
import pytest
from scipy import stats

from btm_pipeline.indicators.fertility.models import longrun, plateaus
from btm_pipeline.keys import arrays_key
from tests.realtime.invented import TYPICAL, holed, model_of, simulate
from tests.tfr.invented import fixed_draws, table

FALLING = [6.5, 6.2, 5.6, 5, 4.3, 3.7, 3.2, 2.9]
SPECS = ("realtime", "longrun")


def large(rows, spec="longrun"):
    """A model that takes its last values as true, and its volatility from its own draws."""
    model = model_of(rows, spec, revision_error=False)
    model.is_small = False
    return model


@pytest.mark.parametrize("step", [5, 1])
def test_the_two_specs_have_one_density(step):
    models = [model_of(holed(step), spec) for spec in SPECS]
    assert len({(each.program, arrays_key(each.stan_data())) for each in models}) == 1


def test_the_hazard_is_the_share_of_plateaus_that_ended():
    lasts, ends, low = [7, 7, 7, 7, 7], [7, 7, 7, 6.4, 5], [5, 5, 5, 4, 3]
    series = {f"{name}{i}": v for i in range(20) for name, v in {"A": lasts, "B": ends}.items()}
    hazard = plateaus.ending_hazard(model_of(table(series | {"Low": low})).series)
    assert hazard == pytest.approx((20 + 4) / (60 + 20))


@pytest.mark.parametrize("step", [5, 1])
def test_plateaus_end_at_that_hazard_and_then_fall_at_the_mean_pace(step):
    def every(values):
        return np.interp(np.arange(0, 36, step), np.arange(0, 36, 5), values)

    rows = table({"Falling": every(FALLING), "Stalled": every([7.4] * 8)}, step=step)
    values = {"tau": 1e-9, "rho": 1e-9, "beta": [[0, 0, 0, 0], [-20, -20, -20, 0]]}
    own, ours = (simulate(large(rows, s), 2028, 4000, **values)[:, 1] for s in SPECS)
    lower = (own - ours).sel(year=[2023, 2028])
    lasting = 1 - plateaus.ending_hazard(large(rows).series)
    ended = (lower > 0.01).mean("draw")
    assert ended.values == pytest.approx([1 - lasting, 1 - lasting**2], abs=0.02)
    assert lower.sel(year=2023).max() == pytest.approx(2.49 / 4, abs=0.01)


def test_between_low_and_high_levels_a_typical_area_is_projected_as_by_realtime():
    rows = table({"A": FALLING[:4]})
    first, second = (simulate(large(rows, spec), 2028, 50, tau=0.02) for spec in SPECS)
    np.testing.assert_allclose(first, second, rtol=1e-6)


def test_an_areas_own_volatility_fades():
    rows, values = table({"A": FALLING[:4]}), {"tau": 0.005, "rho": 1e-9, "beta": -20}
    changes = [
        simulate(large(rows), 2033, 500, **values, area_factor=factor).diff("year")[:, 0, -3:]
        for factor in (1, 3)
    ]
    ratios = stats.iqr(changes[1], axis=0) / stats.iqr(changes[0], axis=0)
    assert ratios == pytest.approx([3, 3**0.8, 3**0.64], rel=0.02)


def test_a_crash_at_a_low_level_does_not_carry_the_bound_to_the_floor():
    rows = table({"A": [3, 2.6, 1.9, 1.6, 1.7, 1.65, 1.0]})
    own, ours = (
        simulate(large(rows, spec), 2023, 4000, area_factor=2).sel(year=2023).quantile(0.025)
        for spec in SPECS
    )
    assert own == 0.5
    assert 0.55 < ours < 0.8


@pytest.mark.parametrize(("step", "rho"), [(5, 0.1), (5, 0.8), (1, 0.9)])
def test_a_small_smooth_study_strays_as_far_as_the_worlds_countries(step, rho):
    rows = table({"A": np.linspace(4.1, 4, 11)}, step=step)
    model = model_of(rows, "longrun", revision_error=False)
    levels = simulate(model, 2043, 4000, tau=1e-4, rho=rho, beta=-20).sel(year=2043)
    # Student's t with 4 degrees of freedom has the sd sqrt(2).
    assert levels.std() == pytest.approx(np.sqrt(2) * longrun.WORLD.scale * (4 / 3) ** 0.13, 0.1)


@pytest.mark.parametrize(("countries", "small"), [(49, True), (50, False)])
def test_only_countries_make_a_study_large(countries, small):
    rows = table({f"Land {number:02}": FALLING[:2] for number in range(60)})
    number = rows["area"].str[-2:].astype("Int64")
    rows["area_code"] = (number + 1).where(number < countries)
    assert model_of(rows, "longrun").is_small == small


@pytest.mark.parametrize("spec", [*SPECS, "robust-d2-k4"])
@pytest.mark.parametrize("subregion", ["Ecuador", "Uplands"])
def test_other_specs_warn_of_subnational_intervals(spec, subregion):
    rows = table(dict.fromkeys("ABC", FALLING)).assign(subregion=subregion)
    warned = "too narrow" in " ".join(model_of(rows, spec).cautions())
    assert warned == (spec != "longrun" and subregion == "Ecuador")


@pytest.mark.parametrize("step", [5, 1])
def test_an_area_alone_and_a_nearer_horizon_get_the_same_paths(step):
    rows = table({name: np.linspace(7, 6.8, 12) for name in "ABC"}, step=step)
    model = model_of(rows, "longrun")
    draws = fixed_draws(model, 20, **TYPICAL)
    alone = model.trajectories_alone(draws, ["B"], 2030, seed=0)
    whole = model.trajectories(draws, 2050, np.random.default_rng(0))
    assert alone.equals(whole.sel(area=["B"], year=alone["year"]))
