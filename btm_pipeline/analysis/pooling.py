"""The areas that aggregates are made of, with their levels and weights."""

import logging
from collections.abc import Sequence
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

    def levels(self, horizon: int | None, *, warn: bool = True) -> "Levels":
        """Simulate the areas up to ``horizon``. ``warn`` is as for ``yearly_weights``."""
        modelled = self.fit.modelled(horizon)
        years = modelled["year"].to_numpy()
        women = yearly_weights(self.weights, self.areas, years, warn=warn)
        parts = [modelled]
        if len(self.unseen):
            parts.append(self.fit.unsurveyed(self._simulated, int(years[-1])))
        by_area = {
            name: each.sel(area=name, drop=True) for each in parts for name in each["area"].values
        }
        estimated = xr.concat([each[0].notnull().all(axes_in(each.dims)) for each in parts], "area")
        _require_whole(estimated.sel(area=estimated["area"].isin(women["area"])))
        estimated = estimated.reindex(area=women["area"], fill_value=False)
        unseen = parts[-1].isel(area=slice(len(self._simulated) if len(self.unseen) else 0))
        return Levels(by_area, unseen, women, estimated)


@dataclass(frozen=True, eq=False)
class Levels:
    """Draws of the model's series in a pool's areas, and the areas' weights.

    Attributes:
        by_area: Each area's series (draw, year, further axes).
        unseen: The series (draw, area, year, further axes) of the areas that the fit lacks.
        women: The weights (area, year, any further axis) of the areas that have any.
        estimated: Whether each of those areas has all its series in each year.
    """

    by_area: dict[str, xr.DataArray]
    unseen: xr.DataArray
    women: xr.DataArray
    estimated: xr.DataArray

    def weighted(self, group: Membership) -> pd.Index:
        """The areas of a group that have a weight."""
        return self.women.indexes["area"].intersection(group.areas)

    def counted(self, group: Membership) -> xr.DataArray:
        """The weights of the areas that count in a group, with 0 where one has no estimate."""
        used = self.women.where(self.estimated, 0).sel(area=self.weighted(group))
        return used.isel(area=(used > 0).any(used.dims[1:]).to_numpy())

    def mean(self, weights: xr.DataArray) -> xr.DataArray:
        """The mean of the areas that have ``weights``, added one by one so that none is copied."""
        like = self.by_area[weights["area"].item(0)]
        shares = (weights / weights.sum("area")).fillna(0).reindex_like(like, fill_value=0)
        mean = np.zeros_like(like, dtype=float)
        for area in weights["area"].to_numpy():
            share = shares.sel(area=area).variable.set_dims(like.dims).to_numpy()
            levels = self.by_area[area].to_numpy()
            mean += (np.nan_to_num(levels) if np.isnan(levels.sum()) else levels) * share
        return like.copy(data=mean)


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
