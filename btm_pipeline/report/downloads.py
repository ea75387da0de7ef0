"""The file of an area's or a group's numbers, for a reader who will open it in a spreadsheet."""

from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import pandas as pd

from btm_pipeline.charts.layout import Fact, Section
from btm_pipeline.report.inputs import ReportInputs
from btm_pipeline.report.profiles import AREA, Profile, number_heading
from btm_pipeline.spreadsheet import write_csv

BOUNDS = {"q50": "", "q025": "lower 95%", "q975": "upper 95%"}
INNER_BOUNDS = {"q10": "lower 80%", "q90": "upper 80%"}
#: Numbers are whole, unless all are below this, as they may be if the weights are in millions.
FEWEST_WHOLE = 10_000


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
    shown, units, names = inputs.shown, inputs.shown.units, inputs.shown.presentation.names
    down = list(shown.view)[:-1]
    rows = profile.estimates[[*down, "year"]].drop_duplicates()
    cells = pd.MultiIndex.from_frame(rows.sort_values(down, key=_first_seen, kind="stable"))
    columns = {"Area" if profile.scope == AREA else "Group": profile.name}
    table: dict[str, object] = {
        **columns,
        units.period_heading: cells.get_level_values("year").map(units.period),
    }
    if down:
        whom = {tuple(v.view.values())[:-1]: v.presentation.whom for v in shown.views.values()}
        table[names.get(down[0], down[0])] = [
            whom[cell[:-1]] or ", ".join(cell[:-1]) for cell in cells
        ]
    elif shown.presentation.whom:
        table["Among"] = shown.presentation.whom
    for name, estimates, published in _measures(inputs, profile):
        table |= _columns(inputs, name, estimates, published, cells)
    table["Source"] = f"{inputs.study.name}: {shown.spec} on {shown.source}"
    if inputs.cautions:
        table["Caution"] = "; ".join(title for title, _ in inputs.cautions)
    return pd.DataFrame(table)


def _first_seen(labels: pd.Series) -> pd.Series:
    return pd.Series(labels.factorize()[0], labels.index)


def _measures(
    inputs: ReportInputs, profile: Profile
) -> Iterator[tuple[str, pd.DataFrame, pd.DataFrame]]:
    """The name, estimates and published figures of each label of the last axis."""
    shown, published = inputs.shown, profile.published
    if not shown.view:
        yield shown.units.short, profile.estimates, published
        return
    axis = list(shown.view)[-1]
    for label, rows in profile.estimates.groupby(axis, sort=False):
        theirs = published[published[axis] == label] if len(published) else published
        yield shown.presentation.names.get(str(label), str(label)), rows, theirs


def _columns(
    inputs: ReportInputs,
    name: str,
    estimates: pd.DataFrame,
    published: pd.DataFrame,
    cells: pd.MultiIndex,
) -> dict[str, object]:
    """One measure's levels, numbers and published figures at the ``cells``, by their headings."""
    units, has_axes = inputs.shown.units, bool(inputs.shown.view)

    def at_cells(rows: pd.DataFrame) -> pd.DataFrame:
        return rows.set_axis(pd.MultiIndex.from_frame(rows[cells.names])).reindex(cells)

    def levels(title: str, rows: pd.DataFrame, bounds: dict[str, str]) -> dict[str, object]:
        return {
            f"{_heading(title, bound)} ({units.unit})": values.round(units.decimals + 1)
            for column, bound in bounds.items()
            if column in rows and rows[column].notna().any()
            for values in [units.factor * rows[column].to_numpy(float)]
        }

    ours = at_cells(estimates)
    columns = levels(name, ours, BOUNDS if has_axes else BOUNDS | INNER_BOUNDS)
    if "number_q50" in ours and (most := ours["number_q50"].max()) > 0:
        title = number_heading(inputs)
        title = f"{name}: {title[0].lower()}{title[1:]}" if has_axes else title
        for column, bound in BOUNDS.items():
            numbers = ours[f"number_{column}"]
            whole = numbers.round().astype("Int64") if most >= FEWEST_WHOLE else numbers.round(2)
            columns[_heading(title, bound)] = whole.array
    for label, rows in published.groupby("label", sort=False) if len(published) else ():
        columns |= levels(f"{name}: {label}", at_cells(rows), BOUNDS | INNER_BOUNDS)
    return columns


def _heading(title: str, bound: str) -> str:
    return f"{title}, {bound}" if bound else title
