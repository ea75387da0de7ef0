"""A country's own round: its new surveys and service statistics, under a fit of the world."""

import logging
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import softmax

from btm_pipeline.analysis.amended import Amended
from btm_pipeline.analysis.fit import Fit
from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.analysis.weighting import yearly_weights
from btm_pipeline.data.cells.text import listing, quoted
from btm_pipeline.data.cleaning import clean
from btm_pipeline.data.options import ReadOptions
from btm_pipeline.data.single_values import read_own
from btm_pipeline.data.tables import AREA_COLUMNS, Dataset
from btm_pipeline.errors import InputError
from btm_pipeline.indicators.family_planning import service_statistics
from btm_pipeline.indicators.family_planning.derivation import Measures
from btm_pipeline.indicators.family_planning.indicator import FAMILY_PLANNING
from btm_pipeline.indicators.family_planning.labels import EMU
from btm_pipeline.indicators.family_planning.measures import ALL, MODERN
from btm_pipeline.indicators.family_planning.models.group import SPLIT
from btm_pipeline.indicators.family_planning.models.local import LocalGroup
from btm_pipeline.indicators.family_planning.models.whole import FamilyPlanningModel, placed
from btm_pipeline.indicators.family_planning.surveys import SURVEY, side_by_side
from btm_pipeline.models.base import Curve, Model
from btm_pipeline.sampling.diagnostics import worst

log = logging.getLogger(__name__)

#: Service statistics choose among this many futures of each draw.
FUTURES = 10
#: With fewer effective paths than this after they have chosen, the user is warned.
FEW_PATHS = 400

Sample = Callable[[Model], Fit]


def read(given: Path | str | pd.DataFrame, options: ReadOptions) -> Dataset:
    """Surveys, or service statistics if the file has a column ``emu``."""
    name = FAMILY_PLANNING.name
    raw = read_own(given, name, options)
    if EMU in raw.frame:
        return service_statistics.read_service_statistics(raw, options)
    return clean(raw, name, options)


def updater(
    fit: Fitted, rows: pd.DataFrame, countries: dict[str, str], replace: bool
) -> Callable[[Fit], Callable[[Sample], Fitted]]:
    """For ``fit`` or any member of it, the shares of the rows' areas."""
    statistics, new = rows[rows["measure"] == EMU], rows[rows["measure"] != EMU]
    new = new.reindex(columns=fit.training.columns).astype(fit.training.dtypes)
    earlier = fit.training[fit.training["area"].isin(rows["area"])]
    same = SURVEY[:-1] if not replace else ["area"]
    dropped = earlier.set_index(same).index.isin(new.set_index(same).index)
    counts = (
        len(each.drop_duplicates(SURVEY)) for each in (new, earlier[~dropped], earlier[dropped])
    )
    log.info("Surveys: %d from the file and %d from the fit; the file's replace %d more.", *counts)
    training = pd.concat([earlier[~dropped], new], ignore_index=True)
    if lacking := sorted(set(statistics["area"]) - set(training["area"])):
        raise InputError(
            f"Service statistics tell only of change, and there is no survey of {listing(lacking)} "
            "to give the level. Add one."
        )
    if strangers := sorted(set(new["area"]) - set(countries) - set(fit.areas["area"])):
        log.warning(
            "%s: new to the fit, and so starting from what is usual in its region or the world. "
            "For parts of a country, give --country.",
            listing(strangers),
        )
    changed = set(new["marital"]) | set(earlier.loc[dropped, "marital"])
    given = Given(training, changed, statistics.sort_values("year"), countries, fit.populations)
    return lambda member: partial(Update, member, given)


class Given(NamedTuple):
    """The areas' surveys, old and new, and the groups of women whose surveys have changed."""

    training: pd.DataFrame
    changed: set[str]
    statistics: pd.DataFrame
    countries: dict[str, str]
    populations: pd.DataFrame | None


class Update(Amended):
    """A group of women with nothing new keeps the fit's own draws."""

    def __init__(self, fit: Fit, given: Given, sample: Sample) -> None:
        super().__init__(fit)
        self._given = given
        self._model = model = cast(FamilyPlanningModel, fit.model)
        self.training, self.derivation = given.training, Measures(given.training, fit.training)
        self.areas = given.training[AREA_COLUMNS].drop_duplicates("area", ignore_index=True)
        if strays := sorted(given.changed - set(model.groups)):
            raise InputError(f"The fit has no survey of {strays[0]} women, so it cannot take any.")
        if len(given.statistics) and given.statistics["year"].min() < model.first_year:
            raise InputError(f"The service statistics start before {model.first_year}.")
        surveys, self._groups = side_by_side(given.training), {}
        for name, world in model.groups.items():
            if name in given.changed or given.statistics["marital"].isin([name, ALL]).any():
                own, draws = (
                    surveys[surveys["marital"] == name],
                    model.draws_of_group(name, fit.draws),
                )
                usable = own[MODERN].notna() | (own["any"].notna() & (SPLIT in draws))
                if lost := sorted(set(own["area"]) - set(own.loc[usable, "area"])):
                    raise InputError(
                        f"No survey of {name} women in {listing(lost)} gives modern use."
                    )
                if len(own):
                    own = placed(name, own.assign(any=own["any"].where(usable)))
                    self._groups[name] = LocalGroup(world, draws, own, given.countries, sample)
        sampled = [group.fit.diagnostics for group in self._groups.values()]
        self.diagnostics = worst(sampled or [fit.diagnostics])

    def simulate(self, horizon: int) -> xr.DataArray:
        statistics = self._given.statistics
        last = max([horizon, *statistics["year"]])
        kept = self._kept(last)
        shares = self._refitted(kept, 0)
        if len(statistics):
            informed = kept.sel(area=statistics["area"].unique())
            paths = xr.concat([self._refitted(informed, i + 1) for i in range(FUTURES)], "draw")
            for area, own in statistics.groupby("area"):
                chosen = self._chosen(paths.sel(area=[area]), own, shares.sizes["draw"])
                shares.loc[{"area": area}] = paths.sel(area=area)[chosen]
        return shares.sel(year=slice(None, horizon))

    def _kept(self, horizon: int) -> xr.DataArray:
        """The fit's own shares, where they stand. A part of a country has none."""
        model, names = self._model, self.areas["area"]
        shares = model.empty(self._fit.draws, self.areas, horizon)
        refitted = [set(group.areas["area"]) for group in self._groups.values()]
        settled = set.intersection(*refitted) if len(refitted) == len(model.groups) else set()
        left = self.areas[~names.isin([*settled, *self._given.countries])]
        fitted = left["area"].isin(self._fit.areas["area"])
        if fitted.any():
            own = {"area": left.loc[fitted, "area"].to_numpy()}
            shares.loc[own] = self._fit.modelled(horizon).sel(own)
        if not fitted.all():
            own = {"area": left.loc[~fitted, "area"].to_numpy()}
            shares.loc[own] = self._fit.unsurveyed(left[~fitted], horizon)
        return shares

    def _refitted(self, kept: xr.DataArray, future: int) -> xr.DataArray:
        """One future of each draw, with the refitted groups' shares in place of ``kept`` ones."""
        shares, years = kept.copy(), range(kept["year"].item(0), kept["year"].item(-1) + 1)
        for name, group in self._groups.items():
            areas = group.areas[group.areas["area"].isin(kept["area"].to_numpy())]
            if len(areas):
                rng = np.random.default_rng([self.seed, future, *name.encode()])
                own = np.stack(
                    [each.T for each in group.shares(group.draws, areas, years, rng)], -1
                )
                shares.loc[{"area": areas["area"].to_numpy(), "marital": name}] = own
        return shares

    def _chosen(self, paths: xr.DataArray, statistics: pd.DataFrame, count: int) -> np.ndarray:
        """Positions among an area's ``paths``, drawn by the likelihood of its records."""
        area, women = paths["area"].item(), None
        if self._given.populations is not None:
            women = yearly_weights(self._given.populations, self.areas, paths["year"].to_numpy())
            women = women.reindex(area=[area], fill_value=0)
        total = np.zeros(paths.sizes["draw"])
        for (group, _), series in statistics.groupby(["marital", "source"]):
            labels = {"marital": [str(group)], "measure": [MODERN]}
            modern = self.derivation.levels(paths, women, labels).sel(
                year=series["year"].to_numpy()
            )
            if modern.isnull().any():
                raise InputError(
                    f"The service statistics of {quoted(area)} are of {group} women, for whom it "
                    "has no estimates. Those of all women need both groups' surveys and numbers."
                )
            total += service_statistics.log_likelihood(series, modern.to_numpy()[:, 0, :, 0, 0])
        weights = softmax(total)
        if (effective := 1 / (weights**2).sum()) < FEW_PATHS:
            log.warning(
                "The service statistics of %s are far from what its surveys suggest. The estimates "
                "rest on about %d simulated paths, so their intervals are rough.",
                *(quoted(area), effective),
            )
        evenly = (np.random.default_rng(self.seed).permutation(count) + 0.5) / count
        return np.searchsorted(weights.cumsum(), evenly)

    @property
    def posterior(self) -> xr.DataTree:
        """That of modern use by each group that was refitted."""
        return xr.DataTree.from_dict({k: group.fit.posterior for k, group in self._groups.items()})

    def curves(self) -> Iterator[Curve]:
        return next((group.fit.curves() for group in self._groups.values()), iter(()))
