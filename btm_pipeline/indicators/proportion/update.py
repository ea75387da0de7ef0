"""Refit single areas with new surveys, holding what a world fit learnt of all areas."""

import logging
from collections.abc import Collection

import numpy as np
import pandas as pd
import xarray as xr

from btm_pipeline.analysis import expectation, new_surveys
from btm_pipeline.analysis.expectation import ORIGIN, PART_SD, SURVEY_SD
from btm_pipeline.analysis.fit import SampledFit
from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.analysis.updated import Refit, Sample, Updater
from btm_pipeline.analysis.wording import TICK_REGIONS
from btm_pipeline.data.areas.gazetteer import shown_name
from btm_pipeline.data.cleaning import as_known
from btm_pipeline.data.tables import AREA_COLUMNS
from btm_pipeline.errors import InputError
from btm_pipeline.indicators.proportion.models.families import local_class
from btm_pipeline.indicators.proportion.models.world import WorldModel
from btm_pipeline.language import Text, advice

log = logging.getLogger(__name__)


def prepare(
    fit: Fitted,
    surveys: pd.DataFrame,
    countries: dict[str, str],
    replace: bool,
    left_out: Collection[int] = (),
) -> Refit:
    """Check new surveys against ``fit``, and give the function that samples their areas alone.

    ``countries`` has the country of each subnational area. An area keeps the fit's surveys, except
    those that the file revises or that are ``left_out``; with ``replace`` it keeps none.
    """
    for area, region in surveys[["area", "region"]].drop_duplicates("area").to_numpy():
        if area in countries or area in set(fit.areas["area"]):
            continue
        if region in set(fit.areas["region"]):
            log.info(
                Text(
                    "{area} is new to the fit, and starts from what is usual in its region.",
                    area=shown_name(area),
                )
            )
        else:
            log.warning(
                Text(
                    "{area} is in none of the fit's regions, and starts from what is usual in the "
                    "world.",
                    area=shown_name(area),
                )
                + advice(
                    " If it is part of a country, say so with --country.",
                    TICK_REGIONS,
                )
            )
    surveys = new_surveys.with_fitted_sources(surveys, fit.training)
    earlier = fit.training[fit.training["area"].isin(surveys["area"])].drop(index=list(left_out))
    confirmed, repeated = new_surveys.repeats(earlier, surveys, ["area", "year"])
    _check(fit, surveys[~repeated], countries)
    surveys = surveys.drop(columns=ORIGIN, errors="ignore")
    if replace:
        new_surveys.announce(len(surveys), 0, len(earlier), 0)
    else:
        surveys = surveys[~repeated]
        revised = new_surveys.among(earlier, surveys, ["area", "year", "source"])
        kept = earlier[confirmed | ~revised]
        new_surveys.announce(len(surveys), len(kept), len(earlier) - len(kept), repeated.sum())
        surveys = pd.concat([kept, surveys], ignore_index=True)
    order = ["area", "year", "source", "value"]
    surveys = _impute(fit, surveys).sort_values(order, ignore_index=True)

    def refit(member: SampledFit, sample: Sample) -> Fitted:
        if not isinstance(member.model, WorldModel):
            raise InputError(Text("An update cannot be updated. Start from the fit of all areas."))
        return sample(local_class(member.model)(member.model, member.draws, surveys, countries))

    return refit


def _check(fit: Fitted, surveys: pd.DataFrame, countries: dict[str, str]) -> None:
    """Warn of each survey that is far from what the fit expects of its area, or of its country."""
    if surveys.empty:
        return
    horizon, judged_by = int(surveys["year"].max()), surveys["area"].replace(countries)
    fitted = judged_by.isin(fit.areas["area"])
    years = np.arange(surveys["year"].min(), horizon + 1)
    last = max(horizon, int(fit.training["year"].max()))
    levels = [fit.simulate_some(judged_by[fitted].unique().tolist(), last)] if fitted.any() else []
    if not fitted.all():
        strangers = surveys.loc[~fitted, AREA_COLUMNS].drop_duplicates("area")
        levels.append(fit.unsurveyed(strangers, last))
    cells = {"area": judged_by, "year": surveys["year"]}
    in_years = xr.concat([each.reindex(year=years, method="nearest") for each in levels], "area")
    expected = in_years.sel({k: xr.DataArray(v.to_numpy(), dims="row") for k, v in cells.items()})
    draws = expected.transpose("draw", "row").to_numpy()
    spread = np.hypot(SURVEY_SD, PART_SD * surveys["area"].isin(list(countries)).to_numpy())
    far = np.flatnonzero(expectation.far_shares(surveys, draws, spread))
    expectation.warn([expectation.share_surprise(surveys.iloc[i], draws[:, i]) for i in far])


def _impute(fit: Fitted, surveys: pd.DataFrame) -> pd.DataFrame:
    """Impute missing standard errors as a refit of the world would, where it knows any."""
    others = fit.training[~fit.training["area"].isin(surveys["area"])]
    world = pd.concat([others, surveys], ignore_index=True)
    if world["se_imputed"].all():
        return surveys
    world = as_known(world, fit.indicator)
    return world[world["area"].isin(surveys["area"])]


UPDATER = Updater(prepare)
