"""The areas that aggregates are made of, with their levels and weights."""

import logging
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.analysis.memberships import Groups, Membership, memberships
from btm_pipeline.analysis.weighting import yearly_weights
from btm_pipeline.analysis.wording import listed_areas
from btm_pipeline.contract import axes_in, get_indicator
from btm_pipeline.data.areas import gazetteer
from btm_pipeline.data.areas.un_groups import UnGroup, usual_groups
from btm_pipeline.data.tables import AREA_COLUMNS
from btm_pipeline.errors import InputError
from btm_pipeline.language import Text, advice

log = logging.getLogger(__name__)


class Unweighted(InputError):
    """No area of the study has both a weight and estimates, so there is nothing to average."""


class Pool:
    """A fit's areas, the others that its aggregates cover, and the aggregates that they form.

    The arguments are those of ``aggregate``. ``areas`` then lacks the places that have neither
    data nor people. Nothing is simulated until ``levels`` is called.
    """

    def __init__(
        self,
        fit: Fitted,
        areas: pd.DataFrame,
        weights: pd.DataFrame,
        groups: Groups | None = None,
        predict_others: bool = True,
        un_groups: Sequence[UnGroup] | None = None,
    ) -> None:
        self.fit, self.weights = fit, weights
        predicts = get_indicator(fit.indicator).predicts_unseen
        self.predict_others = predict_others and predicts
        areas = pd.concat([areas, fit.areas]).drop_duplicates("area", ignore_index=True)
        others = _only_weighted(weights, areas, self.predict_others)
        areas = pd.concat([areas, others], ignore_index=True)
        unseen = areas.loc[~areas["area"].isin(fit.areas["area"]), AREA_COLUMNS]
        empty = _with_no_people(unseen, weights)
        self.areas = areas[~areas["area"].isin(empty)].reset_index(drop=True)
        # A user's group may list an empty place, which then counts for nothing.
        found = memberships(areas, groups or {}, usual_groups() if un_groups is None else un_groups)
        found = [each._replace(areas=[a for a in each.areas if a not in empty]) for each in found]
        self.memberships = [each for each in found if each.areas]
        if fit.save_update and len(ignored := unseen[~unseen["area"].isin(empty)]):
            log.warning(
                Text(
                    "An update has only its own areas, so the aggregates ignore what its base "
                    "knows of {areas}.",
                    areas=listed_areas(ignored["area"]),
                ),
            )
        if not self.predict_others:
            unseen = unseen[~unseen["area"].isin(others["area"]) & predicts]
        # Areas share one stream of random numbers, so the empty places are simulated and dropped:
        # which places count as empty then has no bearing on the others' estimates.
        self._simulated = unseen.reset_index(drop=True)
        self.unseen = unseen[~unseen["area"].isin(empty)].reset_index(drop=True)

    def levels(
        self,
        horizon: int | None,
        groups: Sequence[Membership],
        kept: Collection[str] = (),
        *,
        warn: bool = True,
        summarise_unseen: bool = False,
    ) -> "Levels":
        """Simulate the areas up to ``horizon``, and add each to its ``groups`` as it comes.

        Only the draws of the areas in ``kept`` are held. ``warn`` is as for ``yearly_weights``.
        ``summarise_unseen`` also gives the estimates of the areas that the fit lacks.
        """
        blocks = self.fit.modelled_blocks(horizon)
        first = next(blocks)
        years, unseen = first["year"].to_numpy(), first.isel(area=slice(0)).copy()
        women = yearly_weights(self.weights, self.areas, years, warn=warn)
        if len(self.unseen):
            unseen = self.fit.unsurveyed(self._simulated, int(years[-1]))
        unsurveyed = self.fit.summarised(unseen, self.unseen) if summarise_unseen else None
        sums, known = _Sums(groups, women), []
        by_area: dict[str, xr.DataArray] = {}

        def add(block: xr.DataArray) -> None:
            known.append(block[0].notnull().all(axes_in(block.dims)))
            sums.add(block, known[-1])
            for area in block.indexes["area"].intersection(list(kept)):
                by_area[area] = block.sel(area=area, drop=True)

        add(first)
        del first
        add(unseen)
        del unseen  # It is half as large as all the sums.
        for block in blocks:
            add(block)
        estimated = xr.concat(known, "area")
        _require_whole(estimated.sel(area=estimated["area"].isin(women["area"])))
        estimated = estimated.reindex(area=women["area"], fill_value=False)
        return Levels(sums.by_group, by_area, unsurveyed, women, estimated)


class _Sums:
    """Each group's sum of its areas' series times their weights, by the group's scope and name."""

    def __init__(self, groups: Sequence[Membership], women: xr.DataArray) -> None:
        self.by_group: dict[tuple[str, str], xr.DataArray] = {}
        self._women, self._groups_of = women, defaultdict(list)
        for group in groups:
            for area in women.indexes["area"].intersection(group.areas):
                self._groups_of[area].append((group.scope, group.name))

    def add(self, block: xr.DataArray, estimated: xr.DataArray) -> None:
        """Add a block's areas, in the years in which they are ``estimated``."""
        if not any(area in self._groups_of for area in block.indexes["area"]):
            return
        weights = self._women.reindex_like(block, fill_value=0).where(estimated, 0).fillna(0)
        factors = weights.variable.set_dims(block.dims).to_numpy()
        like = block.isel(area=0, drop=True)
        for i, area in enumerate(block.indexes["area"]):
            levels = block.data[:, i]
            levels = np.nan_to_num(levels) if np.isnan(levels.sum()) else levels
            weighted = levels * factors[:1, i].astype(float)
            for group in self._groups_of.get(area, ()):
                if group in self.by_group:
                    self.by_group[group].data += weighted
                else:
                    self.by_group[group] = like.copy(data=weighted.copy("K"))


@dataclass(frozen=True, eq=False)
class Levels:
    """Draws of the model's series in a pool's groups and areas, and the areas' weights.

    Attributes:
        sums: By scope and name, each group's weighted sum of its series (draw, year, further axes).
        by_area: The series of the areas that were asked for.
        unsurveyed: The estimates of the areas that the fit lacks, if they were asked for.
        women: The weights (area, year, any further axis) of the areas that have any.
        estimated: Whether each of those areas has all its series in each year.
    """

    sums: dict[tuple[str, str], xr.DataArray]
    by_area: dict[str, xr.DataArray]
    unsurveyed: pd.DataFrame | None
    women: xr.DataArray
    estimated: xr.DataArray

    def weighted(self, group: Membership) -> pd.Index:
        """The areas of a group that have a weight."""
        return self.women.indexes["area"].intersection(group.areas)

    def counted(self, group: Membership) -> xr.DataArray:
        """The weights of the areas that count in a group, with 0 where one has no estimate."""
        used = self.women.where(self.estimated, 0).sel(area=self.weighted(group))
        return used.isel(area=(used > 0).any(used.dims[1:]).to_numpy())

    def mean(self, group: Membership) -> xr.DataArray:
        """The weighted mean of the areas that count in a group, or 0 where none does."""
        summed = self.sums[group.scope, group.name]
        women = self.counted(group).sum("area").reindex_like(summed, fill_value=0)
        return summed / women.where(women > 0, np.inf)


def _with_no_people(unseen: pd.DataFrame, weights: pd.DataFrame) -> set[str]:
    """The uninhabited places among some areas with no data, unless a weight gives them people."""
    counted = weights[weights["weight"] > 0]
    peopled = unseen["area_code"].isin(counted["area_code"]) | unseen["area"].isin(counted["area"])
    return {
        area for code, area, *_ in unseen[~peopled].to_numpy() if gazetteer.is_uninhabited(code)
    }


def _require_whole(estimated: xr.DataArray) -> None:
    """Name the areas that no year of ``estimated`` (area, year) has all the series of."""
    lacking = estimated["area"][~estimated.any("year")].to_numpy().tolist()
    why = Text("Some groups of people have no estimates in {areas}", areas=listed_areas(lacking))
    if lacking and len(lacking) == len(estimated):
        raise Unweighted(why + Text(", so there are no aggregates."))
    if lacking:
        log.warning(why + Text(", which the aggregates therefore leave out."))


def _only_weighted(weights: pd.DataFrame, areas: pd.DataFrame, predicted: bool) -> pd.DataFrame:
    """The areas that have a weight and are neither among ``areas`` nor a country of theirs."""
    if "region" not in weights:
        return areas[:0]
    countries = areas.reindex(columns=["country"])["country"]
    known = weights["area"].isin([*areas["area"], *countries])
    known |= weights["area_code"].isin(areas["area_code"].dropna())
    nations = [gazetteer.by_name(name) for name in countries.dropna().unique()]
    known |= weights["area_code"].isin([nation.code for nation in nations if nation])
    more = weights.loc[~known & (weights["weight"] > 0), AREA_COLUMNS].drop_duplicates("area")
    regions = areas.drop_duplicates("subregion").set_index("subregion")["region"]
    more["region"] = more["subregion"].map(regions).fillna(more["region"])
    if countries.notna().all() and countries.nunique() == 1:  # a study of one country's parts
        more = more[more["area_code"].isna()].assign(
            **areas.iloc[0][["country", "region", "subregion"]]
        )
    if len(more):
        fate = (
            Text("predicted from their subregions")
            if predicted
            else advice("left out", Text("ignored"))
        )
        log.warning(
            Text(
                "{n} area(s) have a weight and no data, so in the aggregates they are {fate}: "
                "{areas}.",
                n=len(more),
                fate=fate,
                areas=listed_areas(more["area"]),
            ),
        )
    return more
