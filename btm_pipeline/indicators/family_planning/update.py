"""Update a few areas with new surveys and service statistics, under a fit of the world.

Surveys are fitted by sampling those areas alone. Service statistics then choose among the
simulated paths, by importance resampling.
"""

import logging
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from functools import partial
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import softmax

from btm_pipeline.analysis import new_surveys
from btm_pipeline.analysis.fit import SampledFit
from btm_pipeline.analysis.fitted import STATISTICS_COLUMNS, Fitted
from btm_pipeline.analysis.summaries import DECIMALS
from btm_pipeline.analysis.updated import Refit, Sample, UpdatedFit, Updater
from btm_pipeline.analysis.weighting import yearly_weights
from btm_pipeline.analysis.wording import TICK_REGIONS, file_named, listed_areas, quoted_area
from btm_pipeline.data.areas.gazetteer import shown_name
from btm_pipeline.data.cleaning import clean
from btm_pipeline.data.groups import women as women_of
from btm_pipeline.data.options import ReadOptions
from btm_pipeline.data.single_values import read_own
from btm_pipeline.data.tables import AREA_COLUMNS, Dataset
from btm_pipeline.errors import InputError
from btm_pipeline.indicators.family_planning import expectation, service_statistics, wording
from btm_pipeline.indicators.family_planning.derivation import Measures
from btm_pipeline.indicators.family_planning.indicator import FAMILY_PLANNING
from btm_pipeline.indicators.family_planning.labels import EMU
from btm_pipeline.indicators.family_planning.measures import ALL, MODERN, SHARES, SUMS, informative
from btm_pipeline.indicators.family_planning.models.local import LocalGroup
from btm_pipeline.indicators.family_planning.models.whole import FamilyPlanningModel, placed
from btm_pipeline.indicators.family_planning.surveys import SURVEY, side_by_side
from btm_pipeline.language import Text, advice
from btm_pipeline.models.base import Curve
from btm_pipeline.sampling.diagnostics import worst

log = logging.getLogger(__name__)

#: The paths that are simulated from each draw, for service statistics to choose among.
FUTURES = 10
#: With fewer effective paths than this after they have chosen, the user is warned.
FEW_PATHS = 400


def read(given: Path | str | pd.DataFrame, options: ReadOptions) -> Dataset:
    """Read a file or table of new surveys or, if it has a column ``emu``, of service statistics."""
    name = FAMILY_PLANNING.name
    raw = read_own(given, name, options)
    if EMU in raw.frame:
        return service_statistics.read_service_statistics(raw, options)
    return clean(raw, name, options, adding=True)


def prepare(
    fit: Fitted,
    rows: pd.DataFrame,
    countries: dict[str, str],
    replace: bool,
    left_out: Collection[int] = (),
) -> Refit:
    """Check new rows against ``fit``, and give the function that refits their areas alone.

    ``countries`` has the country of each subnational area. An area keeps the fit's surveys, except
    those that the file revises or that are ``left_out``; with ``replace``, one that has new surveys
    keeps none.
    """
    statistics, new = rows[rows["measure"] == EMU], rows[rows["measure"] != EMU]
    new = new_surveys.with_fitted_sources(new, fit.training)
    earlier = fit.training[fit.training["area"].isin(rows["area"])]
    if lacking := sorted(set(statistics["area"]) - set(new["area"]) - set(earlier["area"])):
        raise InputError(
            Text(
                "Service statistics tell only of change, and there is no survey of {areas} to give "
                "the level.",
                areas=listed_areas(lacking),
            )
            + advice(
                " Give one in FILE, and these after --service-statistics.",
                Text(" Give a survey too, and put these under “Service statistics”."),
            )
        )
    dropped, repeated = pd.Series(False, earlier.index), pd.Series(False, new.index)
    if len(new):
        _refuse_unusable(fit, new)
        dropped, repeated = _revised(earlier, new, replace)
    dropped |= earlier.index.isin(list(left_out))
    expectation.check(fit, pd.concat([new[~repeated], statistics]), countries)
    if replace:  # The fit's own surveys are gone, so their repeats are needed.
        repeated[:] = False
    counted = (new[~repeated], earlier[~dropped], earlier[dropped], new[repeated])
    new_surveys.announce(*(len(each.filter(SURVEY).drop_duplicates()) for each in counted))
    new = new[~repeated].reindex(columns=fit.training.columns).astype(fit.training.dtypes)
    new["survey"] += earlier.loc[~dropped, "survey"].to_numpy().max(initial=0)
    training = pd.concat([earlier[~dropped], new], ignore_index=True)
    if strangers := sorted(set(new["area"]) - set(countries) - set(fit.areas["area"])):
        log.warning(
            Text(
                "{areas}: new to the fit, and so starting from what is usual in its region or the "
                "world.",
                areas=listed_areas(strangers),
            )
            + advice(
                " For parts of a country, give --country.",
                TICK_REGIONS,
            )
        )
    changed = set(new["marital"]) | set(earlier.loc[dropped, "marital"])
    lost = earlier[~new_surveys.among(earlier, training, ["area", "marital"])]
    emptied = frozenset(zip(lost["area"], lost["marital"], strict=True))
    cause = advice("With --replace, ", Text("With only your values, ")) if replace else ""
    for area, group in sorted(emptied):
        log.warning(
            Text(
                "{cause}{area} has no survey of {women} left. Their estimates are those of an area "
                "with none. To keep the study's, give them in the file too.",
                cause=cause,
                area=quoted_area(area),
                women=women_of(group),
            )
        )
    statistics = statistics.sort_values("year")
    given = Given(training, changed, statistics, countries, fit.populations, emptied)
    return lambda member, sample: FamilyPlanningUpdate(member, given, sample)


def _refuse_unusable(fit: Fitted, new: pd.DataFrame) -> None:
    """Refuse a new survey that gives no share of women that the fit estimates."""
    observed = fit.training.groupby("marital")["measure"].unique()
    for (_, group, *_), survey in new.groupby(SURVEY):
        if group not in observed:
            raise InputError(
                Text(
                    "The fit has no survey of {women}, so it cannot take any.",
                    women=women_of(str(group)),
                )
            )
        if not set(survey["measure"]) & set(informative(list(observed[str(group)]))):
            file, row = survey.iloc[0][["file", "row"]]
            raise InputError(
                Text(
                    "{file}, row {row}: {measures} alone gives no share of {women} that the study "
                    "estimates. Give their use or unmet need too.",
                    file=file_named(file),
                    row=row,
                    measures=wording.listed(survey["measure"]),
                    women=women_of(str(group)),
                )
            )


def _revised(
    earlier: pd.DataFrame, new: pd.DataFrame, replace: bool
) -> tuple[pd.Series, pd.Series]:
    """Mark the ``earlier`` rows that the file replaces, and the ``new`` that only repeat them."""
    shares = new[new["measure"].isin(SUMS)]
    same = ["area", "marital", "year", "measure"]
    confirmed, repeated = new_surveys.repeats(earlier, shares, same, SURVEY)
    repeated = pd.Series(new_surveys.among(new, shares[repeated], SURVEY), new.index)
    if replace:
        return earlier["area"].isin(new["area"]), repeated
    dropped = new_surveys.among(earlier, new[~repeated], SURVEY[:-1]) & ~confirmed
    lost = earlier[dropped & ~new_surveys.among(earlier, new, [*SURVEY[:-1], "measure"])]
    for (area, group, year, source), old in lost[lost["measure"].isin(SHARES)].groupby(SURVEY[:-1]):
        log.warning(
            Text(
                "The file's {source} of {women} in {area} in {year} replaces the study's, which "
                "also gave {measures}.",
                source=source,
                women=women_of(str(group)),
                area=shown_name(str(area)),
                year=year,
                measures=wording.listed(old["measure"].unique()),
            )
        )
    return dropped, repeated


class Given(NamedTuple):
    """What an update is made from, whichever member of a stack it is applied to."""

    training: pd.DataFrame
    """The areas' surveys, old and new."""
    changed: set[str]
    """The groups of women whose surveys have changed."""
    statistics: pd.DataFrame
    """The service statistics, in order of year."""
    countries: dict[str, str]
    """The country of each subnational area."""
    populations: pd.DataFrame | None
    """The numbers of women, by which the two groups are mixed."""
    emptied: frozenset[tuple[str, str]] = frozenset()
    """The areas and groups of women that have lost all their surveys."""


class FamilyPlanningUpdate(UpdatedFit):
    """Some areas' shares given new data. A group with nothing new keeps the fit's own draws."""

    def __init__(self, fit: SampledFit, given: Given, sample: Sample) -> None:
        super().__init__(fit)
        self._given = given
        self._model = model = cast(FamilyPlanningModel, fit.model)
        self.training, self.derivation = given.training, Measures(given.training, fit.training)
        self.areas = given.training[AREA_COLUMNS].drop_duplicates("area", ignore_index=True)
        if len(given.statistics) and given.statistics["year"].min() < model.first_year:
            raise InputError(
                Text("The service statistics start before {year}.", year=model.first_year)
            )
        with ThreadPoolExecutor(1) as pool:  # One group's ratios are drawn as the next is sampled.
            pending: list[Future[None]] = []
            groups = self._local_groups(
                sample, lambda work: pending.append(pool.submit(copy_context().run, work))
            )
            self._groups = dict(groups)
        for each in pending:
            each.result()
        self._weights: dict[tuple, np.ndarray] = {}
        sampled = [group.fit.diagnostics for group in self._groups.values()]
        self.diagnostics = worst(sampled or [fit.diagnostics])

    def _local_groups(
        self, sample: Sample, later: Callable[[Callable[[], None]], None]
    ) -> Iterator[tuple[str, LocalGroup]]:
        """Refit each group of women that has new surveys, or that service statistics are of."""
        given, model, surveys = self._given, self._model, side_by_side(self.training)
        for name, world in model.groups.items():
            if name in given.changed or given.statistics["marital"].isin([name, ALL]).any():
                rows = surveys[surveys["marital"] == name]
                usable = rows[MODERN].notna() | rows["any"].notna()
                if lost := sorted(set(rows["area"]) - set(rows.loc[usable, "area"])):
                    raise InputError(
                        Text(
                            "No survey of {women} in {areas} gives modern or any use.",
                            women=women_of(name),
                            areas=listed_areas(lost),
                        )
                    )
                if len(rows):
                    rows, draws = placed(name, rows), model.draws_of_group(name, self._fit.draws)
                    yield name, LocalGroup(world, draws, rows, given.countries, sample, later)

    def simulate(self, horizon: int) -> xr.DataArray:
        statistics = self._given.statistics
        last = max([horizon, *statistics["year"]])
        kept = self._kept(last)
        shares = self._refitted(kept, 0)
        if len(statistics):
            informed = kept.sel(area=statistics["area"].unique())
            with ThreadPoolExecutor(2) as pool:  # Each future has its own seed.
                futures = pool.map(partial(self._refitted, informed), range(1, FUTURES + 1))
                paths = xr.concat(list(futures), "draw")
            for area, rows in statistics.groupby("area"):
                chosen = self._chosen(paths.sel(area=[area]), rows, shares.sizes["draw"])
                shares.loc[{"area": area}] = paths.sel(area=area)[chosen]
        return shares.sel(year=slice(None, horizon))

    def _kept(self, horizon: int) -> xr.DataArray:
        """The base fit's shares (draw, area, year, marital, measure), where they are still needed.

        They are left empty for subnational areas, and for areas whose groups are all refitted.
        """
        model, names = self._model, self.areas["area"]
        shares = model.empty(self._fit.draws, self.areas, horizon)
        refitted = [set(group.areas["area"]) for group in self._groups.values()]
        settled = set.intersection(*refitted) if len(refitted) == len(model.groups) else set()
        left = self.areas[~names.isin([*settled, *self._given.countries])]
        fitted = left["area"].isin(self._fit.areas["area"])
        if fitted.any():
            alone = left.loc[fitted, "area"].tolist()
            shares.loc[{"area": alone}] = self._fit.simulate_some(alone, horizon)
        if not fitted.all():
            cells = {"area": left.loc[~fitted, "area"].to_numpy()}
            shares.loc[cells] = self._fit.unsurveyed(left[~fitted], horizon)
        for area, group in sorted(self._given.emptied):
            unknown = self.areas[names == area].assign(area="")
            drawn = self._fit.unsurveyed(unknown, horizon).sel(area="", marital=group)
            shares.loc[{"area": area, "marital": group}] = drawn.to_numpy()
        return shares

    def _refitted(self, kept: xr.DataArray, future: int) -> xr.DataArray:
        """``kept``, with newly simulated shares for the refitted groups. ``future`` seeds them."""
        shares, years = kept.copy(), range(kept["year"].item(0), kept["year"].item(-1) + 1)
        for name, group in self._groups.items():
            areas = group.areas[group.areas["area"].isin(kept["area"].to_numpy())]
            if len(areas):
                rng = np.random.default_rng([self.seed, future, *name.encode()])
                drawn = [each.T for each in group.shares(group.draws, areas, years, rng)]
                cells = {"area": areas["area"].to_numpy(), "marital": name}
                shares.loc[cells] = np.stack(drawn, -1)
        return shares

    def _chosen(self, paths: xr.DataArray, statistics: pd.DataFrame, count: int) -> np.ndarray:
        """Resample ``count`` of an area's ``paths`` by the likelihood of its service statistics.

        The result holds their positions along ``draw``.
        """
        area, women = paths["area"].item(), None
        if self._given.populations is not None:
            women = yearly_weights(self._given.populations, self.areas, paths["year"].to_numpy())
            women = women.reindex(area=[area], fill_value=0)
        total, compared = np.zeros(paths.sizes["draw"]), {}
        for (group, source), series in statistics.groupby(["marital", "source"]):
            labels = {"marital": [str(group)], "measure": [MODERN]}
            modern = self.derivation.levels(paths, women, labels)
            modern = modern.sel(year=series["year"].to_numpy())
            if modern.isnull().any():
                raise InputError(
                    Text(
                        "The service statistics of {area} are of {women}, for whom it has no "
                        "estimates. Those of all women need both groups' surveys and numbers.",
                        area=quoted_area(area),
                        women=women_of(str(group)),
                    )
                )
            compared[area, str(group), str(source)] = pair = (
                series,
                modern.to_numpy()[:, 0, :, 0, 0],
            )
            total += service_statistics.log_likelihood(*pair)
        weights = softmax(total)
        for name, pair in compared.items():
            self._weights[name] = service_statistics.weights_of_changes(*pair, weights)
        if (effective := 1 / (weights**2).sum()) < FEW_PATHS:
            log.warning(
                Text(
                    "The service statistics of {area} are far from what its surveys suggest. The "
                    "estimates rest on about {n} simulated paths, so their intervals are rough.",
                    area=quoted_area(area),
                    n=int(effective),
                )
            )
        evenly = (np.random.default_rng(self.seed).permutation(count) + 0.5) / count
        return np.searchsorted(weights.cumsum(), evenly)

    def service_statistics(self) -> pd.DataFrame:
        if (statistics := self._given.statistics).empty:
            return super().service_statistics()
        self.modelled(int(statistics["year"].max()))  # Simulating finds the weights.
        tables = [
            series.assign(change=series["value"].diff(), weight=np.r_[np.nan, self._weights[name]])
            for name, series in statistics.groupby(service_statistics.SERIES)
        ]
        table = pd.concat(tables, ignore_index=True).assign(measure=MODERN)
        columns = [*STATISTICS_COLUMNS[:3], "marital", "measure", *STATISTICS_COLUMNS[3:]]
        return table[columns].round(DECIMALS)

    @property
    def posterior(self) -> xr.DataTree:
        """The posterior of the model of modern use, under the name of each refitted group."""
        return xr.DataTree.from_dict({k: group.fit.posterior for k, group in self._groups.items()})

    def curves(self) -> Iterator[Curve]:
        """The transition functions of the base's first group of women, if that was refitted."""
        first = self._groups.get(next(iter(self._model.groups)))
        return first.fit.curves() if first else iter(())


UPDATER = Updater(prepare, read, takes_service_statistics=True, label_words=wording.LABELS)
