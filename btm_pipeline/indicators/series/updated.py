"""An update of a series: some areas' trajectories, given new values and a base fit's draws."""

from collections.abc import Iterator
from typing import cast

import numpy as np
import pandas as pd
import xarray as xr

from btm_pipeline.analysis.fit import SampledFit
from btm_pipeline.analysis.updated import UpdatedFit
from btm_pipeline.data.tables import AREA_COLUMNS
from btm_pipeline.indicators.series import measuring
from btm_pipeline.indicators.series.amending import amended
from btm_pipeline.indicators.series.models.model import SeriesModel
from btm_pipeline.matching import PERIOD
from btm_pipeline.models.base import Curve, area_rng


class SeriesUpdate(UpdatedFit):
    """Some areas' levels given new values, under the base fit's parameters. Nothing is sampled.

    A country's exact values are written into its series (``amending``), which is then projected as
    in a refit. The paths are moved to agree with any other values (``measuring``).

    ``rows`` are the new values as read, each with its country in ``nation``. ``replace`` sets the
    study's own values of the countries aside.
    """

    def __init__(self, fit: SampledFit, rows: pd.DataFrame, replace: bool) -> None:
        super().__init__(fit)
        base = cast(SeriesModel, fit.model)
        is_national, fits = rows["area"] == rows["nation"], rows["periodic"] != base.panel.by_year
        is_written = is_national & ((rows["se"].isna() & fits) | replace)
        self.model, self._left = amended(base, rows[is_written], replace), rows[~is_written]
        self._nations = list(rows["nation"].unique())
        self.areas = rows[AREA_COLUMNS].drop_duplicates("area", ignore_index=True)

        # A new value of single years has no `single_years`, and is shown at its own date.
        columns = [*AREA_COLUMNS, "year", "value", "se", "source", *base.indicator.axes]
        new = rows[columns].assign(step=base.panel.step)
        is_period = rows["periodic"].astype(bool) & (not base.panel.by_year)
        new["single_years"] = pd.Series("", rows.index).where(is_period)
        kept = fit.training[fit.training["area"].isin([] if replace else rows["area"])]
        same = ["area", "year", *base.indicator.axes]
        overwritten = new[is_written & (base.panel.grain == base.panel.step)]
        is_gone = kept.set_index(same).index.isin(overwritten.set_index(same).index)
        self.training = pd.concat([kept[~is_gone].filter(new.columns), new], ignore_index=True)
        self._doubt_last_values()

    def _doubt_last_values(self) -> None:
        """Give a revision error to each country that has a survey among its estimates."""
        model, panel, left = self.model, self.model.panel, self._left
        surveys = left[left["area"] == left["nation"]]
        areas = model.indices(surveys["area"])
        inside = surveys["start"].to_numpy() < panel.years[panel.last[areas]] + panel.grain / 2
        self._reopened = surveys[inside].groupby("area")["start"].min()
        if inside.any():
            self.model, scales = model.with_rows(model.training), model.revisions.level.copy()
            least = measuring.REOPENED_SD * model.span.typical
            scales[areas[inside]] = np.maximum(scales[areas[inside]], least)
            self.model.revisions = model.revisions._replace(level=scales)

    def simulate(self, horizon: int) -> xr.DataArray:
        model, left, names = self.model, self._left, self.areas["area"].tolist()
        plain = [area for area in names if area not in set(left["area"])]
        paths = (
            [model.trajectories_alone(self._fit.draws, plain, horizon, self.seed)] if plain else []
        )
        if len(left):
            paths += self._measured(max(horizon, int(left["end"].max())) + PERIOD)
        levels = xr.concat(paths, "area", join="outer").sel(area=names, year=slice(None, horizon))
        return levels.transpose("draw", "area", "year", ...).astype(np.float32)

    def _measured(self, last: int) -> Iterator[xr.DataArray]:
        """The levels, up to ``last``, of each area with values that are not in its series."""
        model, panel, left = self.model, self.model.panel, self._left
        nations = list(left["nation"].unique())
        rng = np.random.default_rng(self.seed)
        simulation = model.simulation(self._fit.draws, model.indices(nations), rng)
        calm = left.groupby("nation")["year"].max()[nations].to_numpy()
        labels, levels = simulation.levels(last, panel.grain, calm_until=calm)
        for row, nation in enumerate(nations):
            states, rng = model.scale.states(levels[:, row]), area_rng(self.seed, nation)
            if len(own := left[left["area"] == nation]):
                states = states + self._past_errors(nation, labels, simulation.revised[row], rng)
                states = measuring.given(states, *measuring.measured(model, own, labels), rng)
                yield self._by_period(nation, labels, states)
            parts = left[(left["nation"] == nation) & (left["area"] != nation)]
            for part, rows in parts.groupby("area"):
                since = model.period_of(labels) >= model.period_of(int(rows["start"].min()))
                rng = area_rng(self.seed, str(part))
                moved = measuring.part_of(model, states[:, since], labels[since], rows, rng)
                yield self._by_period(str(part), labels[since], moved)

    def _past_errors(
        self, area: str, labels: np.ndarray, revised: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Errors (draw, period, 1) of a country's estimates, from its first new survey's year on.

        They run back from ``revised`` (draw), the error of the last, which its future has already.
        """
        model, errors = self.model, np.zeros((len(revised), len(labels), 1))
        if area in self._reopened:
            grain, last = (
                model.panel.grain,
                model.panel.years[model.panel.last[model.indices([area])]],
            )
            years = np.flatnonzero(
                (labels > self._reopened[area] - grain) & (labels <= last + grain // 2)
            )
            kept = model.revisions.carried_back ** (grain / PERIOD)
            sd = revised.std() * np.sqrt(1 - kept**2)
            errors[:, years[::-1], 0] = measuring.wandering(revised, len(years), kept, sd, rng)
        return errors

    def _by_period(self, area: str, labels: np.ndarray, states: np.ndarray) -> xr.DataArray:
        """One area's levels in the study's periods, from its states (draw, label, sex)."""
        model = self.model
        levels = model.labelled(model.scale.levels(states)[:, None], labels, [area])
        if model.panel.grain == model.panel.step:
            return levels
        return levels.assign_coords(year=model.period_of(labels)).groupby("year").mean()

    @property
    def posterior(self) -> xr.DataTree:
        return self._fit.posterior

    def curves(self) -> Iterator[Curve]:
        names = set(self.areas["area"])
        return (each for each in self._fit.curves() if each.scope == "area" and each.name in names)
