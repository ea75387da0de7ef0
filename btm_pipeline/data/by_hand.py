"""Find the rows that a study's ``exclude`` leaves out by hand."""

from collections.abc import Sequence

import pandas as pd

from btm_pipeline.data.areas import gazetteer
from btm_pipeline.data.cells.text import key, listing, quoted
from btm_pipeline.data.observations.screening import shown_source
from btm_pipeline.data.options import Exclusion
from btm_pipeline.errors import InputError, did_you_mean
from btm_pipeline.language import Text, advice, joined
from btm_pipeline.matching import by_own_name

#: The start of such a row's ``reason`` in the table ``exclusions``.
BY_HAND = "left out by hand: "


def reasons_by_hand(rows: pd.DataFrame, exclude: Sequence[Exclusion]) -> pd.Series:
    """The reason for each row that an exclusion names, and None for the others.

    ``rows`` have ``area_code, area, year, source``. An exclusion that names no row is refused,
    since a slip in it would otherwise leave the row in the fit unseen.
    """
    reasons = pd.Series([None] * len(rows), rows.index, dtype=object)
    for each in exclude:
        in_area = _in_area(rows, each.area)
        named = in_area & (rows["year"] == each.year).fillna(False)
        if each.source:
            named &= rows["source"].map(key) == key(each.source)
        if not named.any():
            raise InputError(_no_such_row(each, rows[in_area], rows["area"]))
        reasons[named] = BY_HAND + each.reason
    return reasons


def _in_area(rows: pd.DataFrame, area: str) -> pd.Series:
    """Mark the rows of an area that is given by any name or code."""
    if name := by_own_name(area, rows["area"].unique()):
        return rows["area"] == name
    country = gazetteer.by_label(area)
    return rows["area_code"].isin([country.code] if country else [])


def _no_such_row(exclusion: Exclusion, of_area: pd.DataFrame, areas: pd.Series) -> str:
    """Say that an exclusion names no row, and which rows come nearest."""
    source = shown_source(exclusion.source or "")
    what = joined(" ", filter(None, [quoted(exclusion.area), str(exclusion.year), source]))
    problem = advice(
        f"`exclude` names {what}, and there is no such row.",
        Text("{what} is to be left out, but there is no such row.", what=what),
    )
    if of_area.empty:
        return problem + Text(" No row is of that area.") + did_you_mean(exclusion.area, set(areas))
    dated = of_area[["year", "source"]].dropna().drop_duplicates()
    nearest = dated.sort_values("year", key=lambda years: abs(years - exclusion.year)).head(4)
    labels = [f"{int(year)} " + shown_source(kind) for year, kind in nearest.to_numpy()]
    return problem + Text(" The nearest are {rows}.", rows=listing(labels, len(labels)))
