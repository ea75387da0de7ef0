"""A study's weights: the copy that it keeps, and the table read from it."""

import logging
from contextlib import suppress

import pandas as pd

from btm_pipeline.config import SIMULATED
from btm_pipeline.data.options import DEFAULT_OPTIONS, ReadOptions
from btm_pipeline.data.reading import read_raw
from btm_pipeline.data.source.locating import Source
from btm_pipeline.data.weights import counted_women, load_weights
from btm_pipeline.indicators import get_indicator, part
from btm_pipeline.keys import checksum, digest
from btm_pipeline.workspace.ingest import (
    answered_in_config,
    as_source,
    file_changed,
    keep_source,
    own_path,
)
from btm_pipeline.workspace.study import Study

log = logging.getLogger(__name__)


def current_weights(study: Study) -> Source:
    """The kept copy, taken afresh if the setting or the file has changed."""
    kept = study.kept("weights")
    if kept is None or kept.setting != study.config.weights or file_changed(study, kept):
        kept = keep_source(study, "weights")
    return as_source(study, kept)


def read_weights(
    source: Source, indicator: str, options: ReadOptions = DEFAULT_OPTIONS
) -> pd.DataFrame:
    """By the indicator's own reader, if it has one for this source."""
    about = get_indicator(indicator)
    if about.mixes or (source.edition and source.name in about.weights.values()):
        given = [options] if options != DEFAULT_OPTIONS and not source.edition else []
        return part(indicator, "weights").read_weights(source, *given)
    return load_weights(source, options, regions=True)


def study_weights(study: Study, source: Source | None = None) -> pd.DataFrame:
    """A study's weights, by default the current ones, read with its ``weights_read``."""
    config = study.config
    with answered_in_config(study, "weights_read"):
        return read_weights(source or current_weights(study), config.indicator, config.weights_read)


def announce_weights(study: Study, source: Source) -> None:
    """Say what was understood of weights from the user's own file."""
    if source.edition is None and study.config.weights != SIMULATED:
        options = study.config.weights_read
        for message in counted_women(read_raw(source, "weights", options), options).account():
            log.info("%s: %s", study.name, message)


def weights_key(study: Study, sha256: str) -> str:
    """What a table of weights depends on: the file, and any options that it is read with."""
    options = study.config.weights_read.model_dump(mode="json", exclude_defaults=True)
    return digest(sha256, options) if options else sha256


def populations_key(study: Study) -> str:
    """The key of the weights that the study's estimates are mixed by. Empty if none are."""
    setting, kept = study.config.weights, study.kept("weights")
    if not (setting and get_indicator(study.config.indicator).mixes):
        return ""
    if path := own_path(study, setting):
        with suppress(OSError):  # A file that has gone is read from the kept copy.
            return weights_key(study, checksum(path))
    return weights_key(study, kept.sha256) if kept and kept.setting == setting else ""
