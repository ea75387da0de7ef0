"""An area's three charts: its level, its transition function and its deviations."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from btm_pipeline.report.charts.marks import (
    INK,
    ORANGE,
    SYMBOLS,
    VERMILION,
    WHITE,
    Axis,
    Chart,
    Mark,
    fan,
    series_points,
    strokes,
)
from btm_pipeline.report.results import Results
from btm_pipeline.report.units import Units

REPLACEMENT = 2.1
Z_95 = 1.96
YEARS = Axis("Year", years=True)
#: The name, colour and symbol of each phase of the fertility transition.
PHASES = {
    1: ("Before the decline", WHITE, "triangle-up"),
    2: ("Decline (Phase II)", INK, "circle"),
    3: ("Recovery (Phase III)", ORANGE, "square"),
}


def area_charts(shown: Results, area: str, other: Results | None = None) -> list[Chart]:
    """Those of the three that the area has, with ``other`` drawn over them."""
    charts = (make(shown, area, other) for make in (level_chart, _transition, _deviations))
    return [chart for chart in charts if chart]


def level_chart(shown: Results, area: str, other: Results | None = None) -> Chart:
    """The observations, and the estimates and projections."""
    units, observed = shown.units, shown.rows("observations", area)
    marks = _level_fan(shown.rows("estimates", area), units)
    if other:
        rows = other.rows("estimates", area)
        if units.is_tfr:  # Up to its last observation it would only retrace the data.
            rows = rows[(rows["q025"] < rows["q975"]).shift(-1, fill_value=True)]
        marks += _overlay(other, rows, "year", units.factor)
    trained = shown.cutoff.trains_on(observed, shown.indicator)
    marks += (_periods if units.is_tfr else _surveys)(shown, observed[trained])
    if len(held := observed[~trained]):
        x, y = held["year"], units.factor * held["value"]
        marks.append(Mark("points", x, y, VERMILION, "Held out", 8, "x", _notes(held, units)))
    if len(doubted := shown.rows("discounted", area)):
        x, y = doubted["year"], units.factor * doubted["value"]
        marks.append(Mark("points", x, y, VERMILION, "Discounted", 17, "circle-open"))
    caption = (
        f"Observations are taken as true. The grey line marks replacement, {REPLACEMENT}."
        if units.is_tfr
        else "A bar is a survey's 95% interval from its sampling error alone."
    )
    rule = REPLACEMENT if units.is_tfr else None
    return Chart("Level", YEARS, Axis(units.level_title, (0,)), marks, caption, rule)


def unsurveyed_chart(rows: pd.DataFrame, units: Units) -> Chart:
    """The level of an area that has no survey."""
    return estimates_chart(
        "Level (no survey)", rows, units, "Predicted from the other areas of its subregion."
    )


def estimates_chart(title: str, rows: pd.DataFrame, units: Units, caption: str = "") -> Chart:
    """Estimates that have no observations to go with them."""
    return Chart(title, YEARS, Axis(units.level_title, (0,)), _level_fan(rows, units), caption)


def _level_fan(rows: pd.DataFrame, units: Units) -> list[Mark]:
    notes = [
        f"{units.period(year)}: {units.level(median)}"
        + (f"\n95%: {units.interval(low, high)}" if low < high else "")
        for year, median, low, high in zip(
            *(rows[name].tolist() for name in ("year", "q50", "q025", "q975")), strict=True
        )
    ]
    return fan(rows["year"], rows, units.factor, notes)


def transition_axes(units: Units) -> tuple[Axis, Axis]:
    """Level against change. TFR runs from high to low, as time does."""
    change = f"{'Decline' if units.is_tfr else 'Rise'} ({units.step_unit})"
    return Axis(units.level_title, reverse=units.is_tfr), Axis(change, (0,))


def _transition(shown: Results, area: str, other: Results | None) -> Chart | None:
    units, curve = shown.units, shown.curve("area", area)
    if curve.empty:
        return None
    marks = fan(units.factor * curve["level"], curve, units.sign)
    if other:
        rows = other.curve("area", area)
        marks += _overlay(other, rows.assign(x=units.factor * rows["level"]), "x", units.sign)
    caption = "The change that the model expects at each level."
    if units.is_tfr:
        marks += _observed_declines(shown, area)
        caption += " Points are the observed changes in Phase II."
    return Chart("Transition function", *transition_axes(units), marks, caption, 0)


def _deviations(shown: Results, area: str, other: Results | None) -> Chart | None:
    rows = shown.rows("deviations", area)
    if rows.empty:
        return None
    marks = fan(rows["year"], rows, 1)
    if other:
        marks += _overlay(other, other.rows("deviations", area), "year", 1)
    y = Axis(f"Deviation ({shown.units.step_unit})", (0,))
    caption = (
        "The part of each change that the transition function does not explain. Above zero, "
        + ("TFR fell more slowly" if shown.units.is_tfr else "the level rose faster")
        + " than expected."
    )
    return Chart("Deviations", YEARS, y, marks, caption, 0)


def _overlay(other: Results, rows: pd.DataFrame, x: str, factor: float) -> list[Mark]:
    """A second fit's median, dashed, and its 80% interval, dotted."""
    if rows.empty:
        return []
    at, label = rows[x].to_numpy(float), other.label
    limits = factor * np.r_[rows["q10"], np.nan, rows["q90"]]
    return [
        Mark("line", np.r_[at, np.nan, at], limits, VERMILION, label, 1.2, "dot"),
        Mark("line", at, factor * rows["q50"].to_numpy(), VERMILION, label, 2, "dash"),
    ]


def _surveys(shown: Results, surveys: pd.DataFrame) -> Iterator[Mark]:
    """Points by source type, with error bars. The rarest types share the last symbol."""
    named = (
        shown.sources if len(shown.sources) <= len(SYMBOLS) else shown.sources[: len(SYMBOLS) - 1]
    )
    places = pd.Index(named).get_indexer(pd.Index(surveys["source"]))
    places[places < 0] = len(named)
    for place in np.unique(places):
        rows, label = surveys[places == place], [*named, "Other sources"][place]
        year, value, se = (rows[name].to_numpy(float) for name in ("year", "value", "se"))
        bars = 100 * np.clip(strokes(value - Z_95 * se, value + Z_95 * se), 0, 1)
        yield Mark("line", strokes(year, year), bars, INK, label)
        yield series_points(place, year, 100 * value, label, _notes(rows, shown.units))


def _periods(shown: Results, observed: pd.DataFrame) -> Iterator[Mark]:
    units = shown.units
    for phase, (label, colour, symbol) in PHASES.items():
        if len(rows := observed[observed["phase"] == phase]):
            x, y, notes = rows["year"], rows["value"], _notes(rows, units)
            yield Mark("points", x, y, colour, label, _dot(units), symbol, notes)


def _observed_declines(shown: Results, area: str) -> list[Mark]:
    series, units = shown.series, shown.units
    steps = series.decline
    own = steps.area == pd.Index(shown.areas["area"]).get_loc(area)
    if not own.any():
        return []
    level, change = steps.level[own], steps.change[own]
    notes = [
        f"{units.period(year)} to the next: {units.change(step)}"
        for year, step in zip(series.years[steps.period[own]], change, strict=True)
    ]
    label, colour, symbol = PHASES[2]
    return [Mark("points", level, -change, colour, label, _dot(units), symbol, notes)]


def _dot(units: Units) -> int:
    """Annual values crowd each other, so their points are smaller."""
    return 4 if units.step == 1 else 8


def _notes(rows: pd.DataFrame, units: Units) -> list[str]:
    return [
        f"{units.period(year)}: {units.level(value)}" + ("" if units.is_tfr else f"\n{source}")
        for year, value, source in zip(
            *(rows[name].tolist() for name in ("year", "value", "source")), strict=True
        )
    ]
