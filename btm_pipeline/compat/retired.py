"""What an earlier release offered and nothing here needs. ``moved.toml`` puts it in its places."""

import hashlib
import shlex
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd

from btm_pipeline.charts.previews import preview
from btm_pipeline.config import StudyConfig
from btm_pipeline.data.layout.header import Header
from btm_pipeline.data.layout.selection import Selection
from btm_pipeline.data.layout.series import other_indicators, other_series
from btm_pipeline.data.layout.subject import doubt_of_series
from btm_pipeline.data.options import ReadOptions
from btm_pipeline.data.rules import all_rules, rules_of
from btm_pipeline.data.source.locating import Source
from btm_pipeline.keys import digest
from btm_pipeline.resources import PACKAGE, resource
from btm_pipeline.store.records import StoredFit
from btm_pipeline.store.study import Study, as_source
from btm_pipeline.studies import ingest
from btm_pipeline.studies.published import for_charts
from btm_pipeline.studies.weights import kept_now

_RULES = all_rules() | {"weights": rules_of("weights")}

previews = partial(nullcontext, preview)


def published_projection(
    study: Study, step: int, result: StoredFit | None = None
) -> pd.DataFrame | None:
    """A study's published figures in periods of ``step`` years: now ``published.for_charts``."""
    stepped = replace(study, config=study.config.model_copy(update={"step": step}))
    return for_charts(stepped, result, step)


def is_mixed(config: StudyConfig) -> bool:
    """Whether a study's estimates need its weights: now ``StudyConfig.is_mixed``."""
    return config.is_mixed


@dataclass(frozen=True)
class Subject:
    """The patterns by which files refer to an indicator."""

    value: list[str]
    series: str | None = None
    topic: str | None = None


SUBJECTS = {
    name: Subject(rules.headings.get("value", []), rules.series, rules.topic)
    for name, rules in _RULES.items()
}


def selection_apply(selection: Selection) -> Callable[[pd.DataFrame, str], list[str]]:
    """``Selection.apply``: a function that chooses the series, and then the group."""

    def apply(records: pd.DataFrame, indicator: str) -> list[str]:
        selection.choose_series(records, indicator)
        return selection.choose_group(records, indicator)

    return apply


def option(flag: str, left: str, right: str) -> str:
    """An option as it would be typed in a shell."""
    return f"{flag} {shlex.quote(f'{left}={right}'[:300])}"


def as_another_indicator(indicator: str) -> str:
    """Advice for a series that is not the indicator, if one like it takes any series."""
    return "".join(f" If {each.label}, give {each.flags}." for each in other_indicators(indicator))


def mismatch(file: str, names: list[str], indicator: str, insist: str) -> str:
    """Say that a file holds other series. ``insist`` is advice that overrules the check."""
    return f"{other_series(file, names, indicator, [])} If it is {indicator}, {insist}."


def why_another_series(
    header: Header, selection: Selection, indicator: str, options: ReadOptions
) -> str | None:
    """Why a file is not about the indicator, as text."""
    doubt = doubt_of_series(header, selection, indicator, options)
    return str(doubt) if doubt else None


def stored_as(code_key: str) -> str:
    """The key under which results of this code are stored, which is now always its own."""
    return code_key


def code_version(*names: str) -> str:
    """A key for the text of some of the package's folders, of ``stan`` or of ``sql/...``."""
    folders = (resource(n) if n.startswith(("sql/", "stan")) else PACKAGE / n for n in names)
    files = [file for folder in folders for file in sorted(folder.rglob("*")) if file.is_file()]
    sources = (file for file in files if "__pycache__" not in file.parts)
    return digest([hashlib.sha256(file.read_bytes()).hexdigest() for file in sources])


def current_weights(study: Study) -> Source:
    """The workspace's copy of the weights, taken afresh if the setting or the file has changed."""
    return as_source(study, kept_now(study) or ingest.keep_source(study, "weights"))
