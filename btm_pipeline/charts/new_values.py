"""Charts of values that have been read but not fitted, over what their base expects."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from btm_pipeline.charts.area import YEARS, level_fan
from btm_pipeline.charts.before_after import YEARS_BACK
from btm_pipeline.charts.marks import FAINT, GREEN, ORANGE, VERMILION, Axis, Chart, Mark
from btm_pipeline.charts.tables import FitTables
from btm_pipeline.contract import get_indicator, plugin_of
from btm_pipeline.data.areas.gazetteer import shown_name
from btm_pipeline.language import Text, capitalised

#: A file of more countries than this has charts of the one asked about, and of the doubtful first.
MOST_COUNTRIES = 6
YEARS_AHEAD = 10


def series_given(rows: pd.DataFrame, indicator: str) -> pd.DataFrame:
    """An update's rows without the series that follow from the others, and ``is_statistic`` marked.

    A row of service statistics gets the labels of the series that it tells of.
    """
    axes, forms = get_indicator(indicator).axes, plugin_of(indicator).forms()
    rows = rows.assign(is_statistic=False)
    if forms is None:
        return rows
    for axis, label in forms.statistics_labels.items():
        is_statistic = ~rows[axis].isin(axes[axis])
        rows = rows.assign(
            **{axis: rows[axis].mask(is_statistic, label)}, is_statistic=is_statistic
        )
    asked = rows[list(axes)].isin([each.label for each in forms.values.columns]).any(axis=1)
    has_asked = asked.groupby([rows["file"], rows["row"]]).transform("any")
    return rows[asked | ~has_asked | rows["unbelievable"]].reset_index(drop=True)


def new_value_charts(
    shown: FitTables, rows: pd.DataFrame, left_out: pd.DataFrame, area: str = ""
) -> list[Chart]:
    """A chart for each country and series in ``rows``, which ``series_given`` has chosen.

    ``shown`` has the base's tables, and ``left_out`` its observations that the update drops.
    """
    doubtful = rows.sort_values("unbelievable", ascending=False, kind="stable")["country"]
    countries = sorted(doubtful.unique(), key=lambda name: name != area)[:MOST_COUNTRIES]
    charts = []
    for country in countries:
        for view in shown.views.values():
            if len(own := view.in_view(rows[rows["country"] == country])):
                gone = view.in_view(left_out[left_out["area"] == country])
                chart = _chart(view, country, own, gone)
                title = Text("{area}: {series}", area=shown_name(country), series=chart.title)
                charts.append(replace(chart, title=title) if len(countries) > 1 else chart)
    return charts


def _chart(view: FitTables, country: str, rows: pd.DataFrame, gone: pd.DataFrame) -> Chart:
    units, newest = view.units, rows["year"].max()
    first = min([newest - YEARS_BACK, *rows["year"], *gone["year"]])
    estimates, observed = (
        table[table["year"].between(first, newest + YEARS_AHEAD)]
        for table in (view.rows("estimates", country), view.rows("observations", country))
    )
    marks = level_fan(estimates, units) if len(estimates) else []
    looks = [
        (observed, FAINT, Text("Already in the study"), 7, "circle"),
        (gone, VERMILION, Text("Left out"), 10, "x"),
        *_looks_of_new(rows),
    ]
    for points, colour, label, size, symbol in (each for each in looks if len(each[0])):
        notes = [
            Text(
                "{area}, {year}: {level}",
                area=shown_name(name),
                year=year,
                level=units.level(value),
            )
            for name, year, value in points[["area", "year", "value"]].itertuples(index=False)
        ]
        x, heights = points["year"], units.factor * points["value"]
        marks.append(Mark("points", x, heights, colour, label, size, symbol, notes))
    levels = units.factor * rows["value"]  # A ring round the highest or the lowest needs room.
    y = Axis(
        capitalised(units.unit),
        (1.06 * levels.max(), 0 if units.factor == 100 else 0.9 * levels.min()),
    )
    return Chart(view.series_title, YEARS, y, marks)


def _looks_of_new(rows: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, str, str, int, str]]:
    """Each kind of new value, with its colour, label, size and symbol."""
    values, is_part = rows[~rows["is_statistic"]], rows["area"] != rows["country"]
    yield rows[rows["is_statistic"]], GREEN, Text("Your service statistics"), 10, "star"
    yield values[is_part[values.index]], ORANGE, Text("Your regions"), 8, "triangle-up"
    yield values[~is_part[values.index]], ORANGE, Text("Your new values"), 13, "diamond"
    yield rows[rows["unbelievable"]], VERMILION, Text("Hard to believe"), 24, "circle-open"
