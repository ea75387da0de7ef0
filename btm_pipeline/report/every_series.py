"""Tables of all an area's series in one year of a round, before and after."""

import pandas as pd

from btm_pipeline.charts.layout import Columns, Table, table_of
from btm_pipeline.charts.tables import FitTables
from btm_pipeline.charts.units import span
from btm_pipeline.contract import get_indicator
from btm_pipeline.language import Text
from btm_pipeline.report.phrases import in_figures


def series_table(shown: FitTables, area: str, year: int, *, numbers: bool = False) -> Table:
    """A round's levels or ``numbers`` in a year, with a row for each series that has them.

    Where the indicator has several axes, the rows are those of the label shown on the first.
    """
    axes, units = get_indicator(shown.indicator).axes, shown.units
    names = ("numbers", "numbers_before") if numbers else ("estimates", "before")
    after, before = (_in_year(shown, name, area, year) for name in names)
    cell = ["year", *axes]
    rows = after.merge(
        before[[*cell, "q50"]].rename(columns={"q50": "before"}), on=cell, how="left"
    )
    write = in_figures if numbers else units.level
    bounds = [(write(low), write(high)) for low, high in rows[["q025", "q975"]].to_numpy()]
    ranges = [span(a, b) if a != b else None for a, b in bounds]
    rows = rows.assign(
        range=pd.Series(ranges, rows.index, dtype=object), move=rows["q50"] - rows["before"]
    )
    first: Columns = {"year": (Text("Year"), units.period)}
    if axes:
        words = shown.presentation.names
        axis = list(axes)[-1]
        first = {axis: (words.get(axis, Text("Measure")), lambda label: words.get(label, label))}
    columns: Columns = {
        **first,
        "before": (Text("Before"), write),
        "q50": (Text("After") if rows["before"].notna().any() else Text("Estimate"), write),
        "range": Text("Likely range"),
        **({} if numbers else {"move": (Text("Move"), units.change)}),
    }
    return table_of(
        rows, {name: each for name, each in columns.items() if rows[name].notna().any()}
    )


def _in_year(shown: FitTables, name: str, area: str, year: int) -> pd.DataFrame:
    rows = shown.all_rows(name, area)
    for axis in list(shown.view)[:-1]:
        rows = rows[rows[axis] == shown.view[axis]]
    return rows[rows["year"] == year]
