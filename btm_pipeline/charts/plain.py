"""Every part of the charts and the report that an indicator may replace, with its default."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import ClassVar

import pandas as pd

from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.charts.layout import Columns, Fact, Section
from btm_pipeline.charts.marks import INK, Chart, Mark
from btm_pipeline.charts.units import Units, dated
from btm_pipeline.contract import Headline, get_indicator
from btm_pipeline.language import Text, joined


class PlainPresentation:
    """How a fit is shown if its indicator adds nothing. ``view`` has each further axis's label.

    It needs none of the fit's tables. An indicator subclasses ``Presentation``, which has them.
    """

    level_caption = ""
    """The caption of an area's chart of levels."""
    reference_level: float | None = None
    """Drawn as a line across an area's levels."""
    map_breaks: tuple[float, ...] = ()
    """The levels at which the map's colours change, if not at round numbers."""
    transition_caption = ""
    """Added to the caption of an area's transition function. It starts with a space."""
    positive_deviation = "the level rose faster"
    """Completes "Above zero, ... than expected", under the chart of deviations."""
    deviation_sd_caption = ""
    """Added to the caption of the deviations' standard deviation. It starts with a space."""
    group_curves = ""
    """A sentence on how a group's transition function is worked out. It starts with a space."""
    estimates_title = "Estimates and projections"
    """The heading of an area's table of estimates."""
    trained_on = "observations before"
    """Completes "Trained on ... 2010", on the page of validation."""
    paper_scores = ""
    """A sentence on which areas the paper's rule scores, if not all. It starts with a space."""
    derived = ""
    """The name of any values that cleaning works out from other rows, such as "Phases"."""
    panels_key = ""
    """How to read the ``panels``."""
    marks_new = False
    """Whether ``observed_levels`` itself tells an update's new values from the others."""
    names: ClassVar[Mapping[str, str]] = {}
    """The words to show for further axes, their labels and a fit's ``projection``.

    An example is "Modern use" for ``modern``.
    """

    gives_way_to = ""
    """Another indicator of the same thing, whose figures are the ones to publish."""
    why_it_gives_way = ""
    """How the two differ. ``{}`` stands for the other's study."""

    def __init__(self, indicator: str, view: Mapping[str, str]) -> None:
        self._indicator, self._view = indicator, view

    @cached_property
    def units(self) -> Units:
        """How the series shown is named, and its numbers written."""
        return Units(self._indicator, self.step, self.series_name)

    @property
    def step(self) -> int:
        """The years in one step of the fit."""
        return 1

    @property
    def series_name(self) -> str:
        """The short name of the series shown."""
        return joined(", ", [get_indicator(self._indicator).wording.short, *self._view.values()])

    @property
    def whom(self) -> str:
        """The people whom the series shown covers, such as "married women aged 15 to 49"."""
        return ""

    def finding(self, headline: Headline, level: float) -> str:
        """Completes "In 2025, ..." with a level of the series shown, and says whom it covers."""
        stated = headline.stated(self.units.level(level), round(level, self.units.decimals))
        return f"{stated} among {self.whom}" if self.whom else stated

    def definitions(self) -> list[str]:
        """What the series shown measures, in sentences for a reader who is no statistician."""
        return []

    def projection_name(self, projection: str) -> str:
        """The words for the label ``projection`` of a fit's estimates."""
        return self.names.get(projection, projection)

    def distinct(self, observations: pd.DataFrame) -> pd.DataFrame:
        """A row for each thing that is counted as one observation."""
        return observations

    def panels(self, estimates: pd.DataFrame, observed: pd.DataFrame) -> list[Chart]:
        """Charts that show all the series of an area or a group together, the chief ones first.

        An indicator that has them also has ``area_tables``. Where there are weights, ``estimates``
        has ``women``, and ``number_q50``, ``number_q025`` and ``number_q975``.
        """
        return []

    def with_published(self, drawn: list[Chart], published: pd.DataFrame) -> list[Chart]:
        """The ``panels`` that were ``drawn`` of a place, with its ``published`` figures added."""
        return drawn

    def area_facts(self, estimates: pd.DataFrame) -> list[Fact]:
        """Headline figures of an area or a group, to follow those of its chief series."""
        return []

    def area_tables(self, estimates: pd.DataFrame, observed: pd.DataFrame) -> list[Section]:
        """The sections below an area's ``panels``."""
        return []

    def cautions(self) -> dict[str, str]:
        """What a reader of any page must know, as sentences by heading."""
        return {}

    def remark(self, observed: pd.DataFrame) -> str:
        """What a reader of an area's page must know, given its observations."""
        return ""

    def notes(self, observed: pd.DataFrame) -> list[str]:
        """What appears under the pointer at each observation."""
        pairs = observed[["year", "value"]].to_numpy()
        return [dated(self.units.period(year), self.units.level(value)) for year, value in pairs]

    def observed_levels(self, observed: pd.DataFrame) -> Iterator[Mark]:
        """The marks of an area's training data, to draw over its estimates."""
        x, y = observed["year"], self.units.factor * observed["value"]
        yield Mark("points", x, y, INK, Text("Observed"), 8, "circle", self.notes(observed))

    def observed_changes(self, area: str) -> Iterator[Mark]:
        """The marks of an area's observed changes, to draw over its transition function."""
        return iter(())

    def path_start(self, levels: pd.Series) -> float:
        """The level at which a transition through these levels is taken to begin."""
        return levels.max() if self.units.sign < 0 else levels.min()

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
        """One of the indicator's ``exports``. ``load`` opens the fit.

        The table is of ``shown.areas``, which holds only those that the user chose, if any.
        """
        raise NotImplementedError(name)

    def write_files(self, folder: Path, load: Callable[[], Fitted]) -> dict[str, str]:
        """Put further files in a report's folder, and say what each holds."""
        return {}
