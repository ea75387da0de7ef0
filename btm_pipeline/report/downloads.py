"""The file of an area's or a group's numbers, for a reader who will open it in a spreadsheet."""

from collections import defaultdict
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pandas as pd

from btm_pipeline.charts.layout import Fact, Section
from btm_pipeline.charts.tables import FitTables
from btm_pipeline.report.inputs import ReportInputs
from btm_pipeline.report.profiles import AREA, Profile, number_heading
from btm_pipeline.spreadsheet import write_csv

BOUNDS = {"q50": "", "q025": "lower 95%", "q975": "upper 95%"}
INNER_BOUNDS = {"q10": "lower 80%", "q90": "upper 80%"}
#: Numbers are whole, unless all are below this, as they may be if the weights are in millions.
FEWEST_WHOLE = 10_000
_VALUES = [*BOUNDS, *INNER_BOUNDS, *(f"number_{name}" for name in BOUNDS)]

#: A series' cells, each its labels and year, and its columns of values.
_Series = tuple[list[tuple], dict[str, np.ndarray]]


def download_section(profile: Profile) -> Section:
    """The link to a place's file."""
    holds = ["every year's estimates", "their likely ranges"]
    if "number_q50" in profile.estimates and profile.estimates["number_q50"].notna().any():
        holds.append("the numbers that they stand for")
    if len(profile.published):
        holds.append("the published figures")
    note = f"For Excel or any spreadsheet: {', '.join(holds[:-1])} and {holds[-1]}."
    return Section(
        "Download", links=[Fact(PurePosixPath(profile.file).name, note, link=profile.file)]
    )


def write_download(folder: Path, inputs: ReportInputs, profile: Profile) -> None:
    """Write a place's file into the report's folder, with the mark by which Excel knows UTF-8."""
    path = folder / profile.file
    path.parent.mkdir(exist_ok=True)
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        write_csv(download_table(inputs, profile), file)


def download_table(inputs: ReportInputs, profile: Profile) -> pd.DataFrame:
    """A place's figures in the units of its page, with a row for each year and group of people.

    Each label of the last further axis, such as a measure, has columns of its own.
    """
    shown, names = inputs.shown, inputs.shown.presentation.names
    ours, theirs = (_by_measure(shown, rows) for rows in (profile.estimates, profile.published))
    cells = list(dict.fromkeys(cell for own, _ in ours.values() for cell in own))
    groups = list(dict.fromkeys(cell[:-1] for cell in cells))
    cells.sort(key=lambda cell: (groups.index(cell[:-1]), cell[-1]))
    table: dict[str, Any] = {
        "Area" if profile.scope == AREA else "Group": profile.name,
        shown.units.period_heading: [shown.units.period(cell[-1]) for cell in cells],
    }
    if down := list(shown.view)[:-1]:
        whom = {tuple(v.view.values())[:-1]: v.presentation.whom for v in shown.views.values()}
        table[names.get(down[0], down[0])] = [whom[c[:-1]] or ", ".join(c[:-1]) for c in cells]
    elif shown.presentation.whom:
        table["Among"] = shown.presentation.whom
    places = {cell: place for place, cell in enumerate(cells)}
    for (measure, _), series in ours.items():
        name, values = names.get(measure, measure), _at(places, series)
        table |= _levels(shown, name, values, BOUNDS if shown.view else BOUNDS | INNER_BOUNDS)
        table |= _numbers(inputs, name, values)
        for publisher in (publisher for each, publisher in theirs if each == measure):
            values = _at(places, theirs[measure, publisher])
            table |= _levels(shown, f"{name}: {publisher}", values, BOUNDS | INNER_BOUNDS)
    table["Source"] = f"{inputs.study.name}: {shown.spec} on {shown.source}"
    if inputs.cautions:
        table["Caution"] = "; ".join(title for title, _ in inputs.cautions)
    return pd.DataFrame(table)


def _by_measure(shown: FitTables, rows: pd.DataFrame) -> dict[tuple[str, str], _Series]:
    """Some rows by their label on the last axis, and by any publisher.

    They are plain arrays, as a site has thousands of series.
    """
    *down, across = list(shown.view) or [""]
    cells = list(zip(*(rows[name].tolist() for name in (*down, "year")), strict=True))
    measures = rows[across].tolist() if across else [shown.units.short] * len(rows)
    publishers = rows["label"].tolist() if "label" in rows else [""] * len(rows)
    positions = defaultdict(list)
    for position, key in enumerate(zip(measures, publishers, strict=True)):
        positions[key].append(position)
    columns = {name: rows[name].to_numpy(float) for name in _VALUES if name in rows}
    return {
        key: ([cells[i] for i in own], {name: values[own] for name, values in columns.items()})
        for key, own in positions.items()
    }


def _at(places: dict[tuple, int], series: _Series) -> dict[str, np.ndarray]:
    """The columns of a series that have any value, with each cell's in its place in the file."""
    cells, columns = series
    at = np.array([places.get(cell, -1) for cell in cells])
    placed = {name: np.full(len(places), np.nan) for name in columns}
    for name, values in columns.items():
        placed[name][at[at >= 0]] = values[at >= 0]
    return {name: values for name, values in placed.items() if np.isfinite(values).any()}


def _levels(
    shown: FitTables, title: str, values: dict[str, np.ndarray], bounds: dict[str, str]
) -> dict[str, np.ndarray]:
    """The columns of a series' levels, by their headings."""
    units = shown.units
    return {
        f"{_heading(title, bound)} ({units.unit})": np.round(
            units.factor * values[name], units.decimals + 1
        )
        for name, bound in bounds.items()
        if name in values
    }


def _numbers(inputs: ReportInputs, name: str, values: dict[str, np.ndarray]) -> dict[str, Any]:
    """The columns of a series' numbers, if it has any, by their headings."""
    if "number_q50" not in values:
        return {}
    title, columns = number_heading(inputs), {}
    title = f"{name}: {title[0].lower()}{title[1:]}" if inputs.shown.view else title
    is_whole = np.nanmax(values["number_q50"]) >= FEWEST_WHOLE
    for column, bound in BOUNDS.items():
        numbers = values[f"number_{column}"].round(0 if is_whole else 2)
        columns[_heading(title, bound)] = pd.array(numbers, "Int64" if is_whole else "Float64")
    return columns


def _heading(title: str, bound: str) -> str:
    return f"{title}, {bound}" if bound else title
