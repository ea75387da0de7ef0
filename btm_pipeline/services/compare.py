"""Set two rounds of one indicator side by side."""

from collections.abc import Mapping
from dataclasses import replace

from btm_pipeline.charts.area import YEARS
from btm_pipeline.charts.before_after import YEARS_BACK, key_years
from btm_pipeline.charts.marks import BLUE, VERMILION, Axis, Chart, Mark, fan
from btm_pipeline.charts.tables import FitTables
from btm_pipeline.charts.units import dated
from btm_pipeline.errors import InputError
from btm_pipeline.language import Text, capitalised
from btm_pipeline.report.findings import BOUNDS
from btm_pipeline.report.inputs import stored_tables
from btm_pipeline.services.answer import Answer, service
from btm_pipeline.studies.selection import select
from btm_pipeline.workspace import Workspace

#: A band's opacity, in hexadecimal. It is low because the two overlap.
OPACITY = "2e"


@service
def compare(
    workspace: Workspace,
    first: str,
    second: str,
    area: str,
    labels: Mapping[str, str] | None = None,
) -> Answer:
    """One area's series in two rounds, in each year that both have, and a chart of the two.

    The table has ``q50``, ``q025`` and ``q975`` with the endings ``_first`` and ``_second``, and
    the ``difference`` of the second median from the first.

    Args:
        workspace: The open workspace.
        first: A round's name.
        second: Another's.
        area: An area of both, by their name for it.
        labels: The label on each further axis, if not the report's.
    """
    views = [
        replace(shown, labels=tuple((shown.view | dict(labels or {})).values()))
        for shown in comparable(workspace, first, second)
    ]
    years = [year for view in views for year in key_years(view)]
    series = [view.rows("estimates", area) for view in views]
    series = [rows[rows["year"].between(min(years) - YEARS_BACK, max(years))] for rows in series]
    one, other = (rows[["year", *BOUNDS]] for rows in series)
    table = one.merge(other, on="year", suffixes=("_first", "_second"))
    if table.empty:
        raise InputError(Text("One of these rounds has no estimates of this place and measure."))
    table["difference"] = table["q50_second"] - table["q50_first"]

    units = views[0].units
    marks: list[Mark] = []
    for name, rows, colour, dash in zip(
        (first, second), series, (BLUE, VERMILION), ("solid", "dash"), strict=True
    ):
        title = workspace.config.studies[name].title or name
        notes = [
            dated(units.period(year), units.estimate(*bounds))
            for year, *bounds in rows[["year", *BOUNDS]].itertuples(index=False)
        ]
        band, *_, line = fan(rows["year"], rows, units.factor, notes)
        line = Mark("line", line.x, line.y, colour, title, 2.2, dash, line.notes)
        marks = [replace(band, colour=colour + OPACITY, label=title), *marks, line]
    caption = Text("Lines are the estimates, and bands their likely ranges.")
    chart = Chart(views[0].series_title, YEARS, Axis(capitalised(units.unit)), marks, caption)
    return Answer(table, make_charts=lambda: [chart], stamp=views[0].stamp + " | " + views[1].stamp)


def comparable(workspace: Workspace, first: str, second: str) -> list[FitTables]:
    """The tables of two rounds, if they have one indicator, one step and some area in common."""
    grids = [workspace.grid(name) for name in (first, second)]
    if len({(grid.study.config.indicator, grid.study.config.step) for grid in grids}) > 1:
        raise InputError(
            Text("These rounds are of different indicators or periods, and cannot be compared.")
        )
    one, other = (stored_tables(grid.study, select(grid)) for grid in grids)
    if not one.areas["area"].isin(other.areas["area"]).any():
        raise InputError(Text("These rounds have no place in common, and cannot be compared."))
    return [one, other]
