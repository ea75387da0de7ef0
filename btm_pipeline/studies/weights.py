"""A study's weights: the copy that it keeps, those that a version keeps, and their tables."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import suppress

import pandas as pd

from btm_pipeline.contract import SIMULATED, get_indicator, plugin_of
from btm_pipeline.data.options import DEFAULT_OPTIONS, ReadOptions
from btm_pipeline.data.reading import read_raw
from btm_pipeline.data.source.locating import EDITIONS, Source
from btm_pipeline.data.weights import counted_women, load_weights
from btm_pipeline.keys import checksum, digest
from btm_pipeline.store.adoption import Adopted
from btm_pipeline.store.records import SourceRecord, StoredFit, Version, Weighting
from btm_pipeline.store.study import Study
from btm_pipeline.studies.ingest import (
    answered_in_config,
    as_source,
    data_code,
    file_changed,
    keep_source,
    own_path,
)

log = logging.getLogger(__name__)

Groups = Mapping[str, Sequence[str]]


def current_weights(study: Study) -> Source:
    """The kept copy, taken afresh if the setting or the file has changed."""
    return as_source(study, _kept_now(study) or keep_source(study, "weights"))


def present_weighting(study: Study, *, fetch: bool = True) -> Weighting | None:
    """The weights and groups of ``btm.toml``. Without ``fetch``, only if the weights are kept."""
    config = study.config
    kept = _kept_now(study)
    if kept is None and config.weights and fetch:
        kept = keep_source(study, "weights")
    if kept is None:
        return None
    return Weighting(source=kept, read_options=config.weights_read, groups=config.groups)


def weighting_of(study: Study, result: StoredFit, *, fetch: bool = True) -> Weighting | None:
    """What a version was published with. Any other result has the study's present weighting."""
    pinned = result.weighting if isinstance(result, Version) else None
    return pinned or present_weighting(study, fetch=fetch)


def _kept_now(study: Study) -> SourceRecord | None:
    kept = study.kept("weights")
    is_old = kept is None or kept.setting != study.config.weights or file_changed(study, kept)
    return None if is_old else kept


def read_weights(
    source: Source, indicator: str, options: ReadOptions = DEFAULT_OPTIONS
) -> pd.DataFrame:
    """By the indicator's own reader, if it has one for this source."""
    own = plugin_of(indicator).read_weights(source, options)
    return load_weights(source, options, regions=True) if own is None else own


def study_weights(
    study: Study, source: Source | None = None, options: ReadOptions | None = None
) -> pd.DataFrame:
    """A study's weights: by default the current ones, read with its ``weights_read``."""
    config, source = study.config, source or current_weights(study)
    with answered_in_config(study, "weights_read"):
        return read_weights(source, config.indicator, options or config.weights_read)


def weights_table(study: Study, weighting: Weighting) -> pd.DataFrame:
    """The weights of a weighting, read from the workspace's copy."""
    return study_weights(study, as_source(study, weighting.source), weighting.read_options)


def announce_weights(study: Study, weighting: Weighting) -> None:
    """Say what was understood of weights from the user's own file."""
    source, options = as_source(study, weighting.source), weighting.read_options
    if source.edition is None and weighting.source.setting != SIMULATED:
        for message in counted_women(read_raw(source, "weights", options), options).account():
            log.info("%s: %s", study.name, message)


def weights_key(sha256: str, options: ReadOptions) -> str:
    """A key for a file of weights and any options that it is read with."""
    given = options.model_dump(mode="json", exclude_defaults=True)
    return digest(sha256, given) if given else sha256


def weighting_key(weighting: Weighting) -> str:
    """A key for all of a weighting that bears on the aggregates."""
    source = weighting.source
    return _weighting_key(source.setting, source.sha256, weighting.read_options, weighting.groups)


def present_weighting_key(study: Study) -> str | None:
    """The ``weighting_key`` that the study's settings call for, found with no download."""
    config = study.config
    if not config.weights:
        return None
    edition = EDITIONS.get(config.weights)
    sha256 = edition.files["data"].sha256 if edition else _present_checksum(study)
    return _weighting_key(config.weights, sha256, config.weights_read, config.groups)


def reweighting(study: Study, result: StoredFit, wanted: str | None) -> str:
    """A result's ``reweighting``, given the ``present_weighting_key``. A fit's first has none."""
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
    if not (config.weights and get_indicator(config.indicator).mixes):
        return ""
    sha256 = _present_checksum(study)
    return sha256 and stored_mixing_key(study, sha256, config.weights_read)


def stored_mixing_key(study: Study, sha256: str, options: ReadOptions) -> str:
    """The ``mixing_key`` of a file of weights, or the name that an earlier format gave it."""
    adopted = Adopted.find(study.adopted_file) or Adopted()
    return adopted.summary_key(mixing_key(sha256, options))


def mixing_key(sha256: str, options: ReadOptions) -> str:
    """A key for the table that a file of weights gives: by its options, and by today's reader."""
    return digest(weights_key(sha256, options), data_code("weights"))


def _weighting_key(setting: str, sha256: str, options: ReadOptions, groups: Groups) -> str:
    # An edition is not read as the same bytes would be in a file of the user's.
    members = {name: sorted(areas) for name, areas in groups.items()}
    return digest(weights_key(sha256, options), setting in EDITIONS, members)


def _present_checksum(study: Study) -> str:
    setting, kept = study.config.weights or "", study.kept("weights")
    if path := own_path(study, setting):
        with suppress(OSError):  # A file that has gone is read from the kept copy.
            return checksum(path)
    return kept.sha256 if kept and kept.setting == setting else ""
