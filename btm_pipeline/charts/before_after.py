"""Charts of an update beside its base.

Their ``FitTables`` have three further tables, which ``analysis/before_after.py`` describes:
``before``, ``training`` with each observation's ``fate``, and ``service_statistics``.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from btm_pipeline.analysis.before_after import is_fitted
from btm_pipeline.charts.area import YEARS, level_fan
from btm_pipeline.charts.layout import COUNT
from btm_pipeline.charts.marks import (
    BLUE,
    GREEN,
    GREY,
    INK,
    INTERVALS,
    MEDIAN,
    VERMILION,
    Axis,
    Chart,
    Mark,
    fan,
    strokes,
)
from btm_pipeline.charts.tables import FitTables
from btm_pipeline.charts.units import dated, shown_unit
from btm_pipeline.contract import Headline
from btm_pipeline.data.areas.gazetteer import shown_name
from btm_pipeline.data.observations.screening import shown_source
from btm_pipeline.language import Text, capitalised
from btm_pipeline.matching import LABEL_OFFSET, PERIOD, label_of

BEFORE, AFTER = Text("Before"), Text("After")
#: The word for each ``fate`` of an observation but ``kept``.
FATES = {"new": Text("New"), "replaced": Text("Replaced"), "left out": Text("Left out")}
#: A chart covers at most so many years before and after the newest data, or no move would show.
YEARS_BACK, YEARS_AHEAD = 30, 20
SCALES = {1e6: Text("millions"), 1e3: Text("thousands")}


def headlines(shown: FitTables, chief: bool = True) -> list[tuple[Headline, FitTables]]:
    """The series that an update is summed up by, chief first, each with the tables of that view.

    The chief one is the first that has a new observation, if any has.
    If it has none of the indicator's, or if not ``chief``, they are the one series that is shown.
    """
    views = shown.headlines if chief else [(shown.plain_headline, shown)]
    informed = [pair for pair in views if (pair[1].table("training")["fate"] == "new").any()][:1]
    return [*informed, *(pair for pair in views if pair not in informed)]


def key_years(shown: FitTables) -> list[int]:
    """The label of the newest data's year and, if the estimates go on, of a round year after it."""
    statistics = shown.whole("service_statistics")["year"]
    now = min(max([shown.latest_year, *statistics]), shown.last_year)
    later = label_of((now + YEARS_AHEAD) // PERIOD * PERIOD, LABEL_OFFSET, shown.units.step)
    return sorted({now, min(later, shown.last_year)})


def before_after_chart(shown: FitTables, area: str, last_year: int | None = None) -> Chart:
    """An area's level after the update, its median before, and the data that made the difference.

    It ends in ``last_year``, by default the last of the ``key_years``.
    """
    units, years = shown.units, key_years(shown)
    observed = shown.rows("training", area)
    first = min([years[0] - YEARS_BACK, *observed.loc[observed["fate"] != "kept", "year"]])
    after, before, observed = (
        rows[rows["year"].between(first, last_year or years[-1])]
        for rows in (shown.rows("estimates", area), shown.rows("before", area), observed)
    )
    marks = _beside(level_fan(after, units), before, units.factor)
    marks += shown.presentation.observed_levels(observed[is_fitted(observed)])
    marks += _fates(shown, observed)
    marks += _service_statistics(shown, shown.rows("service_statistics", area))
    rule = shown.presentation.reference_level
    y = Axis(capitalised(units.unit), (0,) if units.factor == 100 else ())
    return Chart(shown.series_title, YEARS, y, marks, rule=rule)


def numbers_chart(
    title: str, after: pd.DataFrame, before: pd.DataFrame | None = None, rule: float | None = None
) -> Chart:
    """One series of the table ``numbers``, with its median ``before`` an update and any target."""
    scale = next((scale for scale in SCALES if after["q975"].max() >= scale), 1)
    notes = [
        dated(year, COUNT(median)) for year, median in zip(after["year"], after["q50"], strict=True)
    ]
    marks = fan(after["year"], after, 1 / scale, notes)
    if before is not None:
        marks = _beside(marks, before[before["year"].isin(after["year"])], 1 / scale)
    unit = capitalised(shown_unit(after["unit"].iloc[0]))
    unit = Text("{} ({})", unit, SCALES[scale]) if scale > 1 else unit
    line = None if rule is None else rule / scale
    return Chart(title, YEARS, Axis(unit, (0, line or 0)), marks, rule=line)


def group_chart(shown: FitTables, name: str, after: pd.DataFrame, before: pd.DataFrame) -> Chart:
    """The aggregates of one group of areas, after and before an update."""
    years = key_years(shown)
    after, before = (
        r[r["year"].between(years[0] - YEARS_BACK, years[-1])] for r in (after, before)
    )
    marks = _beside(level_fan(after, shown.units), before, shown.units.factor)
    return Chart(name, YEARS, Axis(shown.units.level_title), marks)


def areas_chart(shown: FitTables, rows: pd.DataFrame, title: str) -> Chart:
    """Areas one above another, each with its median and 95% interval, and its median before.

    ``rows`` has a row of estimates for each, with the column ``before``.
    """
    factor, places = shown.units.factor, np.arange(len(rows))
    bars = factor * strokes(rows["q025"], rows["q975"])
    notes = [shown.units.estimate(*each) for each in rows[["q50", "q025", "q975"]].to_numpy()]
    marks = [Mark("line", bars, strokes(places, places), BLUE, INTERVALS[0][0], 1.5)]
    if (known := rows["before"].notna().to_numpy()).any():
        before = factor * rows["before"][known]
        marks.append(Mark("points", before, places[known], VERMILION, BEFORE, 8, "circle-open"))
    label = AFTER if known.any() else MEDIAN
    marks.append(Mark("points", factor * rows["q50"], places, BLUE, label, 7, "circle", notes))
    names = tuple(map(shown_name, rows["area"]))
    return Chart(title, Axis(shown.units.level_title), Axis("", names=names), marks)


def update_charts(shown: FitTables, labels: Mapping[str, str], horizon: int | None) -> list[Chart]:
    """A chart for each area of an update or, for one area, for each of its chief series."""
    areas, views = shown.areas["area"].tolist(), [view for _, view in headlines(shown)]
    if labels or len(areas) > 1:
        views = [replace(shown, labels=tuple((shown.view | dict(labels)).values()))]
    charts = []
    for area in areas:
        for view in (each for each in views if len(each.rows("estimates", area))):
            chart = before_after_chart(view, area, horizon)
            if len(views) == 1:
                y = replace(chart.y, title=view.units.level_title)
                chart = replace(chart, title=shown_name(area), y=y)
            charts.append(chart)
    return charts


def _beside(after: Sequence[Mark], before: pd.DataFrame, factor: float) -> list[Mark]:
    """The marks of the estimates ``after`` an update, and the median of any ``before`` it."""
    if before.empty:
        return list(after)
    renamed = [replace(mark, label=AFTER) if mark.label == MEDIAN else mark for mark in after]
    median = factor * before["q50"].to_numpy(float)
    return [*renamed, Mark("line", before["year"], median, VERMILION, BEFORE, 2, "dash")]


def _fates(shown: FitTables, observed: pd.DataFrame) -> Iterator[Mark]:
    """A ring round each new observation, and a cross for each of the base's that has gone."""
    looks = {
        "new": (INK, FATES["new"], 17, "circle-open"),
        "replaced": (GREY, FATES["replaced"], 8, "x"),
        "left out": (VERMILION, FATES["left out"], 8, "x"),
    }
    for fate, look in looks.items():
        if len(rows := observed[observed["fate"] == fate]) and not (
            fate == "new" and shown.presentation.marks_new
        ):
            notes = shown.presentation.notes(rows) if fate != "new" else []
            yield Mark("points", rows["year"], shown.units.factor * rows["value"], *look, notes)


def _service_statistics(shown: FitTables, rows: pd.DataFrame) -> Iterator[Mark]:
    """Each series of records as a line, with a star that grows with the weight of each change."""
    for source, series in rows.groupby("source"):
        label = Text(
            "Service statistics ({source}), weight {weight:.0%}",
            source=shown_source(str(source)),
            weight=series["weight"].mean(),
        )
        levels = shown.units.factor * series["value"]
        yield Mark("line", series["year"], levels, GREEN, label, 1.2, "dot")
        for year, level, weight in zip(series["year"], levels, series["weight"], strict=True):
            note = Text("its change has weight {weight:.0%}", weight=weight)
            note = Text("the first year") if np.isnan(weight) else note
            size = 6 + 14 * np.sqrt(np.nan_to_num(weight))
            yield Mark("points", [year], [level], GREEN, label, size, "star", [dated(year, note)])
