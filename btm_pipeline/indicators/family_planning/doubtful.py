"""Rows that do not mean what they seem to, treated as the UN's FPEMglobal and Track20's FPET do."""

import pandas as pd

from btm_pipeline.data.cells.parsing import text_of
from btm_pipeline.data.cells.text import listing
from btm_pipeline.data.tables import TEXT, RawTable
from btm_pipeline.indicators.family_planning.measures import MODERN, TRADITIONAL
from btm_pipeline.language import Text

#: The reason to leave a row out, by a pattern in its note on methods.
_NOT_CURRENT = {
    "past or current use": "of past or current use, and not of current use alone",
    "since (?:the )?last pregnancy": (
        "of methods used since the last pregnancy, and not of current use"
    ),
}


def not_of_current_use(raw: RawTable) -> pd.Series:
    """The reason to leave out each row whose note on methods says that it counts past use."""
    notes = text_of(raw, "method_note")
    reasons = pd.Series(None, index=notes.index, dtype=TEXT)
    for pattern, reason in _NOT_CURRENT.items():
        reasons[notes.str.contains(pattern.replace(" ", r"\s+"), case=False)] = reason
    return reasons


def without_repeated_totals(values: pd.DataFrame, adding: bool) -> tuple[pd.DataFrame, list[str]]:
    """``values`` without a split that their survey did not measure, and a notice of any such.

    A survey that gives one number as both modern use and any use, and no traditional use, has not
    shown that traditional use is 0. Only its any use is kept. But if that would leave a new study
    no modern use for a group of women, only its modern use is kept. ``values`` is as ``values_of``
    gives it, and ``adding`` says that they are to join a fitted study.
    """
    given = values.pivot(index="survey", columns="measure", values="value")
    given = given.reindex(columns=[MODERN, TRADITIONAL, "any"])
    repeats = (given[MODERN] == given["any"]) & (given["any"] > 0) & given[TRADITIONAL].isna()
    doubtful = values["survey"].map(repeats) & values["measure"].isin([MODERN, "any"])
    if not doubtful.any():
        return values, []
    modern = values["measure"] == MODERN
    can_split = (modern & ~doubtful).groupby(values["marital"]).transform("any") | adding
    dropped = doubtful & (modern == can_split)
    error = values["se"].where(doubtful).groupby(values["survey"]).transform("first")
    values = values.assign(se=values["se"].fillna(error.where(doubtful)))
    notice = Text(
        "Where modern use equals any use and traditional use is blank, the split is unknown: row "
        "{rows}. Write 0 for traditional use if that is what the survey found.",
        rows=listing(sorted(set(values.loc[doubtful, "row"]))),
    )
    return values[~dropped], [notice]
