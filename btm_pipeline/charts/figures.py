"""The report's figures, for notebooks and scripts."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Self

import pandas as pd
from matplotlib.figure import Figure

from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.analysis.lookup import find_areas
from btm_pipeline.analysis.validation import calibration_table
from btm_pipeline.charts import comparison, groups, scores
from btm_pipeline.charts.area import area_charts, level_chart
from btm_pipeline.charts.drawing import figure_of, house_style
from btm_pipeline.charts.marks import Chart
from btm_pipeline.charts.tables import FitTables
from btm_pipeline.contract import axes_in
from btm_pipeline.errors import InputError, did_you_mean
from btm_pipeline.files import replacing

FORMATS = (".svg", ".png", ".pdf")
PRINT_DPI = 200


class Figures:
    """Each method gives a Matplotlib figure, to show in a notebook, to change, or to ``save``.

    >>> save(Figures.of_study("workspace", "tfr").area("Kenya"), "kenya.svg")  # doctest: +SKIP
    """

    def __init__(self, shown: FitTables, other: FitTables | None = None) -> None:
        if other and other.indicator != shown.indicator:
            raise InputError(f"A fit of {shown.indicator} cannot be drawn with {other.indicator}.")
        self._shown, self._other = shown, other

    @classmethod
    def of_fit(cls, fit: Fitted, compare: Fitted | None = None, horizon: int | None = None) -> Self:
        """The figures of a fit in memory, with ``compare`` drawn over them."""
        other = FitTables.of_fit(compare, horizon) if compare else None
        return cls(FitTables.of_fit(fit, horizon), other)

    def area(self, area: str | int) -> Figure:
        """One area's level, transition function and deviations. Give its name or M49 code."""
        (name,) = self._find([area])
        return self._figure(area_charts(self._shown, name, self._other), name)

    def areas(self, area: str | int, *more: str | int) -> Figure:
        """The levels of one or more areas, three to a row."""
        names = self._find([area, *more])
        charts = [replace(level_chart(self._shown, n, self._other), title=n) for n in names]
        return self._figure(charts)

    def overview(self) -> Figure:
        """All areas' medians, and their latest levels against their recent changes."""
        return self._figure([groups.medians_chart(self._shown), groups.pace_chart(self._shown)])

    def transitions(self, group: str = "World") -> Figure:
        """The transition function of the world, a region or a subregion, with those within it."""
        found = groups.groups(self._shown)
        chosen = next((each for each in found if each.name == group), None)
        if chosen is None:
            names = dict.fromkeys(each.name for each in found)
            raise InputError(
                f"{group!r} has no transition function.{did_you_mean(group, names)} "
                f"These have: {', '.join(names)}."
            )
        parts = groups.parts_of(chosen, found)
        return self._figure([groups.group_chart(self._shown, chosen, parts)])

    def differences(self) -> Figure:
        """The areas in which the two fits differ most at the horizon."""
        chart = comparison.differences_chart(self._shown, self._other) if self._other else None
        if chart is None:
            raise InputError("Give `compare`, a second fit of the same areas, to see differences.")
        return self._figure([chart])

    def deviation_sd(self) -> Figure:
        """The standard deviation of the deviations under each fit."""
        fits = filter(None, (self._shown, self._other))
        return self._figure([comparison.deviation_sd_chart(fits)])

    def calibration(self, predictions: pd.DataFrame) -> Figure:
        """Coverage, PIT values and predictions, from a ``predictions`` table of one cutoff."""
        if (count := predictions["cutoff"].nunique()) != 1:
            raise InputError(f"Give the predictions of one cutoff. These have {count}.")
        shown, pooled = self._shown, predictions.drop(columns=axes_in(predictions))
        calibration = calibration_table(pooled)
        charts = scores.cutoff_charts(predictions, calibration, shown.spec, shown.units)
        return self._figure(charts, f"Cutoff {predictions['cutoff'].iloc[0]}")

    def _find(self, areas: Sequence[str | int]) -> list[str]:
        return find_areas(areas, self._shown.areas, "the fit's areas")

    def _figure(self, charts: Sequence[Chart | None], title: str = "") -> Figure:
        return figure_of([chart for chart in charts if chart], self._shown.stamp, title)


def save(figure: Figure, path: Path | str) -> None:
    """Write a figure in the format that its name gives, fit to print."""
    path = Path(path)
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"Cannot write {path}: the name must end in .svg, .png or .pdf.")
    with house_style(), replacing(path) as draft:
        figure.savefig(draft, dpi=PRINT_DPI)
