"""A fit whose areas are aggregates, so that a target can be asked of a region or a group."""

import logging
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from btm_pipeline.analysis.memberships import Membership
from btm_pipeline.analysis.pooling import Levels, Pool, Unweighted
from btm_pipeline.analysis.views import FitView
from btm_pipeline.analysis.weighting import yearly_weights
from btm_pipeline.contract import axes_in
from btm_pipeline.data.tables import AREA_COLUMNS
from btm_pipeline.language import Text
from btm_pipeline.matching import PERIOD, label_of

log = logging.getLogger(__name__)


class Totals(FitView):
    """Some ``groups`` of a pool as if they were areas, beside some of its fit's own ``areas``.

    A group has no observations. Its rows of ``training`` only hold the year of its members' last.
    """

    def __init__(
        self, pool: Pool, groups: Sequence[Membership], areas: Sequence[str], horizon: int
    ) -> None:
        super().__init__(fit := pool.fit)
        self._pool, self._groups, self._own, self._horizon = pool, groups, list(areas), horizon
        named = pd.DataFrame({"area": [group.name for group in groups]})
        own = fit.areas.set_index("area", drop=False).loc[self._own, AREA_COLUMNS]
        self.areas = pd.concat([named, own], ignore_index=True)[AREA_COLUMNS]
        rows = [fit.training[fit.training["area"].isin(areas)], *map(self._last_rows, groups)]
        self.training = pd.concat(rows, ignore_index=True)
        if self.populations is not None:
            self.populations = self.weights
        for group in groups:
            self._require_women(group)

    @cached_property
    def weights(self) -> pd.DataFrame:
        """The pool's table of weights, with the yearly sums of each group's counted areas."""
        labels = self._levels.women["year"].to_numpy()
        step = int(np.diff(labels).min(initial=PERIOD))
        years = np.arange(labels[0] - step + 1, labels[-1] + step)
        periods = np.clip([label_of(y, labels[0], step) for y in years], labels[0], labels[-1])
        estimated = self._levels.estimated.sel(year=periods).assign_coords(year=years)
        women = yearly_weights(self._pool.weights, self._pool.areas, years, warn=False) * estimated
        tables = [self._pool.weights[~self._pool.weights["area"].isin(self._names)]]
        for group in self._groups:
            total = women.sel(area=self._levels.weighted(group)).sum("area")
            tables.append(total.to_dataframe("weight").reset_index().assign(area=group.name))
        return pd.concat(tables, ignore_index=True)

    def simulate(self, horizon: int) -> xr.DataArray:
        levels = self._levels
        if horizon > self._horizon:
            levels = self._pool.levels(horizon, self._groups, self._own)
        series = []
        for group in self._groups:
            counted = levels.counted(group)
            mean = levels.mean(group).astype(np.float32)
            series.append(mean.where(counted.sum("area") > 0))
        series += [levels.by_area[area] for area in self._own]
        stacked = xr.concat(series, "area").assign_coords(area=self.areas["area"].to_numpy(object))
        return stacked.transpose("draw", "area", ...)

    def survey_weights(self) -> np.ndarray:
        own = self._fit.survey_weights()[self._fit.training["area"].isin(self._own)]
        return np.pad(own, (0, len(self.training) - len(own)), constant_values=1)

    @cached_property
    def _levels(self) -> Levels:
        return self._pool.levels(self._horizon, self._groups, self._own, warn=False)

    @property
    def _names(self) -> list[str]:
        return [group.name for group in self._groups]

    def _last_rows(self, group: Membership) -> pd.DataFrame:
        """For each series, a row with no value at the year of the group's last observation."""
        rows = self._fit.training
        within = rows[rows["area"].isin(group.areas)]
        last = (within if len(within) else rows).sort_values("year", kind="stable")
        last = last.assign(area=group.name, area_code=None, value=np.nan, se=np.nan)
        return last.drop_duplicates(["area", *axes_in(rows)], keep="last").astype(rows.dtypes)

    def _require_women(self, group: Membership) -> None:
        """Refuse a group of which no area counts, and warn if a weighted one does not."""
        weighted, counted = len(self._levels.weighted(group)), len(self._levels.counted(group))
        if not counted:
            raise Unweighted(
                Text("No area of {group} has both a weight and an estimate.", group=group.name)
            )
        if counted < weighted:
            log.warning(
                Text(
                    "{group} is here only the {n} of its {all} areas that have estimates.",
                    group=group.name,
                    n=counted,
                    all=weighted,
                )
            )
