"""An area's three charts: its level, its transition function and its deviations."""

import numpy as np
import pandas as pd

from btm_pipeline.charts.marks import VERMILION, Axis, Chart, Mark, Notes, fan
from btm_pipeline.charts.published import by_publisher, published_mark
from btm_pipeline.charts.tables import FitTables
from btm_pipeline.charts.units import Units, dated
from btm_pipeline.language import Text

YEARS = Axis(Text("Year"), years=True)
HELD_OUT = Text("Held out")
HELD_OUT_MEANING = Text("A cross is a value that the model was not shown.")
RING_MEANING = Text("A ring marks a survey that the model gave little weight.")
DOTS_MEANING = Text("Dotted lines bound the 80% interval of the dashed line of their colour.")


def area_charts(shown: FitTables, area: str, other: FitTables | None = None) -> list[Chart]:
    """An area's level, and any transition function and deviations, with ``other`` over them."""
    charts = (make(shown, area, other) for make in (level_chart, _transition, _deviations))
    return [chart for chart in charts if chart]


def level_chart(shown: FitTables, area: str, other: FitTables | None = None) -> Chart:
    """An area's observations, estimates and projections, with those of ``other`` over them."""
    units, presentation = shown.units, shown.presentation
    observed = shown.rows("observations", area).dropna(subset="value")
    marks = level_fan(shown.rows("estimates", area), units)
    if other:
        rows = other.rows("estimates", area)
        # Where observations are taken as true, it would only retrace them.
        rows = rows[(rows["q025"] < rows["q975"]).shift(-1, fill_value=True)]
        marks += _overlay(other.label, rows, "year", units.factor)
    marks += _published(shown.in_view(shown.published_for(area)), units)
    trained = shown.cutoff.trains_on(observed, shown.indicator)
    marks += presentation.observed_levels(observed[trained])
    if len(held := observed[~trained]):
        x, y = held["year"], units.factor * held["value"]
        notes = presentation.notes(held)
        marks.append(Mark("points", x, y, VERMILION, HELD_OUT, 8, "x", notes, HELD_OUT_MEANING))
    if len(discounted := shown.rows("discounted", area)):
        x, y = discounted["year"], units.factor * discounted["value"]
        label = Text("Discounted")
        marks.append(
            Mark("points", x, y, VERMILION, label, 17, "circle-open", meaning=RING_MEANING)
        )
    caption = presentation.level_caption if len(observed) else ""
    rule = presentation.reference_level
    return Chart(Text("Level"), YEARS, Axis(units.level_title, units.origin), marks, caption, rule)


def unsurveyed_chart(
    rows: pd.DataFrame, units: Units, published: pd.DataFrame | None = None
) -> Chart:
    """The level of an area of which no survey is used."""
    caption = Text("Predicted from the other areas of its subregion.")
    return estimates_chart(Text("Level (no survey used)"), rows, units, caption, published)


def estimates_chart(
    title: str,
    rows: pd.DataFrame,
    units: Units,
    caption: str = "",
    published: pd.DataFrame | None = None,
) -> Chart:
    """Estimates with no observations, such as a region's, beside any ``published`` projection."""
    marks = level_fan(rows, units) + ([] if published is None else _published(published, units))
    return Chart(title, YEARS, Axis(units.level_title, units.origin), marks, caption)


def _published(rows: pd.DataFrame, units: Units) -> list[Mark]:
    """Each publisher's medians, dashed, with any 80% interval."""
    marks = []
    for label, colour, own in by_publisher(rows):
        bounds, _ = _overlay(label, own, "year", units.factor, colour)
        marks += [bounds, published_mark(own, label, colour, "dash", units)]
    return marks


def level_fan(rows: pd.DataFrame, units: Units) -> list[Mark]:
    """The median and intervals of some rows of estimates, with their values as notes."""

    def note(year: float, median: float, low: float, high: float) -> str:
        level = dated(units.period(year), units.level(median))
        if low < high:
            return Text("{level}\n95%: {range}", level=level, range=units.interval(low, high))
        return level

    notes = Notes(note, rows[["year", "q50", "q025", "q975"]].to_numpy())
    return fan(rows["year"], rows, units.factor, notes)


def transition_axes(units: Units) -> tuple[Axis, Axis]:
    """The axes of a transition function: level, and change per step.

    In a decline the levels run from high to low, so that time goes from left to right.
    """
    change = f"{'Decline' if units.sign < 0 else 'Rise'} ({units.step_unit})"
    return Axis(units.level_title, reverse=units.sign < 0), Axis(change, (0,))


def _transition(shown: FitTables, area: str, other: FitTables | None) -> Chart | None:
    units, curve = shown.units, shown.curve("area", area)
    if curve.empty or shown.view != shown.first_view:
        return None
    marks = fan(units.factor * curve["level"], curve, units.sign)
    if other:
        rows = other.curve("area", area)
        marks += _overlay(other.label, rows.assign(x=units.factor * rows["level"]), "x", units.sign)
    marks += shown.presentation.observed_changes(area)
    caption = "The change that the model expects at each level."
    caption += shown.presentation.transition_caption
    return Chart("Transition function", *transition_axes(units), marks, caption, 0)


def _deviations(shown: FitTables, area: str, other: FitTables | None) -> Chart | None:
    rows = shown.rows("deviations", area)
    if rows.empty:
        return None
    marks = fan(rows["year"], rows, 1)
    if other:
        marks += _overlay(other.label, other.rows("deviations", area), "year", 1)
    y = Axis(f"Deviation ({shown.units.step_unit})", (0,))
    caption = (
        "The part of each change that the transition function does not explain. Above zero, "
        f"{shown.presentation.positive_deviation} than expected."
    )
    return Chart("Deviations", YEARS, y, marks, caption, 0)


def _overlay(
    label: str, rows: pd.DataFrame, x: str, factor: float, colour: str = VERMILION
) -> list[Mark]:
    """Another projection's median, dashed, and its 80% interval, dotted."""
    if rows.empty:
        return []
    at = rows[x].to_numpy(float)
    limits = factor * np.r_[rows["q10"], np.nan, rows["q90"]]
    meaning = DOTS_MEANING if np.isfinite(limits).any() else ""
    return [
        Mark("line", np.r_[at, np.nan, at], limits, colour, label, 1.2, "dot", meaning=meaning),
        Mark("line", at, factor * rows["q50"].to_numpy(), colour, label, 2, "dash"),
    ]
