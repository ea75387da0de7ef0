"""Keep projections from being fitted as data: find the marked ones, and warn of the rest."""

import re

import pandas as pd

from btm_pipeline.data.cells.columns import map_cells, passing
from btm_pipeline.data.cells.parsing import text_of
from btm_pipeline.data.cells.text import key
from btm_pipeline.data.layout.layouts import LAYOUTS, PROJECTED, VARIANT
from btm_pipeline.data.rules import rules_of
from btm_pipeline.data.tables import RawTable

FUTURE = "dated in the future"

_FORECAST_FLAG = r"(?i)(?:.*\d\s+)?[bdep]{0,3}f[bdep]{0,3}"
_CENTRAL = ("medium", "mediumvariant")
_YES = ("1", "y", "yes", "true", "t", "x")
#: No revision of WPP starts its projections this early.
_SURELY_PAST = 1990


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
        past, basis = start < first_other, "where the other variants begin"
    elif revision:
        past, basis = (start + end + 1) // 2 < int(revision[1]), "going by the file's name"
    else:
        return projected & ~central, [
            "The variant Medium holds estimates and projections alike, and nothing tells them "
            "apart. Give the last year of estimates with --last-year."
        ]
    notice = (
        f"The variant Medium is read as estimates to {end[central & past].max():.0f}, {basis}. "
        "To stop earlier, give --last-year."
    )
    return projected & ~(central & past), [notice]


def unmarked(cells: pd.DataFrame, indicator: str, this_year: int) -> list[str]:
    """Warnings that rows which were kept look like a model's output."""
    kept = cells[cells["reason"].isna()]
    last = kept["year"].max()
    future = cells.loc[(cells["reason"] == FUTURE) & cells["valued"], "year"]
    advice = "Give the last observed year with --last-year."
    if len(future):
        return [
            f"The file runs to {future.max():.0f}, which is in the future, so some of the rows "
            f"kept (to {last:.0f}) may be projections too. {advice}"
        ]
    warning = rules_of(indicator).looks_modelled(kept, this_year)
    return [f"{warning} {advice}"] if warning else []
