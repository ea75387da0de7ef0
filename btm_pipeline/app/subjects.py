"""The study that a page is about, and which of its areas and series the page shows."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from btm_pipeline.charts.tables import FitTables
from btm_pipeline.config import StudyConfig
from btm_pipeline.contract import UPDATE, get_indicator, plugin_of
from btm_pipeline.report.inputs import ReportInputs
from btm_pipeline.studies.tables import Query
from btm_pipeline.workspace import Workspace

#: The name under which a draft is fitted, and its file of the keys that it would have in btm.toml.
UNSAVED, KEYS = "unsaved-round", "keys.json"


@dataclass(frozen=True)
class Subject:
    """A study of the workspace at ``root`` or, with ``results``, a draft that was fitted there."""

    root: Path
    data_dirs: tuple[Path, ...]
    name: str = UNSAVED
    results: Path | None = None

    @property
    def spec(self) -> str | None:
        """The spec to ask for. A draft has no champion."""
        return UPDATE if self.results else None

    def workspace(self) -> Workspace:
        """The workspace as it is now, with the study in it."""
        workspace = Workspace(self.root, self.data_dirs)
        if self.results is None:
            return workspace
        keys = json.loads((self.results / KEYS).read_bytes())
        return workspace.with_unsaved(self.name, keys, self.results)

    def inputs(self) -> ReportInputs:
        """The study's stored tables."""
        return ReportInputs(self.workspace().grid(self.name), Query("estimates", self.spec))


class Picker(NamedTuple):
    """A list to choose from: its name in the address, its title, its options and the one chosen."""

    name: str
    title: str
    options: Mapping[str, str]
    chosen: str


def pick(
    name: str, title: str, options: Mapping[str, str], query: Mapping[str, str], usual: object = ""
) -> Picker:
    """A picker at the option that an address asks for, or else at the ``usual`` or the first."""
    chosen = next(
        (each for each in (query.get(name, ""), str(usual), *options) if each in options), ""
    )
    return Picker(name, title, options, chosen)


def pick_series(
    shown: FitTables, estimates: pd.DataFrame, query: Mapping[str, str]
) -> tuple[FitTables, list[Picker]]:
    """The series of an area's ``estimates`` that an address asks for, and each axis's picker."""
    forms, pickers = plugin_of(shown.indicator).forms(), []
    for axis, labels in get_indicator(shown.indicator).axes.items():
        present, words = set(estimates[axis]), shown.presentation.names
        options = {label: words.get(label, label) for label in labels if label in present}
        title = forms.axes.get(axis, axis) if forms else axis
        pickers.append(pick(axis, title, options, query, shown.view[axis]))
        estimates = estimates[estimates[axis] == pickers[-1].chosen]
    return replace(shown, labels=tuple(each.chosen for each in pickers)), pickers


def terms_of(view: FitTables) -> list[str]:
    """The sentences that explain a series' labels."""
    forms = plugin_of(view.indicator).forms()
    terms = forms.terms if forms else {}
    return [terms[label] for label in reversed(view.view.values()) if label in terms]


def indicator_name(config: StudyConfig) -> str:
    """The full name of what a study measures, or any name that its settings give that."""
    return get_indicator(config.indicator).adapted(config.of_base.model.stated).wording.name
