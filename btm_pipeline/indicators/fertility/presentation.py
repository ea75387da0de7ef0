"""What the report shows of TFR alone: phases, replacement, and the files for bayesPop."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.charts import bayespop
from btm_pipeline.charts.layout import Columns
from btm_pipeline.charts.marks import GREEN, INK, ORANGE, PURPLE, WHITE, Mark
from btm_pipeline.charts.presentation import Presentation
from btm_pipeline.charts.tables import FitTables
from btm_pipeline.charts.units import dated
from btm_pipeline.data.observations.screening import shown_source
from btm_pipeline.indicators.fertility import bayestfr
from btm_pipeline.indicators.fertility.indicator import SUMMARY, TRAJECTORIES
from btm_pipeline.indicators.fertility.models.base import PHASE_II_ONLY, mostly_subnational
from btm_pipeline.indicators.fertility.models.series import PERIOD, Series
from btm_pipeline.indicators.fertility.models.uncut import UncutSeries
from btm_pipeline.language import Text, advice
from btm_pipeline.spreadsheet import write_csv

log = logging.getLogger(__name__)

REPLACEMENT = 2.1
_NAMED_IN = f" {SUMMARY} lists each by name."
#: The spec that widens the intervals of parts of a country.
LONG_RUN = "longrun"
PARTIAL, NEW = Text("Part of the period"), Text("New values")
#: The name, colour and symbol of each phase of the fertility transition.
PHASES = {
    1: (Text("Before the decline"), WHITE, "triangle-up"),
    2: (Text("Decline (Phase II)"), INK, "circle"),
    3: (Text("After the decline (Phase III)"), ORANGE, "square"),
}
#: The name of all later values under a spec that has no phases once the decline has begun.
SINCE_DECLINE = Text("Since the decline began")
#: The caveats that projections may carry, each as a ``Text``.
PROJECTIONS: dict[str, str] = {
    name: name for name in (Text("Phase II only"), Text("Phases II and III"))
}


class FertilityPresentation(Presentation):
    """Marks TFR by phase, draws replacement level, and writes bayesTFR's tables."""

    reference_level = REPLACEMENT
    map_breaks = (1.3, 1.7, REPLACEMENT, 3, 4, 5)
    positive_deviation = "TFR fell more slowly"
    deviation_sd_caption = " Where it varies with the level, this is its value at a TFR of 3."
    group_curves = " A group's curve is the mean of its areas' curves."
    estimates_title = "Projections"
    trained_on = "periods up to"
    paper_scores = " As in the paper, only areas in Phase II are scored."
    derived = "Phases"
    marks_new = True
    names: ClassVar = PROJECTIONS

    def __init__(self, shown: FitTables) -> None:
        super().__init__(shown)
        self._uncut = "offset" in shown.training
        self._fitted = shown.training[~_is_new(shown.training)]
        ground = Text("Observations are taken as true.")
        self.transition_caption = " Points are the observed changes in Phase II."
        if self._uncut:
            ground = Text("The intervals hold any error that is expected in the latest estimate.")
            self.transition_caption = " Points are the changes observed since the decline began."
        self.level_caption = ground + Text(
            " The grey line marks replacement, {level}.", level=REPLACEMENT
        )

    @cached_property
    def series(self) -> Series:
        """The study's own values as a grid of areas by periods, without an update's new ones."""
        kind = UncutSeries if self._uncut else Series
        return kind(self._fitted, self._fitted["area"].drop_duplicates())

    @property
    def step(self) -> int:
        if not _is_new(self.shown.training).any():
            return self.series.step
        return int(np.diff(np.unique(self.shown.whole("estimates")["year"])).min(initial=PERIOD))

    def cautions(self) -> dict[str, str]:
        cautions, shown = phase_caution(self.shown), self.shown
        is_update = "fate" in shown.training or _is_new(shown.training).any()
        if shown.spec != LONG_RUN and not is_update and mostly_subnational(shown.areas):
            cautions[Text("Narrow intervals")] = Text(
                "Parts of a country move alike, so these intervals may be too narrow in the long "
                "run."
            ) + advice(f" The spec {LONG_RUN} widens them.")
        return cautions

    def definitions(self) -> list[str]:
        covers = "" if self.whom else " It covers all women, married or not."
        return [
            "The total fertility rate (TFR) is the number of children that a woman would have if, "
            "from age 15 to 49, she gave birth at the rates of that time."
            f"{covers} At about {REPLACEMENT}, each generation replaces itself."
        ]

    def projection_name(self, projection: str) -> str:
        if self._uncut and projection != PHASE_II_ONLY:
            return Text("all stages")
        return super().projection_name(projection)

    def remark(self, observed: pd.DataFrame) -> str:
        if not self._steps_of(observed["area"].iloc[0]).any():
            return Text("No decline is observed here, so its pace comes from other areas.")
        return ""

    def _phases(self, observed: pd.DataFrame) -> pd.Series:
        """The phase of each value as the spec sees it. An uncut one has no Phase III."""
        return observed["phase"].clip(upper=2) if self._uncut else observed["phase"]

    def _phase_name(self, phase: int) -> str:
        return SINCE_DECLINE if self._uncut and phase > 1 else PHASES[phase][0]

    def observed_levels(self, observed: pd.DataFrame) -> Iterator[Mark]:
        partial = _is_partial(observed)
        for phase in PHASES:
            if len(rows := observed[(self._phases(observed) == phase) & ~partial]):
                yield self._points(phase, rows["year"], rows["value"], self.notes(rows))
        if len(rows := observed[partial]):
            x, notes = rows["year"] + rows["offset"], self.notes(rows)
            yield Mark("points", x, rows["value"], PURPLE, PARTIAL, 9, "diamond", notes)
        if len(rows := observed[_is_new(observed)]):
            level, cells = self.shown.units.level, rows[["year", "value", "source"]].to_numpy()
            notes = [
                Text("{}\n{}", dated(year, level(value)), shown_source(source))
                for year, value, source in cells
            ]
            yield Mark("points", rows["year"], rows["value"], GREEN, NEW, 11, "star", notes)

    def _steps_of(self, area: str) -> np.ndarray:
        """Mark an area's steps among ``series.decline``."""
        areas = self._fitted["area"].unique().tolist()
        return self.series.decline.area == areas.index(area) if area in areas else np.zeros(0, bool)

    def observed_changes(self, area: str) -> Iterator[Mark]:
        if not (own := self._steps_of(area)).any():
            return
        units, steps = self.shown.units, self.series.decline
        changes = zip(self.series.years[steps.period[own]], steps.change[own], strict=True)
        notes = [f"{units.period(year)} to the next: {units.change(by)}" for year, by in changes]
        points = self._points(2, steps.level[own], -steps.change[own], notes)
        yield replace(points, label="Observed") if self._uncut else points

    def _points(self, phase: int, x: ArrayLike, y: ArrayLike, notes: list[str]) -> Mark:
        """Points in a phase's colour and symbol. Annual values crowd, so theirs are smaller."""
        label, (_, colour, symbol) = self._phase_name(phase), PHASES[phase]
        return Mark("points", x, y, colour, label, 4 if self.step == 1 else 8, symbol, notes)

    def described(self, observed: pd.DataFrame) -> tuple[pd.DataFrame, Columns, str]:
        columns: Columns = {"stage": "Stage"}
        observed = observed.assign(stage=observed["phase"].dropna().map(self._phase_name))
        if (new := _is_new(observed)).any():  # They lie at their own dates, and not in periods.
            years = observed["year"]
            dates = years.map("{:g}".format).where(new, years.map(self.units.period))
            observed = observed.assign(
                year=dates, stage=observed["stage"].astype(object).mask(new, NEW)
            )
            columns = {**columns, "year": self.units.period_heading}
        if (partial := _is_partial(observed)).any():
            observed = observed.assign(remark=np.where(partial, PARTIAL, ""))
            columns = {**columns, "remark": "Remark"}
        return observed, columns, ""

    def export(self, name: str, load: Callable[[], Fitted]) -> pd.DataFrame:
        """One of bayesTFR's tables. Cautions that its layout has no room for are logged."""
        notices = [
            bayespop.stand_in_notice(self.shown, _NAMED_IN),
            *map(". ".join, self.cautions().items()),
        ]
        if name == TRAJECTORIES:
            notices += self._bayespop_notices()
        for notice in filter(None, notices):
            log.warning("%s", notice)
        if name == SUMMARY:
            return bayestfr.projection_summary(self.shown)
        return bayespop.ascii_trajectories(self.shown, load())

    def _bayespop_notices(self) -> list[str]:
        return [bayespop.present_year_notice(self.shown), bayespop.end_year_notice(self.shown)]

    def write_files(self, folder: Path, load: Callable[[], Fitted]) -> dict[str, str]:
        summary, trajectories = f"{SUMMARY}.csv", f"{TRAJECTORIES}.csv"
        write_csv(bayestfr.projection_summary(self.shown), folder / summary)
        files = {summary: "Medians, intervals and the UN's variants, in bayesTFR's layout."}
        # An annual study has five times the rows, so its copy keeps a fifth of the draws.
        count = bayespop.TRAJECTORIES * self.step // PERIOD
        if bayespop.rows_of_one_draw(self.shown) * count > bayespop.MOST_TRAJECTORY_ROWS:
            files[summary] += (
                " The trajectories for bayesPop are large, and written on request: "
                f"btm export STUDY {TRAJECTORIES} --output FILE.csv."
            )
            return files
        table = bayespop.ascii_trajectories(self.shown, load(), count)
        bayespop.write_trajectories(folder / trajectories, table)
        notices = *self._bayespop_notices(), bayespop.stand_in_notice(self.shown, _NAMED_IN)
        holds = f"{table['Trajectory'].max():,} trajectories of each area, for bayesPop. "
        return files | {trajectories: holds + " ".join(filter(None, notices))}


def _is_new(observed: pd.DataFrame) -> pd.Series:
    """Mark the values that an update added. They lie at their own dates, and have no phase."""
    return observed["phase"].isna()


def _is_partial(observed: pd.DataFrame) -> pd.Series:
    """Mark the values that are the mean of only some of their period's years."""
    return observed.reindex(columns=["offset"])["offset"].fillna(0).ne(0) & ~_is_new(observed)


def phase_caution(shown: FitTables) -> dict[str, str]:
    """The heading and sentence that go with projections that leave out Phase III."""
    if PHASE_II_ONLY not in shown.projection:
        return {}
    return {
        shown.projection: Text(
            "These projections follow the fertility decline with no recovery from low fertility, "
            "so in the long run they are too low."
        )
    }
