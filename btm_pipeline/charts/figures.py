"""Matplotlib figures of a fit, for notebooks and scripts."""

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
_DRAW_THE_BASE = "If it is an update, draw the fit that it started from."


class Figures:
    """The figures of one fit, perhaps with another drawn over them. Make it with ``of_fit``.

    Each method gives a Matplotlib figure, to show in a notebook, to change, or to ``save``. It
    raises ``InputError`` if the fit lacks what the figure shows, as an update may.

    Args:
        shown: The tables of the fit to draw.
        other: The tables of a fit of the same indicator, to draw over it.
    """

    def __init__(self, shown: FitTables, other: FitTables | None = None) -> None:
        if other and other.indicator != shown.indicator:
            raise InputError(f"A fit of {shown.indicator} cannot be drawn with {other.indicator}.")
        self._shown, self._other = shown, other

    @classmethod
    def of_fit(cls, fit: Fitted, compare: Fitted | None = None, horizon: int | None = None) -> Self:
        """The figures of a fit in memory.

        Args:
            fit: A fit, a stack or an update.
            compare: A fit of the same indicator, whose median and 80% interval are drawn too.
            horizon: The last year to project. By default, the indicator's.

        >>> figure = Figures.of_fit(fit, horizon=2050).area("Kenya")
        >>> [axes.get_title("left") for axes in figure.axes]
        ['Level', 'Transition function', 'Deviations']
        """
        other = FitTables.of_fit(compare, horizon) if compare else None
        return cls(FitTables.of_fit(fit, horizon), other)

    def area(self, area: str | int) -> Figure:
        """One area's level, and its transition function and deviations if the fit has them.

        Args:
            area: Its name or M49 code.

        >>> save(Figures.of_fit(fit).area(404), "kenya.png")
        """
        (name,) = self._find([area])
        return self._figure(area_charts(self._shown, name, self._other), name)

    def areas(self, area: str | int, *more: str | int) -> Figure:
        """The levels of one or more areas, three to a row.

        Args:
            area: An area's name or M49 code.
            more: The names or codes of further areas.

        >>> len(Figures.of_fit(fit).areas("Kenya", "Peru").axes)
        2
        """
        names = self._find([area, *more])
        charts = [replace(level_chart(self._shown, n, self._other), title=n) for n in names]
        return self._figure(charts, self._shown.units.name)

    def overview(self) -> Figure:
        """All areas' medians, and their latest levels against their recent changes.

        >>> Figures.of_fit(fit).overview().axes[0].get_title("left")
        'All areas'
        """
        return self._figure([groups.medians_chart(self._shown), groups.pace_chart(self._shown)])

    def transitions(self, group: str = "World") -> Figure:
        """A group's transition function, with those of the groups or areas within it.

        Args:
            group: "World", or the name of a region or a subregion.

        >>> Figures.of_fit(fit).transitions().axes[0].get_title("left")
        'World'
        """
        if not (fitted := groups.groups(self._shown)):
            raise InputError(f"The fit has no transition function of any group. {_DRAW_THE_BASE}")
        if group not in (names := [each.name for each in fitted]):
            raise InputError(
                f"{group!r} has no transition function.{did_you_mean(group, set(names))} "
                f"These have: {', '.join(dict.fromkeys(names))}."
            )
        chosen = fitted[names.index(group)]
        parts = groups.parts_of(chosen, fitted)
        return self._figure([groups.group_chart(self._shown, chosen, parts)])

    def differences(self) -> Figure:
        """The areas in which the fit and ``compare`` differ most at the horizon.

        >>> Figures.of_fit(fit, compare=fit, horizon=2050).differences().axes[0].get_title("left")
        'Largest differences in 2045-2050'
        """
        chart = comparison.differences_chart(self._shown, self._other) if self._other else None
        if chart is None:
            raise InputError("Give `compare`, a second fit of the same areas, to see differences.")
        return self._figure([chart])

    def deviation_sd(self) -> Figure:
        """The posterior of the deviations' standard deviation, under the fit and ``compare``.

        >>> Figures.of_fit(fit).deviation_sd().axes[0].get_title("left")
        'Size of the deviations'
        """
        chart = comparison.deviation_sd_chart(filter(None, (self._shown, self._other)))
        if chart is None:
            raise InputError(f"The fit has no standard deviation of deviations. {_DRAW_THE_BASE}")
        return self._figure([chart])

    def calibration(self, predictions: pd.DataFrame) -> Figure:
        """How well held-out observations were predicted: coverage, PIT values and medians.

        Args:
            predictions: The rows of one cutoff from a study's ``predictions`` table.

        >>> predictions = workspace.table("births", "predictions")
        >>> latest = predictions[predictions["cutoff"] == predictions["cutoff"].max()]
        >>> len(Figures.of_fit(workspace.fit("births")).calibration(latest).axes)
        3
        """
        if (count := len(set(predictions.get("cutoff", [])))) != 1:
            raise InputError(f"Give the predictions of one cutoff. These have {count}.")
        pooled = calibration_table(predictions.drop(columns=axes_in(predictions)))
        charts = scores.cutoff_charts(predictions, pooled, self._shown.spec, self._shown.units)
        return self._figure(charts, f"Cutoff {predictions['cutoff'].iloc[0]}")

    def _find(self, areas: Sequence[str | int]) -> list[str]:
        return find_areas(areas, self._shown.areas, "the fit's areas")

    def _figure(self, charts: Sequence[Chart | None], title: str = "") -> Figure:
        return figure_of([chart for chart in charts if chart], self._shown.stamp, title)


def save_charts(charts: Sequence[Chart], stamp: str, path: Path | str, title: str = "") -> None:
    """Write charts to a file as one figure, over a ``stamp`` that says their origin."""
    save(figure_of(charts, stamp, title), path)


def save(figure: Figure, path: Path | str) -> None:
    """Write a figure to a file, fit to print.

    Args:
        figure: What a method of ``Figures`` gave.
        path: The file, whose name ends in .svg, .png or .pdf. One that is there is replaced.

    >>> save(Figures.of_fit(fit).area("Kenya"), "kenya.svg")
    """
    path = Path(path)
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"Cannot write {path}: the name must end in .svg, .png or .pdf.")
    with house_style(), replacing(path) as draft:
        figure.savefig(draft, dpi=PRINT_DPI)
