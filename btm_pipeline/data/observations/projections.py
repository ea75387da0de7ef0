"""Keep projections from being fitted as data: find the marked ones, and warn of the rest."""

import re

import pandas as pd

from btm_pipeline.data.cells.columns import map_cells, passing
from btm_pipeline.data.cells.parsing import text_of
from btm_pipeline.data.cells.text import key
from btm_pipeline.data.layout.layouts import LAYOUTS, PROJECTED, VARIANT
from btm_pipeline.data.rules import rules_of
from btm_pipeline.data.tables import RawTable
from btm_pipeline.language import Text, advice

FUTURE = "dated in the future"

_FORECAST_FLAG = r"(?i)(?:.*\d\s+)?[bdep]{0,3}f[bdep]{0,3}"
_CENTRAL = ("medium", "mediumvariant")
_YES = ("1", "y", "yes", "true", "t", "x")
#: No revision of WPP starts its projections this early.
_SURELY_PAST = 1990
_FILL_THE_BOX = Text(' Fill the box "Last observed year".')


def marked(raw: RawTable, start: pd.Series, end: pd.Series) -> tuple[pd.Series, list[str]]:
    """Which rows the file marks as projections, and notices.

    The UN's long files call the past "Medium" too. There the estimates end where the other
    variants begin, or else in the year before the revision that the file's name gives.
    """
    cells = text_of(raw, "variant")
    variants = map_cells(cells, key)
    projected = passing(variants, VARIANT.fullmatch)
    if LAYOUTS[raw.layout].flags:
        for flagged in (cells, text_of(raw, "value")):
            projected |= flagged.str.fullmatch(_FORECAST_FLAG)
    if PROJECTED.fullmatch(key(raw.headings.get("variant", ""))):
        return projected | variants.isin(_YES), []
    central = variants.isin(_CENTRAL)
    if variants.str.startswith("estimate").any() or not start[central].min() < _SURELY_PAST:
        return projected, []

    first_other = start[projected & ~central].min()
    revision = re.search(r"WPP[ _-]?(20\d\d)", raw.file, re.I)
    if first_other > _SURELY_PAST:
        past, basis = start < first_other, Text("where the other variants begin")
    elif revision:
        past, basis = (start + end + 1) // 2 < int(revision[1]), Text("going by the file's name")
    else:
        notice = Text(
            "The variant Medium holds estimates and projections alike, and nothing tells them "
            "apart."
        )
        notice += advice(" Give the last year of estimates with --last-year.", _FILL_THE_BOX)
        return projected & ~central, [notice]
    last = end[central & past].max()
    notice = Text(
        "The variant Medium is read as estimates to {year:.0f}, {basis}.", year=last, basis=basis
    )
    notice += advice(
        " To stop earlier, give --last-year.",
        Text(' To stop earlier, fill the box "Last observed year".'),
    )
    return projected & ~(central & past), [notice]


def unmarked(cells: pd.DataFrame, indicator: str, this_year: int) -> list[str]:
    """Warnings that rows which were kept look like a model's output."""
    kept = cells[cells["reason"].isna()]
    last = kept["year"].max()
    future = cells.loc[(cells["reason"] == FUTURE) & cells["valued"], "year"]
    remedy = advice(" Give the last observed year with --last-year.", _FILL_THE_BOX)
    if len(future):
        notice = Text(
            "The file runs to {end:.0f}, which is in the future, so some of the rows kept "
            "(to {last:.0f}) may be projections too.",
            end=future.max(),
            last=last,
        )
        return [notice + remedy]
    warning = rules_of(indicator).looks_modelled(kept, this_year)
    return [warning + remedy] if warning else []
