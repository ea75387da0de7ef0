"""Others' published figures: finding those of an area or a group, and drawing them.

A table of them has ``area_code, area, year, q50, q10, q90, label`` and any further axes. ``label``
names the publisher. A group's rows have its name in ``area``.
"""

from collections.abc import Iterator

import pandas as pd

from btm_pipeline.charts.marks import GREEN, ORANGE, PURPLE, Mark, Notes
from btm_pipeline.charts.units import Units, dated
from btm_pipeline.data.areas import gazetteer
from btm_pipeline.data.areas.un_groups import group_named
from btm_pipeline.language import Text
from btm_pipeline.matching import name_key

PUBLISHED_COLUMNS = ["area_code", "area", "year", "q50", "q10", "q90", "label"]
COLOURS = GREEN, PURPLE, ORANGE


def of_group(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """The rows of one of the UN's regions or groups, whichever of its names the table uses."""
    group, key = group_named(name), name_key(name)
    names = [
        text
        for text in table["area"].unique()
        if (group and group_named(text) == group) or name_key(text) == key
    ]
    rows = table[table["area"].isin(names)]
    is_country = rows["area_code"].isin([each.code for each in gazetteer.countries().values()])
    rows = rows[~is_country].sort_values(["year", "area_code"], kind="stable")
    # A publisher may list one group twice, as a region and as an SDG region.
    return rows.drop_duplicates(rows.columns.difference(["area_code", "area", "q50", "q10", "q90"]))


def by_publisher(rows: pd.DataFrame) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Each publisher's name, its colour and its rows."""
    for place, (label, own) in enumerate(rows.groupby("label", sort=False)):
        name = str(label)
        if name.startswith("UN, "):
            name = Text("UN, {edition}", edition=name.removeprefix("UN, "))
        yield name, COLOURS[place % len(COLOURS)], own


def published_mark(rows: pd.DataFrame, label: str, colour: str, dash: str, units: Units) -> Mark:
    """One series of published medians: a line or, if there is only one, a star."""

    def note(year: float, level: float) -> str:
        return Text("{}\n{}", dated(units.period(year), units.level(level)), label)

    x, y = rows["year"].to_numpy(float), units.factor * rows["q50"].to_numpy(float)
    notes = Notes(note, rows[["year", "q50"]].to_numpy(float))
    meaning = Text("“{name}” is a published figure, for comparison.", name=label)
    if len(rows) == 1:
        return Mark("points", x, y, colour, label, 11, "star", notes, meaning)
    return Mark("line", x, y, colour, label, 2, dash, notes, meaning)
