"""What an indicator may add to the report. One that adds nothing gets what is here."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

import pandas as pd

from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.charts.layout import Columns, Fact, Section
from btm_pipeline.charts.marks import INK, Chart, Mark
from btm_pipeline.contract import get_indicator

if TYPE_CHECKING:
    from btm_pipeline.charts.tables import FitTables


class Presentation:
    """An indicator's own words, marks, sections and files, for one fit."""

    level_caption = ""
    reference_level: float | None = None
    """Drawn as a line across an area's levels."""
    map_breaks: tuple[float, ...] = ()
    """The levels at which the map's colours change, if not at round numbers."""
    transition_caption = ""
    positive_deviation = "the level rose faster"
    deviation_sd_caption = ""
    group_curves = ""
    """What a group's transition function is, if it is not the group's own."""
    estimates_title = "Estimates and projections"
    trained_on = "observations before"
    paper_scores = ""
    """Which areas the paper's rule scores, if not all."""
    derived = ""
    """What cleaning works out from other rows, and a rolling cutoff from the training rows."""
    panels_key = ""
    """How to read the ``panels``."""
    names: ClassVar[Mapping[str, str]] = {}
    """What the labels of further axes are called, if not by themselves."""

    def __init__(self, shown: FitTables) -> None:
        self.shown = shown

    @property
    def step(self) -> int:
        """The years in one step of the fit."""
        return 1

    @property
    def series_name(self) -> str:
        """The short name of the series shown."""
        return ", ".join(
            [get_indicator(self.shown.indicator).wording.short, *self.shown.view.values()]
        )

    def distinct(self, observations: pd.DataFrame) -> pd.DataFrame:
        """A row for each thing that is counted as one observation."""
        return observations

    def panels(self, estimates: pd.DataFrame, observed: pd.DataFrame) -> list[Chart]:
        """Charts that show all the series of an area or a group together, the chief ones first.

        An indicator that has them also has ``area_facts`` and ``area_tables``. ``estimates`` has
        ``women`` where there are weights.
        """
        return []

    def area_facts(self, estimates: pd.DataFrame) -> list[Fact]:
        """The headline figures above an area's ``panels``."""
        return []

    def area_tables(self, estimates: pd.DataFrame, observed: pd.DataFrame) -> list[Section]:
        """The sections below them."""
        return []

    def cautions(self) -> dict[str, str]:
        """What a reader of any page must know, as sentences by heading."""
        return {}

    def remark(self, observed: pd.DataFrame) -> str:
        """What a reader of an area's page must know, given its observations."""
        return ""

    def notes(self, observed: pd.DataFrame) -> list[str]:
        """What appears under the pointer at each observation."""
        units, pairs = self.shown.units, observed[["year", "value"]].to_numpy()
        return [f"{units.period(year)}: {units.level(value)}" for year, value in pairs]

    def observed_levels(self, observed: pd.DataFrame) -> Iterator[Mark]:
        """An area's training data, over its estimates."""
        x, y = observed["year"], self.shown.units.factor * observed["value"]
        yield Mark("points", x, y, INK, "Observed", 8, "circle", self.notes(observed))

    def observed_changes(self, area: str) -> Iterator[Mark]:
        """An area's data, over its transition function."""
        return iter(())

    def path_start(self, levels: pd.Series) -> float:
        """The level at which a transition through these levels is taken to begin."""
        return levels.max() if self.shown.units.sign < 0 else levels.min()

    def advance(self, level: float, change: float) -> float:
        """The level after a change in the transition function's unit."""
        return level + change

    def described(self, observed: pd.DataFrame) -> tuple[pd.DataFrame, Columns, str]:
        """An area's observations, the columns to list after year and value, and a note on them."""
        return observed, {}, ""

    def data_sections(self) -> Iterator[Section]:
        """Sections of the page on the data."""
        return iter(())

    def export(self, name: str, load: Callable[[], Fitted]) -> pd.DataFrame:
        """One of the indicator's ``exports``. ``load`` opens the fit."""
        raise NotImplementedError(name)

    def write_files(self, folder: Path, load: Callable[[], Fitted]) -> dict[str, str]:
        """Put further files in a report's folder, and say what each holds."""
        return {}
