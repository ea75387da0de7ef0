"""Numbers of people or of births, and the change in a level and a number since a year.

A *number* is a level times its area's weight. Weights are taken as exact.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from btm_pipeline.analysis.derivation import Derivation
from btm_pipeline.analysis.fitted import AREAS_AT_ONCE, Fitted
from btm_pipeline.analysis.summaries import QUANTILES, by_label
from btm_pipeline.analysis.views import FitView, only
from btm_pipeline.analysis.weighting import yearly_weights
from btm_pipeline.contract import axes_in, get_indicator
from btm_pipeline.errors import InputError
from btm_pipeline.language import Text
from btm_pipeline.matching import PERIOD, label_of

STATISTICS = ["mean", *QUANTILES]


@dataclass(frozen=True, eq=False)
class Counter:
    """Turns levels into numbers, as the indicator's ``Counting`` says.

    Args:
        indicator: The indicator's name.
        weights: A table of weights.
        unit: What the numbers count, such as ``women`` or ``births``.
        factor: The number that a level of 1 gives at a weight of 1.
        last_year: The last year that has numbers, if not all do.
    """

    indicator: str
    weights: pd.DataFrame
    unit: str
    factor: float = 1
    last_year: int | None = None

    @property
    def is_standard(self) -> bool:
        """Whether the numbers count what the indicator's usually do."""
        counting = get_indicator(self.indicator).counting
        return counting is not None and counting.unit == self.unit

    def multipliers(
        self, areas: pd.DataFrame, years: np.ndarray, derivation: Derivation
    ) -> xr.DataArray:
        """What to multiply levels by (area, year, further axes). NaN where they have no number."""
        women = derivation.totals(yearly_weights(self.weights, areas, years))
        women = women.where(women > 0).reindex(area=areas["area"].to_numpy(dtype=object))
        if axes := get_indicator(self.indicator).axes:
            labels = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
            counted = derivation.is_counted(labels.to_frame()).to_xarray()
            women = women.reindex_like(counted) * counted.where(counted)
        return (self.factor * women).where(women["year"] <= (self.last_year or np.inf))

    def table(self, estimates: pd.DataFrame, derivation: Derivation) -> pd.DataFrame:
        """The table ``numbers``. Weights are exact, so the quantiles of ``estimates`` scale."""
        areas = estimates[["area_code", "area"]].drop_duplicates("area")
        multipliers = self.multipliers(areas, np.unique(estimates["year"]), derivation)
        cell = ["area", "year", *axes_in(estimates)]
        by_cell = multipliers.transpose(*cell).to_series().rename("multiplier")
        rows = estimates.join(by_cell, on=cell).dropna(subset="multiplier")
        numbers = rows[STATISTICS].mul(rows["multiplier"], axis=0).round(2)
        return (
            rows[["area_code", *cell]].join(numbers).assign(unit=self.unit).reset_index(drop=True)
        )


class Counted(FitView):
    """A fit that publishes numbers in place of levels, so that a target can be a number."""

    def __init__(self, fit: Fitted, counter: Counter) -> None:
        super().__init__(fit)
        self.counter = counter

    def only(self, areas: Sequence[str | int]) -> "Counted":
        """The numbers of some areas alone, as ``views.only`` gives their levels."""
        return Counted(only(self._fit, areas), self.counter)

    def published(
        self,
        modelled: xr.DataArray,
        areas: pd.DataFrame,
        labels: Mapping[str, str] | None = None,
        at_once: int = AREAS_AT_ONCE,
    ) -> Iterator[xr.DataArray]:
        years = self.modelled(modelled["year"].max().item())["year"].to_numpy()
        multipliers = self.counter.multipliers(areas, years, self.derivation)
        for levels in self._fit.published(modelled, areas, labels, at_once):
            yield levels * multipliers.reindex_like(levels)


def progress(
    fit: Fitted,
    since: int,
    horizon: int,
    counter: Counter | None = None,
    labels: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """The change from the year ``since``, or its period, to each later one, taken draw by draw.

    ``mean`` to ``q975`` are of the change in the level, and ``number_mean`` to ``number_q975`` of
    that in the number, which needs a ``counter``.

    >>> table = progress(fit, 2013, 2030).query("area == 'Kenya'")
    >>> table["year"].tolist(), bool((table["q50"] < 0).all())
    ([2018, 2023, 2028], True)
    """
    modelled = fit.modelled(horizon)
    years = modelled["year"].to_numpy()
    asked, since = since, label_of(since, int(years[0]), int(np.diff(years).min(initial=PERIOD)))
    if since not in years[:-1]:
        raise InputError(
            Text(
                "The estimates run from {first} to {last}, so show no change since {asked}.",
                first=years[0],
                last=years[-1],
                asked=asked,
            )
        )
    multipliers = counter.multipliers(fit.areas, years, fit.derivation) if counter else None

    def change(values: xr.DataArray) -> pd.DataFrame:
        return by_label(values.isel(year=slice(1, None)) - values.isel(year=0, drop=True))

    tables = []
    for levels in fit.published(modelled.sel(year=slice(since, None)), fit.areas, labels):
        table = change(levels)
        if multipliers is not None:
            numbers = change(levels * multipliers.reindex_like(levels))[STATISTICS]
            table = table.join(numbers.round(2).add_prefix("number_"))
        tables.append(table.dropna(subset="mean"))
    table = fit.areas[["area_code", "area"]].merge(pd.concat(tables), on="area")
    table.insert(list(table).index("mean"), "since", since)
    return table.assign(unit=counter.unit) if counter else table
