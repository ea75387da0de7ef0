"""Refit single areas with new data, without refitting the world."""

import logging
from collections.abc import Callable, Sequence
from copy import copy
from functools import partial
from pathlib import Path

import pandas as pd

from btm_pipeline import data
from btm_pipeline.analysis.adding_up import AddedUp
from btm_pipeline.analysis.fit import SampledFit
from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.analysis.new_areas import match_areas
from btm_pipeline.analysis.saved_update import NewValues, Posterior, SavedUpdate, warn_if_changed
from btm_pipeline.analysis.stacking import Stack
from btm_pipeline.analysis.updated import Updater
from btm_pipeline.analysis.wording import listed_areas
from btm_pipeline.contract import get_indicator, plugin_of
from btm_pipeline.data.areas.gazetteer import shown_name
from btm_pipeline.data.options import DEFAULT_OPTIONS, ReadOptions
from btm_pipeline.data.questions import Question
from btm_pipeline.data.statement import Statement
from btm_pipeline.data.tables import Dataset
from btm_pipeline.errors import InputError
from btm_pipeline.language import Text, advice
from btm_pipeline.language.text import plain
from btm_pipeline.models.base import Model
from btm_pipeline.sampling.sampler import sample
from btm_pipeline.sampling.settings import SamplerSettings

__all__ = ["read_new", "update"]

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
    """Give some areas new values, holding what all areas share as ``fit`` found it.

    The result is a fit of those areas alone, which can be charted, saved and asked like any other.
    A value that is far from what ``fit`` expects draws a warning.

    Args:
        fit: The base: a sampled fit or a stack, of all areas.
        new: A file, a table, or a dataset from ``read_new``.
        more: Further such inputs, such as service statistics.
        country: The fitted area of which the new areas are parts, if the file does not say.
        replace: Whether the areas lose their earlier observations. If not, they lose only those
            that ``new`` gives again.
        sampler: The settings of any sampling that is needed.
        progress: Whether to show progress bars.

    >>> survey = pd.DataFrame({"area": ["Kenya"], "year": 2017, "value": 2.6, "source": "DHS"})
    >>> update(fit, survey).areas["area"].tolist()
    ['Kenya']
    """
    members_of(fit)  # Before any file is read.
    options = ReadOptions(country=country)
    datasets = [
        each if isinstance(each, Dataset) else read_new(each, fit.indicator, options)
        for each in (new, *more)
    ]
    given = NewValues(*new_rows(fit, datasets, country), replace)
    return sample_update(fit, given, sampler or SamplerSettings(), progress)[0]


def new_rows(
    fit: Fitted, datasets: Sequence[Dataset], country: str | None
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The datasets' rows under the fit's names for their areas, and the country of each part."""
    tables = []
    countries: dict[str, str] = {}
    for each in datasets:
        rows, parents = match_areas(fit, each, country)
        tables.append(rows.assign(**_origin(each.statement)))
        countries |= parents
    for parent in dict.fromkeys(countries.values()):
        parts = [area for area in countries if countries[area] == parent]
        log.info(
            Text(
                "Fitted as a part of {country}: {areas}.",
                country=shown_name(parent),
                areas=listed_areas(parts),
            )
        )
    return pd.concat(tables, ignore_index=True), countries


def sample_update(
    base: Fitted, given: NewValues, sampler: SamplerSettings, progress: bool = False
) -> tuple[Fitted, SavedUpdate]:
    """The update of ``base``, and all that is needed to make it again with no sampling."""

    def draw(model: Model) -> Posterior:
        return sample(model, sampler, f"update {model.spec.name}" if progress else None)

    return _applied(base, given, draw)


def load_update(folder: Path, base: Fitted | None = None) -> Fitted:
    """Open a saved update, by applying its rows to its base again. Nothing is sampled.

    ``base`` is for a folder that holds no copy of it.
    """
    saved = SavedUpdate.load(folder, base)
    posteriors = iter(saved.posteriors)
    updated, _ = _applied(saved.base, saved.given, lambda _model: next(posteriors))
    warn_if_changed(updated, folder)
    return updated


def _applied(
    base: Fitted, given: NewValues, draw: Callable[[Model], Posterior]
) -> tuple[Fitted, SavedUpdate]:
    """Update each sampled fit in ``base``. ``draw`` gives any posterior that is needed."""
    saved = SavedUpdate(base, given, [])
    if given.weights is not None and get_indicator(base.indicator).mixes:
        base = copy(base)
        base.populations = given.weights
    prepare = updater_of(base.indicator).prepare
    refit = prepare(base, given.rows, given.countries, given.replace, given.left_out)

    def sampled(member: SampledFit, model: Model) -> SampledFit:
        saved.posteriors.append(posterior := draw(model))
        key = f"{member.key}-update"
        return SampledFit(model, *posterior, cutoff=member.cutoff, key=key, seed=member.seed)

    members = {spec: refit(each, partial(sampled, each)) for spec, each in members_of(base).items()}
    updated = Stack(members, base.weights) if isinstance(base, Stack) else members[base.spec]
    updated.populations, updated.settings = base.populations, base.settings
    if given.weights is not None and given.countries:
        updated = AddedUp(updated, base, given.countries, given.weights, given.whole)
    updated.save_update = partial(saved.save, updated)
    return updated, saved


def read_new(
    given: Path | str | pd.DataFrame,
    indicator: str,
    options: ReadOptions = DEFAULT_OPTIONS,
    load: Callable[..., Dataset] = _load_to_add,
    say: Callable[[str], None] = _say,
) -> Dataset:
    """Read new values as an update does, to see what was understood before anything is fitted.

    Args:
        given: A file or a table.
        indicator: What the values are, such as ``"tfr"``.
        options: How to read what the file leaves open.
        load: Reads the values, unless the indicator has its own rules for updates.
        say: Is given the statement of what was understood, and then each notice.

    >>> survey = pd.DataFrame({"area": ["KEN"], "year": 2022, "value": 3.4, "source": "DHS"})
    >>> read_new(survey, "tfr").observations["area_code"].tolist()
    [404]
    """
    read = updater_of(indicator).read
    try:
        new = read(given, options) if read else load(given, indicator, options)
    except Question as question:
        raise question.about_reading() from None
    for message in new.account():
        say(message)
    return new


def updater_of(indicator: str) -> Updater:
    """How an indicator takes new values. One that takes none is refused."""
    if (updater := plugin_of(indicator).updater()) is None:
        raise InputError(
            advice(
                f"A study of {indicator} takes new values only by `btm run`.",
                Text("This study takes no new values."),
            )
        )
    return updater


def members_of(base: Fitted) -> dict[str, SampledFit]:
    """The sampled fits in the base of an update, by spec: itself, or a stack's members."""
    members = base.fits if isinstance(base, Stack) else {base.spec: base}
    sampled = {spec: each for spec, each in members.items() if isinstance(each, SampledFit)}
    if base.save_update or len(sampled) < len(members):
        raise InputError(Text("An update cannot be updated. Start from the fit of all areas."))
    return sampled


def _origin(statement: Statement | None) -> dict[str, str]:
    """The cells of ``expectation.ORIGIN`` for a file's rows."""
    if statement is None:
        return {"file": "The data", "unit": ""}
    unit = "".join(fact.value for fact in statement.about("unit"))
    return {"file": plain(statement.file), "unit": unit}
