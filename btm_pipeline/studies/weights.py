"""A study's weights: the numbers of women in each area and year.

They have two uses. They weight areas into aggregates, for which a ``Weighting`` adds the user's
groups, and each version keeps the one that it was published with. Where an indicator has subgroups,
such as married and unmarried women, they also *mix* those into all women, and are then called
*populations*.
"""

import logging

import pandas as pd

from btm_pipeline.analysis.memberships import Groups
from btm_pipeline.contract import SIMULATED, plugin_of
from btm_pipeline.data.options import DEFAULT_OPTIONS, ReadOptions
from btm_pipeline.data.reading import read_raw
from btm_pipeline.data.source.locating import EDITIONS, Source
from btm_pipeline.data.tables import Dataset
from btm_pipeline.data.weights import counted_women, load_weights
from btm_pipeline.errors import InputError
from btm_pipeline.keys import digest
from btm_pipeline.store.manifests import is_whole, whole
from btm_pipeline.store.records import SourceRecord, StoredFit, Version, Weighting
from btm_pipeline.store.study import ROUND_WEIGHTS, Study, as_source
from btm_pipeline.studies import ingest

log = logging.getLogger(__name__)

#: The edition that was read last. A run needs it several times, and it is slow to read.
_last_edition: dict[str, pd.DataFrame] = {}


def present_weighting(study: Study, *, fetch: bool = True) -> Weighting | None:
    """The weights and groups of ``btm.toml``. Without ``fetch``, only if the weights are kept."""
    config = study.config
    if config.base:
        return study.data.round.weighting if study.has_data and study.data.round else None
    kept = kept_now(study)
    if kept is None and config.weights and fetch:
        kept = ingest.keep_source(study, "weights")
    if kept is None:
        return None
    return Weighting(source=kept, read_options=config.weights_read, groups=config.groups)


def weighting_of(study: Study, result: StoredFit | None, *, fetch: bool = True) -> Weighting | None:
    """The weighting that a version was published with, or else the study's present one."""
    if result and result.data.round:
        return result.data.round.weighting
    pinned = result.weighting if isinstance(result, Version) else None
    return pinned or present_weighting(study, fetch=fetch)


def kept_now(study: Study) -> SourceRecord | None:
    """The record of the kept weights, unless the setting or the file has changed since."""
    kept = study.kept_as_set("weights")
    return kept if kept and not ingest.file_changed(study, kept) else None


def read_weights(
    source: Source, indicator: str, options: ReadOptions = DEFAULT_OPTIONS
) -> pd.DataFrame:
    """A table of weights, read by the indicator's own reader if it has one for this source."""
    if (served := source.edition and source.edition.serves) and indicator not in served:
        raise InputError(f"{source.name} has weights for {' and '.join(served)}, not {indicator}.")
    table = plugin_of(indicator).read_weights(source, options)
    return load_weights(source, options, regions=True) if table is None else table


def weights_table(study: Study, weighting: Weighting) -> pd.DataFrame:
    """The weights of a weighting, read from the workspace's copy."""
    source = as_source(study, weighting.source)
    indicator, options = study.config.indicator, weighting.read_options
    key = digest(source.files, source.sha256, indicator, options.model_dump(mode="json"))
    if (table := _last_edition.get(key)) is None:
        with ingest.answered_in_config(study, "weights_read"):
            table = read_weights(source, indicator, options)
        if not source.edition:
            return table
        _last_edition.clear()
        _last_edition[key] = table
    return table.copy()


def result_weights(study: Study, result: StoredFit) -> pd.DataFrame | None:
    """The table of a result's weights, if it has any. A round's are its base's and its own."""
    if result.data.round:
        file = whole(study.data_folder(result.data.key)) / ROUND_WEIGHTS
        return pd.read_parquet(file) if file.exists() else None
    if result.populations and is_whole(study.estimates_folder(result)):
        return pd.read_parquet(study.populations_file(result))
    weighting = weighting_of(study, result)
    return weights_table(study, weighting) if weighting else None


def weights_as_read(source: Source, indicator: str, options: ReadOptions) -> Dataset:
    """A file of weights, with what was understood of it."""
    return counted_women(read_raw(source, "weights", options), options, indicator)


def announce_weights(study: Study, weighting: Weighting) -> None:
    """Say what was understood of weights from the user's own file."""
    source, options = as_source(study, weighting.source), weighting.read_options
    if source.edition is None and weighting.source.setting != SIMULATED:
        for message in weights_as_read(source, study.config.indicator, options).account():
            log.info("%s: %s", study.name, message)


def weights_key(sha256: str, options: ReadOptions) -> str:
    """A key for a file of weights and any options that it is read with."""
    changed = options.model_dump(mode="json", exclude_defaults=True)
    return digest(sha256, changed) if changed else sha256


def weighting_key(weighting: Weighting) -> str:
    """A key for all of a weighting that bears on the aggregates."""
    source = weighting.source
    return _weighting_key(source.setting, source.sha256, weighting.read_options, weighting.groups)


def present_weighting_key(study: Study) -> str | None:
    """The ``weighting_key`` that the study's settings call for, found with no download."""
    config = study.config
    if config.base or not config.weights:  # A round's weights are in the key of its fit.
        return None
    edition = EDITIONS.get(config.weights)
    sha256 = edition.files["data"].sha256 if edition else ingest.present_checksum(study, "weights")
    return _weighting_key(config.weights, sha256, config.weights_read, config.groups)


def reweighting(study: Study, result: StoredFit, wanted: str | None) -> str:
    """The suffix that tells apart versions of one fit with different weights or groups.

    ``wanted`` is the ``present_weighting_key``. A fit's first version has no suffix.
    """
    registry = study.registry()
    versions = [registry.champion, *reversed(registry.versions)]
    same_fit = [each for each in versions if each and each.areas_key == result.areas_key]
    for version in same_fit:
        if not (wanted and version.weighting) or weighting_key(version.weighting) == wanted:
            return version.reweighting
    return wanted[:8] if wanted and same_fit else ""


def populations_key(study: Study) -> str:
    """The key of the weights that the study's estimates are mixed by. Empty if none are."""
    config = study.config
    if not config.is_mixed:
        return ""
    sha256 = ingest.present_checksum(study, "weights")
    return stored_mixing_key(study, sha256, config.weights_read) if sha256 else ""


def stored_mixing_key(study: Study, sha256: str, options: ReadOptions) -> str:
    """The ``mixing_key`` of a file of weights, or the name that an earlier format gave it."""
    return study.adopted().summary_key(mixing_key(sha256, options))


def mixing_key(sha256: str, options: ReadOptions) -> str:
    """A key for the table that a file of weights gives: by its options, and by today's reader."""
    return digest(weights_key(sha256, options), ingest.data_code("weights"))


def _weighting_key(setting: str, sha256: str, options: ReadOptions, groups: Groups) -> str:
    # An edition is not read as the same bytes would be in a file of the user's.
    members = {name: sorted(areas) for name, areas in groups.items()}
    return digest(weights_key(sha256, options), setting in EDITIONS, members)
