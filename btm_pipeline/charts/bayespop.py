"""Trajectories in the layout that bayesPop reads, as bayesTFR and bayesLife write it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.charts.names import alphabetical
from btm_pipeline.charts.tables import FitTables
from btm_pipeline.matching import label_of

TRAJECTORIES = 1000
#: The defaults of bayesPop's ``pop.predict``.
BAYESPOP_PRESENT, BAYESPOP_END = 2020, 2100
#: Above every code of the UN's, so that no tool takes a stand-in for a real area.
FIRST_STAND_IN = 900_001
#: The most rows of trajectories in a report's folder: about 15 MB.
MOST_TRAJECTORY_ROWS = 500_000


def locations(shown: FitTables) -> pd.DataFrame:
    """A table of ``area``, ``code`` and ``stand_in``, in alphabetical order.

    An area with no M49 code, or with one that it shares, gets an invented code: a stand-in.
    """
    areas = shown.areas.sort_values("area", key=lambda names: names.map(alphabetical))
    codes = areas["area_code"].astype("Int64")
    stand_in = codes.isna() | codes.duplicated(keep=False)
    first = max([FIRST_STAND_IN, *(codes.dropna() + 1)])
    codes = codes.mask(stand_in, first - 1 + stand_in.cumsum()).astype(int)
    return areas[["area"]].assign(code=codes, stand_in=stand_in).reset_index(drop=True)


def stand_in_notice(shown: FitTables, names: str = "") -> str:
    """A notice of the areas that go under an invented code, if any. ``names`` ends it."""
    areas = locations(shown).query("stand_in")
    if areas.empty:
        return ""
    examples = ", ".join(f"{area} is {code}" for area, code in areas.head(3).to_numpy()[:, :2])
    return (
        f"{len(areas)} area(s) have no M49 code of their own, so bayesPop's files number them in "
        f"alphabetical order: {examples}.{names}"
    )


def end_year_notice(shown: FitTables) -> str:
    """What to tell bayesPop, if the trajectories end before it does by default."""
    end = int(shown.units.period(shown.last_year)[-4:])
    if end >= BAYESPOP_END:
        return ""
    annual = " and annual = TRUE" if shown.units.step == 1 else ""
    return (
        f"The trajectories end in {end}, so give bayesPop's pop.predict end.year = {end}{annual}. "
        f"With its default, {BAYESPOP_END}, it would mix up years and trajectories."
    )


def present_year_notice(shown: FitTables) -> str:
    """What to tell bayesPop, if the trajectories start in another year than it does by default."""
    present = int(shown.units.period(exported_years(shown)[0])[-4:])
    if present == BAYESPOP_PRESENT:
        return ""
    annual = " and annual = TRUE" if shown.units.step == 1 else ""
    return (
        f"The trajectories start from {present}, so give bayesPop's pop.predict present.year = "
        f"{present}{annual}, with populations of that year. Its default is {BAYESPOP_PRESENT}."
    )


def ascii_trajectories(
    shown: FitTables, fit: Fitted, count: int = TRAJECTORIES, heading: str = "TF", **labels: str
) -> pd.DataFrame:
    """Up to ``count`` evenly spaced draws, from the last observed period to the horizon.

    One number in ``Trajectory`` is the same posterior draw in every area. The levels go under
    ``heading``, and are those of the ``labels`` of any further axes.
    """
    areas, years = locations(shown), exported_years(shown)
    levels = fit.modelled(shown.last_year).sel({"year": years, **labels})
    total = levels.sizes["draw"]
    draws = np.linspace(0, total - 1, min(count, total)).round().astype(int)
    chosen = levels.isel(draw=draws).sel(area=areas["area"].tolist())
    values = chosen.transpose("area", "draw", "year").to_numpy().astype(float).round(5)
    area, draw, year = np.indices(values.shape, dtype=np.int32).reshape(3, -1)
    periods = pd.Index([shown.units.period(label) for label in years])
    columns = {
        "LocID": areas["code"].to_numpy()[area],
        "Period": pd.Categorical.from_codes(year, periods),
        "Year": years[year],
        "Trajectory": draw + 1,
        heading: values.ravel(),
    }
    return pd.DataFrame(columns, copy=False)


def rows_of_one_draw(shown: FitTables) -> int:
    """How many rows of ``ascii_trajectories`` each draw takes: one for each area and period."""
    return len(shown.areas) * len(exported_years(shown))


def write_trajectories(path: Path, table: pd.DataFrame) -> None:
    """Write ``ascii_trajectories``, whose millions of rows pandas would take long over."""
    with path.open("wb") as file:
        file.write(f"{','.join(table.columns)}\n".encode())
        options = csv.WriteOptions(include_header=False, quoting_style="none", batch_size=65_536)
        csv.write_csv(pa.Table.from_pandas(table, preserve_index=False), file, options)


def exported_years(shown: FitTables) -> np.ndarray:
    """The labels of the periods to export: from the last complete one of any area to the horizon.

    For an area whose data end sooner, the first of them is already a projection.
    """
    rows, step = shown.training, shown.units.step
    complete = rows[rows["offset"] >= 0] if "offset" in rows else shown.facts.scorable(rows)
    # An update's values are at any dates, and a part of a country has no estimates before them.
    newest = int((complete if len(complete) else rows)["year"].max())
    first = min(label_of(newest, shown.last_year, step), shown.latest_year)
    all_begun = shown.table("estimates").groupby("area")["year"].min().max()
    return np.arange(max(first, all_begun), shown.last_year + 1, step)
