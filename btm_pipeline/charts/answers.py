"""The charts that answer a planner's questions: of a level to reach, and of a change."""

from dataclasses import replace

import pandas as pd

from btm_pipeline.analysis.summaries import QUANTILES
from btm_pipeline.charts.area import YEARS, level_fan
from btm_pipeline.charts.before_after import YEARS_BACK, numbers_chart
from btm_pipeline.charts.marks import VERMILION, Axis, Chart, Mark, fan
from btm_pipeline.charts.tables import FitTables
from btm_pipeline.language import capitalised

YEARS_AFTER = 10


def goal_chart(
    shown: FitTables, area: str, year: int, goal: float, label: str, number: bool
) -> Chart:
    """An area's level or ``number``, with a line across at a ``goal`` and a point in its year."""
    rows, units = shown.rows("numbers" if number else "estimates", area), shown.units
    rows = rows[rows["year"].between(min(year, shown.latest_year) - YEARS_BACK, year + YEARS_AFTER)]
    if number:
        chart = numbers_chart("", rows, rule=goal)
        height = chart.rule or 0
    else:
        chart = Chart("", YEARS, Axis(capitalised(units.unit)), level_fan(rows, units))
        height = units.factor * goal
    across = Mark(
        "line",
        [rows["year"].min(), rows["year"].max()],
        [height] * 2,
        VERMILION,
        label,
        1.5,
        "dash",
    )
    point = Mark("points", [year], [height], VERMILION, label, 11, "diamond")
    return replace(chart, marks=[*chart.marks, across, point], rule=None)


def change_chart(title: str, progress: pd.DataFrame, unit: str, factor: float) -> Chart:
    """One series of the table ``progress``, from no change in its first year."""
    start = progress[:1].assign(year=progress["since"].iloc[0], **dict.fromkeys(QUANTILES, 0.0))
    rows = pd.concat([start, progress])
    return Chart(title, YEARS, Axis(unit, (0,)), fan(rows["year"], rows, factor), rule=0)
