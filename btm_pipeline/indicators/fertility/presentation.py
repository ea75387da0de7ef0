"""What the report shows of TFR alone: phases, replacement, and the files for bayesPop."""

import logging
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path

import pandas as pd
from numpy.typing import ArrayLike

from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.indicators.fertility import bayestfr
from btm_pipeline.indicators.fertility.indicator import SUMMARY, TRAJECTORIES
from btm_pipeline.indicators.fertility.models.base import PHASE_II_ONLY
from btm_pipeline.indicators.fertility.models.series import PERIOD, Series
from btm_pipeline.report.charts.marks import INK, ORANGE, WHITE, Mark
from btm_pipeline.report.layout import Columns
from btm_pipeline.report.presentation import Presentation
from btm_pipeline.report.results import Results
from btm_pipeline.spreadsheet import write_csv

log = logging.getLogger(__name__)

REPLACEMENT = 2.1
CORRELATED = "realtime"
#: The name, colour and symbol of each phase of the fertility transition.
PHASES = {
    1: ("Before the decline", WHITE, "triangle-up"),
    2: ("Decline (Phase II)", INK, "circle"),
    3: ("Recovery (Phase III)", ORANGE, "square"),
}


class FertilityPresentation(Presentation):
    level_caption = (
        f"Observations are taken as true. The grey line marks replacement, {REPLACEMENT}."
    )
    reference_level = REPLACEMENT
    map_breaks = (1.3, 1.7, REPLACEMENT, 3, 4, 5)
    transition_caption = " Points are the observed changes in Phase II."
    positive_deviation = "TFR fell more slowly"
    deviation_sd_caption = " Where it varies with the level, this is its value at a TFR of 3."
    group_curves = " A group's curve is the mean of its areas' curves."
    estimates_title = "Projections"
    trained_on = "periods up to"
    paper_scores = " As in the paper, only areas in Phase II are scored."
    derived = "Phases"

    @cached_property
    def series(self) -> Series:
        return Series(self.shown.training, self.shown.areas["area"])

    @property
    def step(self) -> int:
        return self.series.step

    def cautions(self) -> dict[str, str]:
        return phase_caution(self.shown)

    @property
    def aggregates_remark(self) -> str:
        if self.shown.spec == CORRELATED:
            return ""
        return f" These intervals are too narrow: only `{CORRELATED}` correlates countries' errors."

    def remark(self, observed: pd.DataFrame) -> str:
        if (observed["phase"] == 2).sum() < 2:
            return "No change in Phase II is observed here, so the pace comes from other areas."
        return ""

    def observed_levels(self, observed: pd.DataFrame) -> Iterator[Mark]:
        for phase in PHASES:
            if len(rows := observed[observed["phase"] == phase]):
                yield self._points(phase, rows["year"], rows["value"], self.notes(rows))

    def observed_changes(self, area: str) -> Iterator[Mark]:
        units, steps = self.shown.units, self.series.decline
        own = steps.area == pd.Index(self.shown.areas["area"]).get_loc(area)
        notes = [
            f"{units.period(year)} to the next: {units.change(change)}"
            for year, change in zip(
                self.series.years[steps.period[own]], steps.change[own], strict=True
            )
        ]
        if notes:
            yield self._points(2, steps.level[own], -steps.change[own], notes)

    def _points(self, phase: int, x: ArrayLike, y: ArrayLike, notes: list[str]) -> Mark:
        """Annual values crowd each other, so their points are smaller."""
        label, colour, symbol = PHASES[phase]
        return Mark("points", x, y, colour, label, 4 if self.step == 1 else 8, symbol, notes)

    def described(self, observed: pd.DataFrame) -> tuple[pd.DataFrame, Columns, str]:
        return observed, {"phase": ("Phase", lambda phase: "I" * phase)}, ""

    def export(self, name: str, load: Callable[[], Fitted]) -> pd.DataFrame:
        """What the table's layout has no room to say is logged."""
        notices = [bayestfr.stand_in_notice(self.shown), *map(". ".join, self.cautions().items())]
        notices += [bayestfr.end_year_notice(self.shown)] * (name == TRAJECTORIES)
        for notice in filter(None, notices):
            log.warning("%s", notice)
        if name == SUMMARY:
            return bayestfr.projection_summary(self.shown)
        return bayestfr.ascii_trajectories(self.shown, load())

    def write_files(self, folder: Path, load: Callable[[], Fitted]) -> dict[str, str]:
        # An annual study has five times the rows, so its copy keeps a fifth of the draws.
        count = bayestfr.TRAJECTORIES * self.step // PERIOD
        table = bayestfr.ascii_trajectories(self.shown, load(), count)
        bayestfr.write_trajectories(folder / f"{TRAJECTORIES}.csv", table)
        summary = bayestfr.projection_summary(self.shown)
        write_csv(summary, folder / f"{SUMMARY}.csv")
        notices = bayestfr.end_year_notice(self.shown), bayestfr.stand_in_notice(self.shown)
        return {
            f"{TRAJECTORIES}.csv": f"{table['Trajectory'].max():,} trajectories of each area, for "
            f"bayesPop. {' '.join(filter(None, notices))}",
            f"{SUMMARY}.csv": "Medians, intervals and the UN's variants, in bayesTFR's layout.",
        }


def phase_caution(shown: Results) -> dict[str, str]:
    """The heading and sentence that go with projections that leave out Phase III."""
    if PHASE_II_ONLY not in shown.projection:
        return {}
    return {
        shown.projection: "These projections follow the fertility decline with no recovery from "
        "low fertility, so in the long run they are too low."
    }


PRESENTATION = FertilityPresentation
