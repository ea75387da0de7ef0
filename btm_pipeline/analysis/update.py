"""Refit single areas with new surveys, without refitting the world."""

import logging

import pandas as pd

from btm_pipeline.analysis.fit import Fit
from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.analysis.lookup import find_areas
from btm_pipeline.analysis.stacking import Stack
from btm_pipeline.data.areas import gazetteer
from btm_pipeline.data.cleaning import as_known
from btm_pipeline.data.tables import Dataset
from btm_pipeline.errors import InputError
from btm_pipeline.indicators.proportion.models.local import LocalModel
from btm_pipeline.indicators.proportion.models.world import WorldModel
from btm_pipeline.models.base import AREA_COLUMNS
from btm_pipeline.sampling.sampler import sample
from btm_pipeline.sampling.settings import SamplerSettings

log = logging.getLogger(__name__)


def update(
    fit: Fitted,
    new: Dataset,
    *,
    country: str | None = None,
    replace: bool = False,
    sampler: SamplerSettings | None = None,
    progress: bool = True,
) -> Fitted:
    """A fit of the areas in ``new`` alone, holding the global parameters of ``fit``.

    An area keeps the surveys that ``fit`` had, except those of a year and source type that
    ``new`` also has; with ``replace`` it keeps none. ``country`` names the fitted area of which
    the new areas are parts, where the file does not say.
    """
    if fit.indicator == "tfr":
        raise InputError(
            "An update takes new surveys of mcpr or a proportion. A TFR study refits in seconds: "
            "change its source file and run `btm run`."
        )
    surveys, countries = _place(fit.areas, new, country)
    if not replace:
        surveys = _with_earlier(fit.training, surveys)
    surveys = _impute(fit, surveys).sort_values(["area", "year", "source", "value"])
    if unseen := sorted(set(surveys["source"]) - set(fit.training["source"])):
        log.warning(
            "The fit has no survey of source type %s, which gets the prior's large error and so "
            "counts for little. Its types are: %s.",
            ", ".join(map(repr, unseen)),
            ", ".join(sorted(fit.training["source"].unique())),
        )

    def refit(member: Fitted) -> Fit:
        if not isinstance(member, Fit) or not isinstance(member.model, WorldModel):
            raise InputError("An update cannot be updated. Start from the fit of all areas.")
        model = LocalModel(member.model, member.draws, surveys.reset_index(drop=True), countries)
        label = f"update {member.spec}" if progress else None
        posterior, diagnostics = sample(model, sampler or SamplerSettings(), label)
        key, seed = f"{member.key}-update", member.seed
        return Fit(model, posterior, diagnostics, cutoff=member.cutoff, key=key, seed=seed)

    if isinstance(fit, Stack):
        return Stack({spec: refit(member) for spec, member in fit.fits.items()}, fit.weights)
    return refit(fit)


def _place(
    fitted: pd.DataFrame, new: Dataset, country: str | None
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The surveys under the fit's names for their areas, and the country of each part."""
    by_name = {
        row["area"]: {name: row[name] for name in AREA_COLUMNS} for _, row in fitted.iterrows()
    }
    by_code = dict(fitted.dropna(subset="area_code")[["area_code", "area"]].to_numpy())
    surveys, countries = [], {}
    for area in new.areas[new.areas["observed"]].to_dict("records"):
        name, code = area["area"], area["area_code"]
        rows = new.observations[new.observations["area"] == name]
        whole = country or (area["country"] if pd.notna(area["country"]) else None)
        if whole:
            found = gazetteer.by_name(whole)
            whole = by_code.get(found.code, whole) if found else whole
            [whole] = find_areas([whole], fitted, "the fitted areas, so it can have no parts")
        same = by_code.get(code) if pd.notna(code) else None
        same = same or (name if name in by_name else None)
        if same and whole in (None, same):
            rows = rows.assign(**by_name[same])
        elif whole:
            # A part may bear a country's name, as Georgia does in the United States.
            name = f"{name} ({whole})" if same else name
            rows = rows.assign(**by_name[whole] | {"area": name, "area_code": pd.NA})
            countries[name] = whole
            log.info("%s is fitted as a part of %s.", name, whole)
        elif area["region"] in set(fitted["region"]):
            log.info("%s is new to the fit, and starts from what is usual in its region.", name)
        else:
            log.warning(
                "%s is in none of the fit's regions, and starts from what is usual in the world. "
                "If it is part of a country, say so with --country.",
                name,
            )
        surveys.append(rows.astype({"area_code": "Int64"}))
    return pd.concat(surveys, ignore_index=True), countries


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
