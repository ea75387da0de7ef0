"""A small problem drawn from the prior of the model of a series, for calibration."""

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import logit

from btm_pipeline.indicators.series.indicator import FEMALE, LIFE_EXPECTANCY, MALE
from btm_pipeline.indicators.series.models.model import USUAL_GAP
from btm_pipeline.indicators.series.models.presets import LifeExpectancyModel
from btm_pipeline.indicators.series.settings import SeriesSettings
from btm_pipeline.matching import PERIOD
from btm_pipeline.models.base import Draws
from btm_pipeline.models.correlation import DEGREES_OF_FREEDOM
from btm_pipeline.models.persistence import Persistence
from btm_pipeline.models.specs import parse_spec
from proofs.priors import Problem, Quantities

_STARTS = np.array([35.0, 42, 50, 58, 65, 72])
_SUBREGION, _STEPS = np.arange(6) % 3, 8


class _WithoutShocks(LifeExpectancyModel):
    """The density is of the underlying series, so here no fall is taken for a shock."""

    least_shock = np.inf


def _model_of(states: np.ndarray, gaps: np.ndarray) -> _WithoutShocks:
    """The model of five-year values, from the sexes' mean and gap (period, area)."""
    period, area = np.indices(states.shape).reshape(2, -1)
    cells = {"area": area.astype(str), "subregion": _SUBREGION[area].astype(str)}
    rows = pd.DataFrame(cells).assign(area_code=None, region="", year=1953 + PERIOD * period)
    rows = rows.assign(step=PERIOD, single_years="", se=np.nan)
    sexes = {FEMALE: states + gaps / 2, MALE: states - gaps / 2}
    both = [rows.assign(sex=sex, value=values.ravel()) for sex, values in sexes.items()]
    spec = parse_spec("spline-d2-k4", LIFE_EXPECTANCY.name)
    return _WithoutShocks(spec, pd.concat(both, ignore_index=True), SeriesSettings())


def _from_prior(model: _WithoutShocks, rng: np.random.Generator) -> Quantities:
    def pooled(world: np.ndarray) -> tuple[np.ndarray, ...]:
        between, within = abs(rng.normal(0, 0.5, (2, 1)))
        means = rng.normal(world, between, (3, *world.shape))[_SUBREGION]
        return between, within, rng.normal(means, within).swapaxes(0, 1)

    def share(sd: float) -> np.ndarray:
        return stats.truncnorm.ppf(rng.uniform(size=1), 0, 1 / sd, scale=sd)

    usual, largest = model.gains()
    world = rng.normal(logit(usual / largest) + rng.normal(0, 0.5), 0.5)[None]
    beta_between, beta_within, beta = pooled(world)
    between, within, log_factor = pooled(np.zeros(1))
    return {
        **{"beta_world": world, "beta_subregion_sd": beta_between, "beta_sd": beta_within},
        **{"subregion_factor_sd": between, "area_factor_sd": within},
        **{"beta": beta, "area_factor": np.exp(log_factor), "catch_up": share(0.3)},
        **{"tau": 0.3 * rng.lognormal(0, 1, 1), "rho": rng.uniform(size=1)},
        **{"stage_slope": rng.normal(0, 0.5, 1), "gap_target": rng.normal(USUAL_GAP, 1.5, (1, 3))},
        **{"gap_pull": share(0.2), "gap_rho": rng.uniform(size=1)},
        "gap_tau": 0.4 * rng.lognormal(0, 0.5, 1),
    }


def series_problem(rng: np.random.Generator) -> Problem:
    """Women and men in six areas, moved for eight periods by the model's own NumPy process."""
    states, gaps = [_STARTS[:, None]], [np.full((6, 1), 4.0)]
    blank = _model_of(np.array([_STARTS] * 2), np.full((2, 6), 4.0))
    truth = _from_prior(blank, rng)
    process = blank.process(truth, np.arange(6))
    slopes, spreads = Persistence(np.full(2, PERIOD), np.array([0, PERIOD])).regression(
        truth["rho"]
    )
    deviation, gap_change = np.zeros((2, 6, 1))
    for step in range(_STEPS):
        state, kind = states[-1], min(step, 1)
        noise, gap_noise = rng.standard_t(DEGREES_OF_FREEDOM, (2, 6, 1))
        deviation = slopes[0, kind] * process.carried(deviation)
        deviation += spreads[0, kind] * process.scale(state) * noise
        gap_change = process.expected_gap_change(state, gaps[-1], gap_change)
        gap_change += truth["gap_tau"] * gap_noise
        states.append(state + process.expected(state, np.max(states, axis=0) - state) + deviation)
        gaps.append(gaps[-1] + gap_change)

    def read(draws: Draws) -> Quantities:
        return {name: draws[name].reshape(len(draws["tau"]), -1)[:, :2][:, -1] for name in truth}

    return Problem(_model_of(np.array(states)[..., 0], np.array(gaps)[..., 0]), read(truth), read)
