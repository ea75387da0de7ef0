"""Refit single areas with new surveys, holding what a world fit learnt of all areas."""

import logging
from collections.abc import Callable

import pandas as pd

from btm_pipeline.analysis.fit import Fit
from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.data.cleaning import as_known
from btm_pipeline.errors import InputError
from btm_pipeline.indicators.proportion.models.local import LocalModel
from btm_pipeline.indicators.proportion.models.world import WorldModel
from btm_pipeline.models.base import Model

log = logging.getLogger(__name__)


def updater(
    fit: Fitted, surveys: pd.DataFrame, countries: dict[str, str], replace: bool
) -> Callable[[Fit], Model]:
    """For ``fit`` or any member of it, the model of the surveys' areas alone."""
    for area, region in surveys[["area", "region"]].drop_duplicates("area").to_numpy():
        if area in countries or area in set(fit.areas["area"]):
            continue
        if region in set(fit.areas["region"]):
            log.info("%s is new to the fit, and starts from what is usual in its region.", area)
        else:
            log.warning(
                "%s is in none of the fit's regions, and starts from what is usual in the world. "
                "If it is part of a country, say so with --country.",
                area,
            )
    if not replace:
        surveys = _with_earlier(fit.training, surveys)
    surveys = _impute(fit, surveys).sort_values(["area", "year", "source", "value"])

    def local(member: Fit) -> Model:
        if not isinstance(member.model, WorldModel):
            raise InputError("An update cannot be updated. Start from the fit of all areas.")
        return LocalModel(member.model, member.draws, surveys.reset_index(drop=True), countries)

    return local


def _with_earlier(training: pd.DataFrame, surveys: pd.DataFrame) -> pd.DataFrame:
    earlier = training[training["area"].isin(surveys["area"])]
    identity = ["area", "year", "source"]
    repeated = earlier.set_index(identity).index.isin(surveys.set_index(identity).index)
    log.info(
        "Surveys: %d from the file and %d from the fit; the file's replace %d more.",
        *(len(surveys), (~repeated).sum(), repeated.sum()),
    )
    return pd.concat([earlier[~repeated], surveys], ignore_index=True)


def _impute(fit: Fitted, surveys: pd.DataFrame) -> pd.DataFrame:
    """Impute missing standard errors as a refit of the world would, where it knows any."""
    others = fit.training[~fit.training["area"].isin(surveys["area"])]
    world = pd.concat([others, surveys], ignore_index=True)
    if world["se_imputed"].all():
        return surveys
    world = as_known(world, fit.indicator)
    return world[world["area"].isin(surveys["area"])]
