"""Refit single areas with new data, without refitting the world."""

import logging
from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import ModuleType

import pandas as pd

from btm_pipeline import data
from btm_pipeline.analysis.fit import Fit
from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.analysis.new_areas import match_areas
from btm_pipeline.analysis.stacking import Stack
from btm_pipeline.data.cells.text import listing
from btm_pipeline.data.options import DEFAULT_OPTIONS, ReadOptions
from btm_pipeline.data.questions import Question
from btm_pipeline.data.statement import Statement
from btm_pipeline.data.tables import Dataset
from btm_pipeline.errors import InputError
from btm_pipeline.indicators import has_part, part
from btm_pipeline.models.base import Model
from btm_pipeline.sampling.sampler import sample
from btm_pipeline.sampling.settings import SamplerSettings

log = logging.getLogger(__name__)

_load_to_add = partial(data.load, adding=True)
_say = partial(log.info, "%s")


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
    the new areas are parts, where the file does not say. A value that is far from what ``fit``
    expects draws a warning.
    """
    fits = fit.fits.values() if isinstance(fit, Stack) else [fit]
    if not (isinstance(fit, Fit | Stack) and all(isinstance(each, Fit) for each in fits)):
        raise InputError("An update cannot be updated. Start from the fit of all areas.")
    tables = []
    countries: dict[str, str] = {}
    for each in (new, *more):
        if not isinstance(each, Dataset):
            each = read_new(each, fit.indicator, ReadOptions(country=country))
        rows, wholes = match_areas(fit, each, country)
        tables.append(rows.assign(**_origin(each.statement)))
        countries |= wholes
    rows = pd.concat(tables, ignore_index=True)
    for whole in dict.fromkeys(countries.values()):
        parts = [area for area in countries if countries[area] == whole]
        log.info("Fitted as a part of %s: %s.", whole, listing(parts))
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
    load: Callable[..., Dataset] = _load_to_add,
    say: Callable[[str], None] = _say,
) -> Dataset:
    """New values, read by the indicator's own rules for updates or else by ``load``.

    ``say`` is given the statement of what was understood, and then each notice.
    """
    own = _own(indicator)
    try:
        new = own.read(given, options) if hasattr(own, "read") else load(given, indicator, options)
    except Question as question:
        raise question.about_reading() from None
    for message in new.account():
        say(message)
    return new


def _own(indicator: str) -> ModuleType:
    if not has_part(indicator, "update"):
        raise InputError(f"A study of {indicator} takes new values only by `btm run`.")
    return part(indicator, "update")


def _origin(statement: Statement | None) -> dict[str, str]:
    """The cells of ``expectation.ORIGIN`` for a file's rows."""
    if statement is None:
        return {"file": "The data", "unit": ""}
    return {"file": statement.file, "unit": "".join(fact.value for fact in statement.about("unit"))}
