"""Move the parts of a country, draw by draw, until their weighted mean is the country's level.

All parts get the same factor in a draw and year: on the level itself, or on the odds of a share.
So their order stays, and no share leaves its range. For shares, that is iterative proportional
fitting.
"""

import logging
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from btm_pipeline.analysis.expectation import PART_SD
from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.analysis.summaries import DECIMALS
from btm_pipeline.analysis.views import FitView, resized
from btm_pipeline.analysis.weighting import yearly_weights
from btm_pipeline.contract import axes_in, get_indicator, plugin_of
from btm_pipeline.language import Text, advice, joined

log = logging.getLogger(__name__)

_TOLERANCE, _MOST_SWEEPS = 2e-6, 200
#: A move of more than this share of the level, in a year with data, draws a warning.
_LARGE_MOVE = 0.1


class AddedUp(FitView):
    """An update whose parts have weights, and so have all groups of people and add up.

    A part with no survey of a group, such as unmarried women, gets its country's draws of that
    group, with the spread that is usual among parts.

    Args:
        updated: The update.
        base: The fit that it started from, which has any country that the update lacks.
        countries: The country of each part.
        weights: A table of weights that has the parts'.
        whole: The countries that their parts make up. The parts of others are not moved.
    """

    def __init__(
        self,
        updated: Fitted,
        base: Fitted,
        countries: Mapping[str, str],
        weights: pd.DataFrame,
        whole: Sequence[str],
    ) -> None:
        super().__init__(updated)
        self._base, self._countries, self._weights, self._whole = base, countries, weights, whole

    def simulate(self, horizon: int) -> xr.DataArray:
        return self._levels(horizon, self._whole)

    def estimates(self, horizon: int | None = None) -> pd.DataFrame:
        """The estimates, with how far each median was ``moved`` to add up."""
        table = super().estimates(horizon)
        if not self._whole:
            return table
        unmoved = self.summarised(self._levels(int(table["year"].max()), ()), self.areas)
        table = table.assign(moved=(table["q50"] - unmoved["q50"]).round(DECIMALS))
        text, is_large = describe_moves(table, self.training, self.indicator, self.settings)
        log.log(logging.WARNING if is_large else logging.INFO, "%s", text)
        return table

    def _levels(self, horizon: int, whole: Sequence[str]) -> xr.DataArray:
        """The update's levels with every group filled in, and the parts of ``whole`` added up."""
        levels = self._fit.modelled(horizon).copy()
        # Only the parts' shares count here, and those hold in any year.
        women = yearly_weights(self._weights, self.areas, levels["year"].to_numpy(), warn=False)
        for country in dict.fromkeys(self._countries.values()):
            names = [part for part, parent in self._countries.items() if parent == country]
            weights = women.reindex(area=names, fill_value=0)
            if not weights.any():
                continue
            nation = self._nation(country, levels, horizon)
            parts = self._filled(levels.sel(area=names), nation)
            if country in whole:
                shares = (weights / weights.sum("area")).reindex_like(parts, fill_value=0)
                parts = self._raked(parts, nation, shares)
            levels.loc[{"area": names}] = parts
        return levels

    def _nation(self, country: str, levels: xr.DataArray, horizon: int) -> xr.DataArray:
        """A country's levels, with an area axis of length 1, draw for draw with ``levels``."""
        if country in levels["area"]:
            return levels.sel(area=[country])
        nation = resized(self._base.simulate_some([country], horizon), levels.sizes["draw"])
        return nation.reindex(year=levels["year"])

    def _filled(self, parts: xr.DataArray, nation: xr.DataArray) -> xr.DataArray:
        """``parts``, with each series that has no estimates drawn about the nation's."""
        lacking = parts.isel(draw=0).isnull().all("year")
        if not lacking.any():
            return parts
        national, drawn = self._as_shares(nation), parts.copy()
        for i, name in enumerate(parts["area"].to_numpy()):
            rng = np.random.default_rng([self.seed, *name.encode()])
            shape = len(national), 1, 1, *national.shape[3:]
            factors = np.exp(rng.normal(0, PART_SD, shape), dtype=np.float32)
            drawn[:, [i]] = scaled(national, factors, self._is_bounded).reshape(nation.shape)
        return parts.where(~lacking, drawn)

    def _raked(
        self, parts: xr.DataArray, nation: xr.DataArray, shares: xr.DataArray
    ) -> xr.DataArray:
        weights = shares.variable.set_dims(parts.dims).to_numpy().astype(np.float32)
        weights = weights if self.derivation.share_axis else weights[..., None]
        moved = raked(self._as_shares(parts), self._as_shares(nation), weights, self._is_bounded)
        return parts.copy(data=moved.reshape(parts.shape))

    def _as_shares(self, levels: xr.DataArray) -> np.ndarray:
        """Levels as an array whose last axis has the shares of one group, or is of length 1."""
        return levels.to_numpy() if self.derivation.share_axis else levels.to_numpy()[..., None]

    @property
    def _is_bounded(self) -> bool:
        return math.isfinite(get_indicator(self.indicator).ceiling)


def scaled(levels: np.ndarray, factors: np.ndarray, bounded: bool) -> np.ndarray:
    """Levels times factors or, if they are ``bounded`` shares, with their odds so multiplied.

    The last axis has shares of the same people. Their odds are against the people in none of them.

    >>> scaled(np.array([0.5]), np.array([3.0]), bounded=True).item()
    0.75
    """
    product = levels * factors
    return product / (product.sum(-1, keepdims=True) + _rest(levels)) if bounded else product


def raked(parts: np.ndarray, nation: np.ndarray, weights: np.ndarray, bounded: bool) -> np.ndarray:
    """``parts`` (draw, part, ..., share), scaled so that their weighted mean is ``nation``.

    ``weights`` sum to 1 over the parts. Where the nation or a part with weight has no level,
    nothing moves.

    >>> parts, halves = np.array([[[1.0], [3.0]]]), np.array([[[0.5], [0.5]]])
    >>> raked(parts, np.array([[[4.0]]]), halves, bounded=False).ravel().tolist()
    [2.0, 6.0]
    """
    for _ in range(_MOST_SWEEPS):
        mean = np.where(weights > 0, parts * weights, 0).sum(axis=1, keepdims=True)
        known = np.isfinite(mean + nation) & (mean > 0)
        if not (abs(mean - nation)[known] > _TOLERANCE).any():
            break
        factors = np.divide(nation, mean, out=np.ones_like(mean), where=known)
        if bounded:
            factors *= np.where(known, _rest(mean) / _rest(nation), 1)
        parts = scaled(parts, factors, bounded)
    return parts


def _rest(shares: np.ndarray) -> np.ndarray:
    """The share of people who are in none of the ``shares`` along the last axis."""
    return np.maximum(1 - shares.sum(-1, keepdims=True), 1e-7)


def describe_moves(
    estimates: pd.DataFrame,
    training: pd.DataFrame,
    indicator: str,
    settings: Mapping[str, Any] | None = None,
) -> tuple[str, bool]:
    """How far parts were moved to add up, in words, and whether that is far.

    ``estimates`` has the column ``moved``. Only the first series that the parts' data measure is
    described, in the unit that the ``settings`` of its model give.
    """
    about = get_indicator(indicator).adapted(settings or {})
    rows = estimates[estimates.groupby("area")["moved"].transform("any")]
    data = training[training["area"].isin(rows["area"])]
    if rows.empty:
        return Text("The parts add up to their country without being moved."), False
    for axis in axes_in(rows):
        label = next(each for each in about.axes[axis] if each in set(data[axis]))
        rows, data = rows[rows[axis] == label], data[data[axis] == label]
    years = np.unique(rows["year"])
    first, last = (years[abs(years - year).argmin()] for year in data["year"].agg(["min", "max"]))
    observed, words = rows[rows["year"].between(first, last)], about.wording

    def largest(some: pd.DataFrame) -> str:
        row = some.iloc[some["moved"].abs().to_numpy().argmax()]
        move = words.factor * row["moved"], words.decimals, words.change_unit
        return Text("{:+.{}f} {} ({}, {})", *move, row["area"], row["year"])

    series = _series_named({axis: rows[axis].iloc[0] for axis in axes_in(rows)}, indicator)
    text = Text(
        "The parts were moved to add up to their country. The largest move in the years of "
        "their data is {move}",
        move=largest(observed),
    )
    if len(others := rows.drop(observed.index)):
        text += Text(", and in other years {move}", move=largest(others))
    text += Text(", for {series}", series=series) if series else ""
    text += "." + advice(" The column `moved` has every move.")
    is_large = observed["moved"].abs().sum() > _LARGE_MOVE * observed["q50"].sum()
    if is_large:
        text += Text(
            " The parts' data disagree with the country's estimates. Check them and the weights."
        )
    return text, bool(is_large)


def _series_named(labels: Mapping[str, str], indicator: str) -> str:
    """A series: by its axes and labels at the command line, and in words on the page."""
    updater = plugin_of(indicator).updater()
    words = updater.label_words if updater else {}
    return advice(
        ", ".join(f"{axis} {label}" for axis, label in labels.items()),
        joined(", ", (words.get(label, label) for label in labels.values())),
    )
