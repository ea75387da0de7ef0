"""Refit single areas with new data, without refitting the world."""

import logging
from collections.abc import Callable
from pathlib import Path
from types import ModuleType

import pandas as pd

from btm_pipeline import data
from btm_pipeline.analysis.fit import Fit
from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.analysis.lookup import find_areas
from btm_pipeline.analysis.stacking import Stack
from btm_pipeline.data.cells.text import listing
from btm_pipeline.data.options import DEFAULT_OPTIONS, ReadOptions
from btm_pipeline.data.tables import Dataset
from btm_pipeline.errors import InputError
from btm_pipeline.indicators import has_part, part
from btm_pipeline.matching import by_own_name
from btm_pipeline.models.base import AREA_COLUMNS, Model
from btm_pipeline.sampling.sampler import sample
from btm_pipeline.sampling.settings import SamplerSettings

log = logging.getLogger(__name__)


def update(
    fit: Fitted,
    new: Dataset | Path | str | pd.DataFrame,
    *more: Dataset | Path | str | pd.DataFrame,
    country: str | None = None,
    replace: bool = False,
    sampler: SamplerSettings | None = None,
    progress: bool = True,
) -> Fitted:
    """A fit of the areas in ``new`` and ``more`` alone, holding the global parameters of ``fit``.

    An area keeps the observations that ``fit`` had, except those that ``new`` gives again; with
    ``replace`` it keeps none. ``country`` names the fitted area of which
    the new areas are parts, where the file does not say.
    """
    if not isinstance(fit, Fit | Stack):
        raise InputError("An update cannot be updated. Start from the fit of all areas.")
    tables = []
    countries: dict[str, str] = {}
    for each in (new, *more):
        read = each if isinstance(each, Dataset) else read_new(each, fit.indicator)
        rows, wholes = _match(fit.areas, read, country)
        tables.append(rows)
        countries |= wholes
    rows = pd.concat(tables, ignore_index=True)
    local = _own(fit.indicator).updater(fit, rows, countries, replace)

    def refit(member: Fit) -> Fit:
        def sampled(model: Model) -> Fit:
            label = f"update {member.spec}" if progress else None
            posterior, diagnostics = sample(model, sampler or SamplerSettings(), label)
            key, seed = f"{member.key}-update", member.seed
            return Fit(model, posterior, diagnostics, cutoff=member.cutoff, key=key, seed=seed)

        found = local(member)
        if isinstance(found, Model):
            return sampled(found)
        return found(sampled) if callable(found) else found

    if isinstance(fit, Stack):
        members = {spec: refit(member) for spec, member in fit.fits.items()}
        updated: Fitted = Stack(members, fit.weights)
    else:
        updated = refit(fit)
    updated.populations = fit.populations
    return updated


def read_new(
    given: Path | str | pd.DataFrame,
    indicator: str,
    options: ReadOptions = DEFAULT_OPTIONS,
    load: Callable[..., Dataset] = data.load,
) -> Dataset:
    """New values, read by the indicator's own rules for updates or else by ``load``."""
    if not hasattr(own := _own(indicator), "read"):
        return load(given, indicator, options)
    new = own.read(given, options)
    for notice in new.notices:
        log.info("%s", notice)
    return new


def _own(indicator: str) -> ModuleType:
    if not has_part(indicator, "update"):
        raise InputError(f"A study of {indicator} takes new values only by `btm run`.")
    return part(indicator, "update")


def _match(
    fitted: pd.DataFrame, new: Dataset, country: str | None
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The surveys under the fit's names for their areas, and the country of each part."""
    by_name = {
        row["area"]: {name: row[name] for name in AREA_COLUMNS} for _, row in fitted.iterrows()
    }
    by_code = dict(fitted.dropna(subset="area_code")[["area_code", "area"]].to_numpy())
    surveys, countries = [], {}
    if (
        country
        and len(named := new.areas.loc[new.areas["observed"], "country"].dropna().unique()) > 1
    ):
        raise InputError(
            f"The file has parts of {listing(named)}, which cannot all be parts of {country}. "
            "Leave out --country, or choose rows with --where."
        )
    for area in new.areas[new.areas["observed"]].to_dict("records"):
        name, code = area["area"], area["area_code"]
        rows = new.observations[new.observations["area"] == name]
        whole = country or (area["country"] if pd.notna(area["country"]) else None)
        if whole:
            [whole] = find_areas([whole], fitted, "the fitted areas, so it can have no parts")
        same = by_code.get(code) if pd.notna(code) else None
        same = same or by_own_name(name, by_name)
        if same and whole in (None, same):
            rows = rows.assign(**by_name[same])
        elif whole:
            # A part may bear a country's name, as Georgia does in the United States.
            name = f"{name} ({whole})" if same else name
            rows = rows.assign(**by_name[whole] | {"area": name, "area_code": pd.NA})
            countries[name] = whole
            log.info("%s is fitted as a part of %s.", name, whole)
        surveys.append(rows.astype({"area_code": "Int64"}))
    return pd.concat(surveys, ignore_index=True), countries
