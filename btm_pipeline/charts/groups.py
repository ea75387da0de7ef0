"""Charts of many areas: the transition functions of groups, and all areas' levels and changes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from btm_pipeline.charts.area import YEARS, transition_axes
from btm_pipeline.charts.marks import (
    FAINT,
    GREY,
    NAVY,
    Axis,
    Chart,
    Mark,
    fan,
    series_line,
    series_points,
)
from btm_pipeline.charts.tables import FitTables
from btm_pipeline.contract import get_indicator
from btm_pipeline.models.basis import SplineBasis
from btm_pipeline.models.groups import groups_of
from btm_pipeline.models.specs import parse_spec

PATH_YEARS = 100
RECENT_YEARS = 10


class Group(NamedTuple):
    """The world, a region or a subregion, with its areas."""

    scope: str
    name: str
    areas: list[str]


def groups(shown: FitTables) -> list[Group]:
    """The groups that have a transition function, from the world down."""
    return [
        Group(scope, name, shown.areas["area"][rows].tolist())
        for scope, name, rows in groups_of(shown.areas)
        if len(shown.curve(scope, name))
    ]


def parts_of(group: Group, among: list[Group]) -> list[Group]:
    """The groups one level down that lie in ``group``."""
    scope = {"world": "region", "region": "subregion"}.get(group.scope)
    return [part for part in among if part.scope == scope and part.areas[0] in group.areas]


def group_chart(shown: FitTables, group: Group, parts: list[Group]) -> Chart:
    """A group's transition function with those of its ``parts`` or, with none, of its areas."""
    units, curve = shown.units, shown.curve(group.scope, group.name)

    def median(scope: str, name: str) -> tuple[np.ndarray, np.ndarray]:
        rows = shown.curve(scope, name)
        return units.factor * rows["level"].to_numpy(), units.sign * rows["q50"].to_numpy()

    *bands, middle = fan(units.factor * curve["level"], curve, units.sign)
    if len(parts) > 1:
        bands = bands[:1]  # The darker ones would hide the colours.
        lines = [series_line(i, *median(*part[:2]), part.name) for i, part in enumerate(parts)]
    else:
        lines = [Mark("line", *median("area", a), GREY, "Areas", 0.8, notes=a) for a in group.areas]
    return Chart(group.name, *transition_axes(units), [*bands, *lines, middle], rule=0)


def path_chart(shown: FitTables) -> Chart:
    """The course of an area that follows the world's median curve with no deviations."""
    units, curve = shown.units, shown.curve("world", "World")
    years = np.arange(0, PATH_YEARS + 1, units.step)
    path = [shown.presentation.path_start(curve["level"])]
    for _ in years[1:]:
        change = np.interp(path[-1], curve["level"], curve["q50"])
        path.append(shown.presentation.advance(path[-1], change))
    line = Mark("line", years, units.factor * np.array(path), NAVY, size=2.2)
    x, y = Axis("Years from the start", years=True), Axis(units.level_title, units.origin)
    caption = "How an area would move if it followed the world's median curve exactly."
    return Chart("The path that it implies", x, y, [line], caption)


def basis_chart(shown: FitTables) -> Chart | None:
    """The B-splines that a spline spec's transition functions are weighted sums of."""
    spec = parse_spec(shown.spec, shown.indicator)
    family = get_indicator(shown.indicator).families.get(spec.family)
    if not (family and family.spline):
        return None
    progress = np.linspace(0, 1, 101)
    design = SplineBasis(spec.degree, spec.knots).design(progress)
    lines = [Mark("line", 100 * progress, column, GREY, size=1.5) for column in design.T]
    caption = "Each transition function is a weighted sum of these. The data set the weights."
    x, y = Axis("Progress through the transition (%)"), Axis("Value (0 to 1)")
    return Chart("The spline's basis functions", x, y, lines, caption)


def levels_and_changes(estimates: pd.DataFrame, year: int) -> pd.DataFrame:
    """By area, the median in a year, ``level``, and its ``change`` over the ten years before."""
    now, before = (
        estimates[estimates["year"] == year - back].set_index("area")["q50"]
        for back in (0, RECENT_YEARS)
    )
    return pd.DataFrame({"level": now, "change": now - before})


def pace_chart(shown: FitTables) -> Chart | None:
    """Where each area stands, against how fast it has moved."""
    units, levels = shown.units, levels_and_changes(shown.table("estimates"), shown.this_year)
    table = shown.areas.join(levels.dropna(), on="area", how="inner")
    if table.empty:
        return None
    marks = []
    for index, (region, rows) in enumerate(table.groupby("region")):
        notes = [
            f"{area}\n{units.level(level)}, {units.change(change)} in {RECENT_YEARS} years"
            for area, level, change in rows[["area", "level", "change"]].to_numpy()
        ]
        x, y = units.factor * rows["level"], units.factor * rows["change"]
        marks.append(series_points(index, x, y, str(region), notes))
    x_axis = Axis(f"{units.short} in {units.period(shown.this_year)} ({units.unit})")
    y_axis = Axis(f"Change ({units.change_unit})", (0,))
    title = f"Level, and change over {RECENT_YEARS} years"
    return Chart(title, x_axis, y_axis, marks, "Each point is an area that has data.", 0)


def medians_chart(shown: FitTables) -> Chart:
    """Every area's median over time, and the middle one in each year."""
    units, lines = shown.units, []
    for area in shown.areas["area"]:
        rows = shown.rows("estimates", area)
        x, y = rows["year"], units.factor * rows["q50"]
        lines.append(Mark("line", x, y, FAINT, "Areas", 0.7, notes=area))
    middle = shown.table("estimates").groupby("year")["q50"].median()
    lines.append(Mark("line", middle.index, units.factor * middle, NAVY, "Middle area", 2.5))
    caption = "Each line is an area that has data. The middle one is not weighted by population."
    return Chart("All areas", YEARS, Axis(units.level_title, units.origin), lines, caption)


def with_one_scale(charts: list[Chart]) -> list[Chart]:
    """Copies of the charts whose axes all span the same values."""
    marks = [mark for chart in charts for mark in chart.marks]
    x, y = np.concatenate([mark.x for mark in marks]), np.concatenate([mark.y for mark in marks])
    x_axis = replace(charts[0].x, include=(x.min(), x.max()))
    y_axis = replace(charts[0].y, include=(0, y.min(), y.max()))
    return [replace(chart, x=x_axis, y=y_axis) for chart in charts]
