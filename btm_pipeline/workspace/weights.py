"""A study's weights: the copy that it keeps, and the table read from it."""

from contextlib import suppress

import pandas as pd

from btm_pipeline.data.source.locating import Source
from btm_pipeline.data.weights import load_weights
from btm_pipeline.indicators import get_indicator, part
from btm_pipeline.keys import checksum
from btm_pipeline.workspace.ingest import as_source, file_changed, keep_source, own_path
from btm_pipeline.workspace.study import Study


def current_weights(study: Study) -> Source:
    """The kept copy, taken afresh if the setting or the file has changed."""
    kept = study.kept("weights")
    if kept is None or kept.setting != study.config.weights or file_changed(study, kept):
        kept = keep_source(study, "weights")
    return as_source(study, kept)


def read_weights(source: Source, indicator: str) -> pd.DataFrame:
    """By the indicator's own reader, if it has one for this source."""
    about = get_indicator(indicator)
    if about.mixes or (source.edition and source.name in about.weights.values()):
        return part(indicator, "weights").read_weights(source)
    return load_weights(source, regions=True)


def populations_key(study: Study) -> str:
    """The checksum of the weights that the study's estimates are mixed by. Empty if none are."""
    setting, kept = study.config.weights, study.kept("weights")
    if not (setting and get_indicator(study.config.indicator).mixes):
        return ""
    if path := own_path(study, setting):
        with suppress(OSError):  # A file that has gone is read from the kept copy.
            return checksum(path)
    return kept.sha256 if kept and kept.setting == setting else ""
