"""Small problems drawn from the priors of the models, for calibration."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from typing import cast

import numpy as np
import pandas as pd
from scipy.special import expit

from btm_pipeline.indicators.family_planning.biases import BIASES, SHIFTING
from btm_pipeline.indicators.family_planning.models.ratio import ERROR_DF, N_BASIS, PRIORS, Ratio
from btm_pipeline.indicators.fertility.models.base import FLOOR, HIGHEST_START
from btm_pipeline.indicators.fertility.models.realtime import Realtime
from btm_pipeline.indicators.fertility.models.spline import TfrSpline
from btm_pipeline.indicators.fertility.settings import FertilitySettings
from btm_pipeline.indicators.proportion.models import varying
from btm_pipeline.indicators.proportion.models.families import FAMILIES
from btm_pipeline.indicators.proportion.models.process import Process
from btm_pipeline.indicators.proportion.models.surveys import draw_surveys
from btm_pipeline.indicators.proportion.models.variation import VaryingProcess, error_share
from btm_pipeline.indicators.proportion.models.world import WorldModel
from btm_pipeline.indicators.proportion.settings import Priors, ProportionSettings
from btm_pipeline.models.base import Draws, Model
from btm_pipeline.models.correlation import Correlations
from btm_pipeline.models.specs import Spec, parse_spec

Quantities = dict[str, np.ndarray]


@dataclass(frozen=True)
class Problem:
    """A model on simulated data, the true quantities, and how to read them from draws."""

    model: Model
    truth: Quantities
    read: Callable[[Draws], Quantities]


# Under the paper's vague priors nearly every simulated level is 0 or 1. Prior scales are data to
# the Stan program, so narrower ones test the same code.
_PRIORS = Priors(
    **dict.fromkeys(("rate_mean", "rate_sd", "asymptote_mean", "asymptote_sd", "level_mean"), 1.0),
    level_sd=0.4,
    tau=0.06,
    source_sd=0.03,
)
_REGION, _SUBREGION = np.array([0, 0, 0, 1]), np.array([0, 0, 1, 2])
_SURVEY_YEARS = [(1984, 1989, 1994, 1998), (1986, 1991, 1997), (1993, 1996, 1999), (1985, 1988)]
_FIRST, _LAST = 1980, 2005


def mcpr_problem(rng: np.random.Generator, family: str = "spline") -> Problem:
    """Four areas with twelve surveys, and levels inside, before and after the sampled years."""
    area = np.repeat(range(4), [len(years) for years in _SURVEY_YEARS])
    surveys = pd.DataFrame(
        {
            "area_code": pd.NA,
            "area": area.astype(str),
            "region": _REGION[area].astype(str),
            "subregion": _SUBREGION[area].astype(str),
            "year": np.concatenate(_SURVEY_YEARS),
            "se": 0.01,
            "source": np.resize(["A", "B"], len(area)),
        }
    )
    spec, settings = parse_spec(f"{family}-d2-k4", "mcpr"), ProportionSettings(priors=_PRIORS)
    blank = cast(WorldModel, FAMILIES[family](spec, surveys, settings))
    transition = blank.transition

    def nested(mean_sd: float, sd_scale: float, size: int) -> tuple[np.ndarray, ...]:
        world, sds = rng.normal(0, mean_sd, size), abs(rng.normal(0, sd_scale, (3, size)))
        region, subregion, own = rng.normal(0, sds[:, None], (3, 4, size))
        return world, sds, world + region[_REGION] + subregion[_SUBREGION] + own

    beta_world, beta_sd, beta = nested(_PRIORS.rate_mean, _PRIORS.rate_sd, transition.n_rates)
    omega_world, omega_sd, omega = nested(_PRIORS.level_mean, _PRIORS.level_sd, 1)
    asymptote_sd = abs(rng.normal(0, _PRIORS.asymptote_sd, 1))
    world = rng.normal(0, _PRIORS.asymptote_mean)
    asymptote = transition.asymptote(rng.normal(world, asymptote_sd, (4, 1)))
    coefficients = transition.coefficients(beta[:, None], asymptote)
    rho, tau = rng.uniform(size=1), abs(rng.normal(0, _PRIORS.tau, 1))
    if isinstance(blank, varying.VaryingModel):
        tau = varying.PRIORS["tau_median"] * rng.lognormal(0, varying.PRIORS["log_tau_sd"], 1)
    source_sd = abs(rng.normal(0, _PRIORS.source_sd, 2))
    trend, drift = {}, None
    if blank.calendar:
        trend = {"trend": rng.normal(0, 0.05, 1)}
        drift = np.outer(blank.calendar(np.arange(_FIRST, _LAST + 1)), trend["trend"])
    process = Process(transition, asymptote, coefficients, rho, tau, 1990 - _FIRST, drift)
    if isinstance(blank, varying.VaryingModel):
        process, trend = _varied(process, blank, rng)
    levels = expit(process.from_reference(omega, _LAST - _FIRST + 1, rng))
    surveyed = levels[surveys["year"] - _FIRST, area, 0]
    share = error_share(surveyed) if isinstance(blank, varying.VaryingModel) else 1
    scale = np.hypot(surveys["se"].to_numpy(), np.resize(source_sd, len(area)) * share**0.5)
    model = type(blank)(
        spec, surveys.assign(value=draw_surveys(surveyed, scale, False, rng)), settings
    )

    def pick(draws: Draws, paths: np.ndarray) -> Quantities:
        return {
            **{name: draws[name] for name in ("rho", "tau", "omega_world", "asymptote_sd")},
            **{name: draws[name].reshape(len(paths), -1)[:, 0] for name in trend},
            "source_sd": draws["source_sd"][:, 0],
            "omega_sd": draws["omega_sd"][:, 2],
            "beta_world": draws["beta_world"][:, 1],
            "beta_sd": draws["beta_sd"][:, 1, 2],
            "asymptote": draws["asymptote"][:, 0],
            "coefficient": draws["coefficient"][:, 1, 2],
            **{f"level in {year}": paths[:, 2, year - _FIRST] for year in (_FIRST, 1995, _LAST)},
        }

    def read(draws: Draws) -> Quantities:
        paths = model.trajectories(draws, _LAST, rng).sel(year=slice(_FIRST, None))
        return pick(draws, paths.to_numpy())

    truth = {
        **{"rho": rho, "tau": tau, "omega_world": omega_world, "asymptote_sd": asymptote_sd},
        **{"source_sd": source_sd[None], "omega_sd": omega_sd.T, "asymptote": asymptote.T},
        **{"beta_world": beta_world[None], "beta_sd": beta_sd[None]},
        "coefficient": coefficients.swapaxes(0, 1),
    }
    return Problem(model, pick(truth | trend, levels.T), read)


def _varied(
    process: Process, model: varying.VaryingModel, rng: np.random.Generator
) -> tuple[Process, Quantities]:
    """``process`` with slowdowns from the prior, and their true parameters."""
    priors = varying.PRIORS
    world = rng.normal(0, priors["slowdown_mean"], (1, model.transition.basis.size))
    slowdown_sd = abs(rng.normal(0, priors["slowdown_sd"], 1))
    slowdown = expit(world + rng.normal(0, slowdown_sd, (3, 1, 1)))
    truth = {"slowdown_world": world, "slowdown": slowdown[0], "slowdown_sd": slowdown_sd}
    varied = VaryingProcess(
        **vars(process), slowdown=slowdown[_SUBREGION], variation=model.variation, origin=_FIRST
    )
    return varied, truth


def tfr_problem(rng: np.random.Generator) -> Problem:
    """Six areas with seven Phase II periods each, under the paper's own priors."""
    spec, starts = parse_spec("spline-d2-k4", "tfr"), np.linspace(4, 7, 6)

    def model_of(values: np.ndarray) -> TfrSpline:
        return TfrSpline(spec, _declines(values), FertilitySettings())

    beta_world, beta_sd = rng.normal(size=(1, 3)), abs(rng.normal(size=(1, 3)))
    beta, tau = rng.normal(beta_world, beta_sd, (1, 6, 3)), abs(rng.normal(size=1))
    truth = {"beta_world": beta_world, "beta_sd": beta_sd, "beta": beta, "tau": tau}
    transition = model_of(np.array([starts, starts])).transition(truth, np.arange(6))
    values = [starts]
    for _ in range(6):
        values.append(rng.normal(values[-1] + transition(values[-1])[0], tau))

    def read(draws: Draws) -> Quantities:
        names = [(name, j) for name in ("beta_world", "beta_sd") for j in range(3)]
        shared = {f"{name}[{j + 1}]": draws[name][:, j] for name, j in names}
        return {**shared, "beta": draws["beta"][:, 5, 1], "tau": draws["tau"]}

    return Problem(model_of(np.array(values)), read(truth), read)


class _Uncorrelated(Realtime):
    """The density takes areas' shocks as independent, and only projections correlate them."""

    def correlations(self, draws: Draws) -> Correlations:
        return Correlations(0, 0, 0)


def realtime_problem(rng: np.random.Generator) -> Problem:
    """Six areas in three subregions, projected for seven periods by the model's own NumPy code.

    A problem that meets the floor or the ceiling is drawn again. That choice depends on the data
    alone, so it leaves the ranks uniform.
    """
    starts, subregion = np.array([7, 6, 5, 4, 3, 2.0]), np.arange(6) % 3

    def model_of(values: np.ndarray) -> Realtime:
        rows = _declines(values).assign(subregion=np.resize(subregion, values.size).astype(str))
        return _Uncorrelated(parse_spec("realtime", "tfr"), rows, FertilitySettings())

    def pooled(world: np.ndarray, sd_scale: float) -> tuple[np.ndarray, ...]:
        between, within = (abs(rng.normal(0, scale, world.shape)) for scale in (0.5, sd_scale))
        means = rng.normal(world, between, (3, *world.shape))[subregion]
        return between, within, rng.normal(means, within).swapaxes(0, 1)

    def from_prior() -> Quantities:
        world = rng.normal(size=(1, 4))
        beta_between, beta_within, beta = pooled(world, 1)
        between, within, log_factor = pooled(np.zeros(1), 0.5)
        return {
            **{"beta_world": world, "beta_subregion_sd": beta_between, "beta_sd": beta_within},
            **{"subregion_factor_sd": between, "area_factor_sd": within},
            **{"beta": beta, "area_factor": np.exp(log_factor)},
            **{"tau": abs(rng.normal(size=1)), "rho": rng.uniform(size=1)},
            **{"level_power": rng.normal(size=1), "low_power": rng.normal(1, 0.5, 1)},
            "early_factor": rng.lognormal(0, 0.5, 1),
        }

    def read(draws: Draws) -> Quantities:
        return {
            **{name: values for name, values in draws.items() if name in scalars},
            **{name: draws[name][:, 1] for name in ("beta_world", "beta_subregion_sd", "beta_sd")},
            "restoring": draws["beta"][:, 5, 3],
            "area_factor": draws["area_factor"][:, 0],
        }

    begun = model_of(np.array([starts, starts]))
    while True:
        truth = from_prior()
        paths = begun.onward(truth, np.arange(6), starts, np.full(6, np.nan), 1953, rng)
        values = np.vstack([starts, *islice(paths, 7)])
        if values.min() > FLOOR and values.max() < HIGHEST_START:
            scalars = [name for name, value in truth.items() if value.ndim == 1]
            return Problem(model_of(values), read(truth), read)


def ratio_problem(rng: np.random.Generator) -> Problem:
    """A ratio of family planning in eight areas with four surveys each, under its own priors."""
    area, size = np.repeat(range(8), 4), 32
    rows = pd.DataFrame(
        {
            "area_code": pd.NA,
            "area": area.astype(str),
            "region": (area % 2).astype(str),
            "subregion": (area % 4).astype(str),
            "year": np.resize([1985, 1992, 1992, 1996, 2003], size),
            "source": np.resize(["A", "B"], size),
            "biases": np.resize(["", "", SHIFTING[0]], size),
            "variance": 0.01,
            "covariate": np.linspace(0.05, 0.8, size),
        }
    )
    spec = Spec("unmet", "family-planning", "spline")
    blank = Ratio(spec, rows.assign(logit=0.0), ProportionSettings())
    rows, data = blank.rows, blank.density_data()

    def normal(name: str, *shape: int) -> np.ndarray:
        return rng.normal(0, PRIORS[name], shape)

    truth = {
        "coefficient": normal("coefficient", N_BASIS),
        "shift": normal("shift", len(SHIFTING)),
        "group_sd": abs(normal("group_sd", 2)),
        "area_sd": abs(normal("area_sd")),
        "time_scale": PRIORS["time_scale"] * np.exp(normal("log_time_sd")),
        "source_sd": abs(normal("error_sd", 2)),
        "bias_sd": abs(normal("error_sd", len(BIASES))),
    }
    years, own = np.arange(_FIRST, _LAST + 1), np.arange(8)
    kept = np.exp(-abs(years[:, None] - years) / truth["time_scale"])
    effects = rng.normal(0, truth["group_sd"], (4, 2))
    departures = rng.multivariate_normal(0 * years, truth["area_sd"] ** 2 * kept, 8)
    departures += (effects[own % 2, 0] + effects[own % 4, 1])[:, None]
    variance = data["sampling_variance"] + truth["source_sd"][data["source"] - 1] ** 2
    scale = np.sqrt(variance + data["flagged"] @ truth["bias_sd"] ** 2)
    expected = data["design"] @ np.append(truth["coefficient"], truth["shift"])
    expected += departures[rows["area"].astype(int), rows["year"] - _FIRST]
    found = expected + scale * rng.standard_t(ERROR_DF, size)
    model = Ratio(spec, rows.assign(logit=found), ProportionSettings())

    def pick(draws: Draws, path: np.ndarray) -> Quantities:
        shared = {name: draws[name].reshape(path.shape[1], -1)[:, 0] for name in truth}
        return shared | {f"departure in {year}": path[year - _FIRST] for year in (1994, _LAST)}

    def read(draws: Draws) -> Quantities:
        first = model.areas[model.areas["area"] == "0"]
        return pick(draws, model.departures(draws, first, range(_FIRST, _LAST + 1), rng)[:, 0])

    return Problem(model, pick(truth, departures[:1].T), read)


def _declines(values: np.ndarray) -> pd.DataFrame:
    """Observations in Phase II, from levels (period, area)."""
    period, area = np.indices(values.shape).reshape(2, -1)
    columns = {"area": area.astype(str), "year": 1953 + 5 * period, "value": values.ravel()}
    return pd.DataFrame(columns).assign(area_code=None, region="", subregion="", phase=2)
