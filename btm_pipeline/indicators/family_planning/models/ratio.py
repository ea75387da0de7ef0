"""The model of a ratio of shares, such as traditional users over women who use no modern method.

    logit(ratio) = spline(covariate) + region effect + subregion effect + the area's AR(1) series

A survey measures that logit, shifted by its biases, with a Student-t error. ``stan/ratio.stan``
integrates the series out with a Kalman filter, and ``series`` draws them afterwards.
"""

from collections.abc import Iterator, Mapping
from copy import copy
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import scipy
import xarray as xr

from btm_pipeline.data.observations.units import MARGIN
from btm_pipeline.data.tables import AREA_COLUMNS
from btm_pipeline.indicators.family_planning.biases import BIASES, SHIFTING, flags
from btm_pipeline.indicators.family_planning.models.series import draw_series
from btm_pipeline.models.base import Curve, Draws, Effort, Model
from btm_pipeline.models.blocks import are_many, area_blocks
from btm_pipeline.models.special import expit, logit

ERROR_DF = 4
"""The degrees of freedom of a survey's Student-t error."""
PRIORS = {
    "coefficient": 3.0,
    "shift": 0.5,
    "group_sd": 0.5,
    "area_sd": 1.0,
    "error_sd": 0.3,
    "time_scale": 30.0,
    "log_time_sd": 0.7,
}
"""The sds of the normal and half-normal priors, in logits. The AR(1)'s time scale is lognormal,
with a median of ``time_scale`` years and the log sd ``log_time_sd``."""
TIME = (1970, 2030)
"""The years over which a ratio may depend on time."""
_DEGREE, _KNOTS = 2, np.linspace(0, 1, 5)
N_BASIS = len(_KNOTS) + _DEGREE - 1
_STEPS = 2000
"""Trajectories read the spline from a table of this many steps, to within 0.005 logits."""
_FEW_AREAS = 2
"""For so few areas, working out only the steps that are needed is quicker than the table."""
_AREA_SD, _ERROR_SD = 0.6, 0.2
"""Typical sds, at which ``stan_data`` approximates the regression's posterior."""
_SWEEPS = 25
"""Iterations of the Gibbs sampler in ``refitted``."""


def _basis(covariate: Any) -> np.ndarray:
    """The spline's design matrix (point, basis function), at covariates from 0 to 1."""
    knots = np.pad(_KNOTS, _DEGREE, mode="edge")
    return scipy.interpolate.BSpline(knots, np.eye(N_BASIS), _DEGREE)(covariate)


def sampling_variance(ratio: Any, women: Any) -> Any:
    """The binomial variance of logit(ratio) in a sample of ``women``, by the delta method."""
    clipped = np.clip(ratio, MARGIN, 1 - MARGIN)
    return 1 / (women * clipped * (1 - clipped))


def held_logit(ratio: Any) -> Any:
    """The logit of a ratio that is clipped to ``MARGIN`` from 0 and 1, and so is finite."""
    return logit(np.clip(ratio, MARGIN, 1 - MARGIN))


def as_ratio(rows: pd.DataFrame, share: pd.Series, among: Any, share_variance: Any) -> pd.DataFrame:
    """``rows`` with the ``logit`` of ``share / among`` and its ``variance``, as ``Ratio`` needs.

    Both are proportions of all the women surveyed. ``share_variance`` is any variance of the share
    beyond that of sampling.
    """
    whole = np.maximum(among, MARGIN)
    ratio = share / whole
    variance = sampling_variance(ratio, rows["sample_size"] * whole)
    variance += share_variance * sampling_variance(ratio, whole) ** 2
    return rows.assign(logit=held_logit(ratio), variance=variance)


class Ratio(Model):
    """One ratio in many areas. ``training`` has a row for each survey, with its ``biases``.

    Sampling also needs each row's ``logit``, sampling ``variance`` and ``covariate``. Simulation
    does not, as the draws hold each row's ``residual`` from the regression and the group effects,
    and its error variance, ``noise``.
    """

    program = "ratio.stan"
    dims: ClassVar = {
        "coefficient": ["basis"],
        "shift": ["shifting"],
        "bias_sd": ["bias"],
        "source_sd": ["source"],
        "group_sd": ["tier"],
        "area_sd": [],
        "time_scale": [],
        "region_effect": ["region"],
        "subregion_effect": ["subregion"],
        "residual": ["row"],
        "noise": ["row"],
    }
    hyperparameters = tuple(dims)[:7]
    interval = 0.95
    priors: ClassVar[Mapping[str, float]] = PRIORS
    n_coefficients: ClassVar[int] = N_BASIS
    """The spline's coefficients come first, and then any of ``of_years``."""
    as_ratio = staticmethod(as_ratio)
    centres: Mapping[str, np.ndarray] | None = None
    """If fixed: for each area, the draws of the mean that its series varies about."""

    @property
    def effort(self) -> Effort:
        if are_many(len(self.areas)):  # Compiling the gradient then pays for itself.
            return Effort(
                200, 2000, target_accept=0.8, fixed_length=True, most_kept=750, brief=True
            )
        return Effort(warmup=250, draws=500, target_accept=0.85 if len(self.areas) > 30 else 0.95)

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The surveys in the Kalman filter's order: every area's first, then every second, etc.

        Within such a ``round``, areas with more surveys come first. ``gap`` is the years since the
        area's previous survey.
        """
        rows = self.training.sort_values(["area", "year"], kind="stable")
        years = rows.groupby("area")["year"]
        rows = rows.assign(round=years.cumcount(), fewer=-years.transform("size"), gap=years.diff())
        return rows.sort_values(["round", "fewer", "area"])

    @cached_property
    def _labels(self) -> dict[str, pd.Index]:
        """The sorted names of the regions, subregions and source types in the training data."""
        return {name: pd.Index(sorted(column.unique())) for name, column in self._factors.items()}

    @cached_property
    def _factors(self) -> dict[str, pd.Series]:
        """Each row's region, subregion and source type."""
        return _groups(self.rows) | {"source": self.rows["source"]}

    def of_years(self, years: np.ndarray) -> np.ndarray:
        """The terms (year, coefficient) that the regression has beside its spline: none here."""
        return np.empty((len(years), 0))

    def coords(self) -> dict[str, Any]:
        return {
            **self._labels,
            "basis": range(1, self.n_coefficients + 1),
            "shifting": SHIFTING,
            "bias": BIASES,
            "tier": ["region", "subregion"],
            "row": range(1, len(self.rows) + 1),
        }

    def density_data(self) -> dict[str, Any]:
        """The part of Stan's data that decides the posterior."""
        rows, flagged = self.rows, flags(self.rows["biases"])
        rounds, factors = np.bincount(rows["round"]), self._factors.items()
        terms = _basis(rows["covariate"].clip(0, 1)), self.of_years(rows["year"].to_numpy())
        return {
            "n_rows": len(rows),
            "n_rounds": len(rounds),
            "round_end": np.append(0, rounds.cumsum()),
            "gap": rows["gap"].fillna(0).to_numpy(float),
            "value": rows["logit"].to_numpy(float),
            "sampling_variance": rows["variance"].to_numpy(float),
            "n_basis": self.n_coefficients,
            "n_shifts": len(SHIFTING),
            "n_biases": len(BIASES),
            "design": np.hstack([*terms, flagged[list(SHIFTING)]]),
            "flagged": flagged.to_numpy(),
            **{f"n_{name}s": len(labels) for name, labels in self._labels.items()},
            **{
                name: self._labels[name].get_indexer(pd.Index(cells)) + 1 for name, cells in factors
            },
            "error_df": ERROR_DF,
            **{f"prior_{name}": value for name, value in self.priors.items()},
        }

    def stan_data(self) -> dict[str, Any]:
        """``density_data``, and a generalised least-squares fit that preconditions the sampler."""
        data = self.density_data()
        design, year = data["design"], self.rows["year"].to_numpy(float)
        weighted = np.empty_like(design)
        for of_area in self.rows.groupby("area").indices.values():
            correlation = np.exp(-abs(year[of_area, None] - year[of_area]) / PRIORS["time_scale"])
            noise = np.diag(data["sampling_variance"][of_area] + _ERROR_SD**2)
            weighted[of_area] = np.linalg.solve(_AREA_SD**2 * correlation + noise, design[of_area])
        prior = np.repeat(
            [self.priors["coefficient"], self.priors["shift"]], [self.n_coefficients, len(SHIFTING)]
        )
        covariance = np.linalg.inv(design.T @ weighted + np.diag(prior**-2))
        members = [np.eye(data[f"n_{name}s"])[data[name] - 1] for name in ("region", "subregion")]
        return data | {
            "rough_mean": covariance @ weighted.T @ data["value"],
            "rough_root": np.linalg.cholesky(covariance),
            "rough_slopes": covariance @ weighted.T @ np.hstack(members),
        }

    def initial_values(self, rng: np.random.Generator) -> dict[str, Any]:
        sizes = {name: len(labels) for name, labels in self._labels.items()}
        return {
            "regression_z": rng.normal(0, 1, self.n_coefficients + len(SHIFTING)),
            "region_z": rng.normal(0, 1, sizes["region"]),
            "subregion_z": rng.normal(0, 1, sizes["subregion"]),
            "group_sd_raw": rng.normal(1, 0.5, 2),
            "area_sd_raw": rng.normal(3, 0.5, 1),
            "log_time_per_variance": rng.normal(4.5, 0.5),
            "source_sd_raw": rng.normal(3, 0.5, sizes["source"]),
            "bias_sd_raw": rng.normal(1, 0.5, len(BIASES)),
            "log_inflation": rng.normal(0, 0.5, len(self.rows)),
        }

    def departures(
        self, draws: Draws, areas: pd.DataFrame, years: range, rng: np.random.Generator
    ) -> np.ndarray:
        """Draw what ``areas`` add to the spline (year, area, draw), in logits.

        That is their groups' effects plus their AR(1) series, given any surveys that they have. The
        effect of a group that the fit has not seen is drawn from its prior.
        """
        rows, first = self.rows, min([years[0], *self.rows["year"]])
        area = pd.Index(areas["area"]).get_indexer(pd.Index(rows["area"]))
        year, count = rows["year"].to_numpy() - first, len(draws["area_sd"])
        precision, information = np.zeros(
            (2, year.max(initial=0) + 1, len(areas), count), np.float32
        )
        for row in np.flatnonzero(area >= 0):
            weight = 1 / draws["noise"][:, row]
            precision[year[row], area[row]] += weight
            information[year[row], area[row]] += weight * draws["residual"][:, row]
        effects = self._centres(draws, areas, rng)
        scales = draws["area_sd"], draws["time_scale"]
        series = draw_series(precision, information, *scales, years.stop - first, rng)
        series += effects
        return series[years[0] - first :]

    def ratios(
        self,
        draws: Draws,
        areas: pd.DataFrame,
        years: range,
        covariate: np.ndarray,
        rng: np.random.Generator,
    ) -> np.ndarray:
        """Draw the ratio (year, area, draw), at a ``covariate`` from 0 to 1 of that shape."""
        logits = self.departures(draws, areas, years, rng)
        basis = _basis(np.linspace(0, 1, _STEPS + 1))
        coefficients, of_years = np.split(draws["coefficient"], [N_BASIS], axis=1)
        if of_years.size:
            logits += (self.of_years(np.array(years)) @ of_years.T)[:, None]
        if len(areas) <= _FEW_AREAS:
            steps = np.rint(covariate * _STEPS).astype(int)
            logits += np.einsum("yadb,db->yad", basis[steps], coefficients).astype(np.float32)
            return expit(logits, out=logits)
        table = coefficients.astype(np.float32) @ basis.T.astype(np.float32)
        start = np.arange(len(table)) * (_STEPS + 1)
        for logits_then, covariate_then in zip(logits, covariate, strict=True):
            logits_then += table.take(start + np.rint(covariate_then * _STEPS).astype(int))
        return expit(logits, out=logits)

    def trajectories(self, draws: Draws, horizon: int, rng: np.random.Generator) -> xr.DataArray:
        """Logits (draw, area, year) at each area's mean covariate. They only judge convergence."""
        return self._typical(draws, self.areas, horizon, rng)

    def blocks(
        self, draws: Draws, horizon: int, rng: np.random.Generator
    ) -> Iterator[xr.DataArray]:
        for some, own in area_blocks(len(self.areas), rng):
            yield self._typical(draws, self.areas.iloc[some], horizon, own)

    def _typical(
        self, draws: Draws, areas: pd.DataFrame, horizon: int, rng: np.random.Generator
    ) -> xr.DataArray:
        years = range(self.rows["year"].min(), horizon + 1)
        coords = {"area": areas["area"].to_numpy(dtype=object), "year": years}
        covariate = self.rows.groupby("area")["covariate"].mean()[areas["area"]].clip(0, 1)
        logits = self.departures(draws, areas, years, rng)
        logits += _basis(covariate) @ draws["coefficient"][:, :N_BASIS].T
        return xr.DataArray(logits.T, dims=("draw", "area", "year"), coords=coords)

    def transitions(self, draws: Draws) -> Iterator[Curve]:
        """A ratio has no transition function, so there are no curves."""
        return iter(())

    def deviations(self, draws: Draws, levels: xr.DataArray) -> xr.DataArray:
        """The deviations are ``levels`` whole, as a ratio has no transition function."""
        return levels

    def refitted(
        self,
        draws: Draws,
        rows: pd.DataFrame,
        areas: pd.DataFrame,
        centres: Mapping[str, np.ndarray],
        rng: np.random.Generator,
    ) -> tuple["Ratio", Draws]:
        """The model and draws of some ``areas``, given their ``rows``, with shared parameters held.

        For each of the world's draws, a Gibbs sampler alternates between the areas' series and the
        surveys' error variances, which are inverse-gamma given the series. ``centres`` has logits
        (draw) that replace some areas' group effects.
        """
        local, held = type(self)(self.spec, rows, self.settings), dict(draws)
        local.centres = {**(self.among(draws, areas, rng).centres or {}), **centres}
        if rows.empty:
            return local, held
        rows = local.rows
        held["source_sd"] = self._source_sd(draws, local._labels["source"], rng)
        data = local.density_data()
        shift, widening = self.bias(draws, rows)
        effects = np.array([local.centres[area] for area in rows["area"]]).T
        expected = draws["coefficient"] @ data["design"][:, : self.n_coefficients].T + shift
        held["residual"] = data["value"] - expected - effects
        source_sd = held["source_sd"][:, data["source"] - 1]
        held["noise"] = squared_scale = data["sampling_variance"] + source_sd**2 + widening
        surveyed, years, cells = cells_of(rows)
        for _ in range(_SWEEPS):
            error = data["value"] - expected - local.departures(held, surveyed, years, rng)[cells].T
            squares = ERROR_DF * squared_scale + error**2
            held["noise"] = squares / rng.chisquare(ERROR_DF + 1, error.shape)
        return local, held

    def among(self, draws: Draws, areas: pd.DataFrame, rng: np.random.Generator) -> "Ratio":
        """The model with these areas' group effects fixed, so that blocks share any new group's."""
        fixed = copy(self)
        fixed.centres = dict(zip(areas["area"], self._centres(draws, areas, rng), strict=True))
        return fixed

    def _centres(self, draws: Draws, areas: pd.DataFrame, rng: np.random.Generator) -> np.ndarray:
        """The sum (area, draw) of region and subregion effects. New groups' come from the prior."""
        if self.centres:
            return np.array([self.centres[area] for area in areas["area"]])
        total = np.zeros((len(areas), len(draws["area_sd"])), np.float32)
        for tier, (name, groups) in enumerate(_groups(areas).items()):
            known = dict(zip(self._labels[name], draws[f"{name}_effect"].T, strict=True))
            for new in sorted(set(groups) - set(known)):
                known[new] = rng.normal(0, draws["group_sd"][:, tier])
            total += np.array([known[group] for group in groups])
        return total

    def _source_sd(self, draws: Draws, sources: pd.Index, rng: np.random.Generator) -> np.ndarray:
        """The error sd (draw, source) of some source types. New types share a draw of the prior."""
        unseen = abs(rng.normal(0, self.priors["error_sd"], len(draws["source_sd"])))
        known = self._labels["source"].get_indexer(sources)  # -1 picks the last column
        return np.column_stack([draws["source_sd"], unseen])[:, known]

    def bias(self, draws: Draws, rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """The effects (draw, row) of the rows' biases: a shift in logits, and a widening.

        The widening is added to the squared scale of the survey's error.
        """
        flagged = flags(rows["biases"])
        shift = draws["shift"] @ flagged[list(SHIFTING)].to_numpy().T
        return shift, draws["bias_sd"] ** 2 @ flagged.to_numpy().T

    def surveyed(
        self,
        draws: Draws,
        ratios: np.ndarray,
        women: np.ndarray,
        rows: pd.DataFrame,
        rng: np.random.Generator,
    ) -> np.ndarray:
        """Draw what ``rows`` would measure (draw, row) of ``ratios``, in samples of ``women``."""
        shift, widening = self.bias(draws, rows)
        source_sd = self._source_sd(draws, pd.Index(rows["source"]), rng)
        return self._measured(ratios, women, shift, source_sd**2 + widening, rng)

    def _measured(
        self,
        ratios: np.ndarray,
        women: np.ndarray,
        shift: Any,
        variance: Any,
        rng: np.random.Generator,
    ) -> np.ndarray:
        """``surveyed``, given the biases' ``shift`` and the ``variance`` beyond that of sampling.

        The fit reads every ratio under ``MARGIN`` as ``MARGIN``. So a draw under it stands for any
        count of women that small, which may be none.
        """
        scale = np.sqrt(sampling_variance(ratios, women) + variance)
        found = expit(logit(ratios) + shift + scale * rng.standard_t(ERROR_DF, ratios.shape))
        few = np.floor(rng.uniform(size=found.shape) * MARGIN * women) / women
        return np.where(found < MARGIN, few, found)


def cells_of(rows: pd.DataFrame) -> tuple[pd.DataFrame, range, tuple[np.ndarray, np.ndarray]]:
    """The areas and years that ``rows`` span, and the rows' indices in a (year, area) array."""
    areas = rows[AREA_COLUMNS].drop_duplicates("area")
    years = range(rows["year"].min(), rows["year"].max() + 1)
    area = pd.Index(areas["area"]).get_indexer(pd.Index(rows["area"]))
    return areas, years, (rows["year"].to_numpy() - years[0], area)


def _groups(areas: pd.DataFrame) -> dict[str, pd.Series]:
    """Each row's region and subregion. The latter is named with its region, to be unique."""
    return {"region": areas["region"], "subregion": areas["region"] + " / " + areas["subregion"]}
