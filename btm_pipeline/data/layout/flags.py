"""Leave out the rows that a column marks, such as ``include`` with a 0."""

import re

import pandas as pd

from btm_pipeline.data.cells.text import is_missing, key, quoted
from btm_pipeline.data.layout.meanings import (
    cell_says,
    describes_value,
    heading_says,
    is_flag,
    is_raised,
)


def leave_out_flagged(records: pd.DataFrame, name: str, heading: str) -> bool:
    """Skip the rows that a column marks to be left out, and say whether it is such a column."""
    labels = [label for label in records[name].unique() if not is_missing(label)]
    marked = [label for label in labels if cell_says(label, "left_out")]
    flags = any(map(is_flag, labels))
    if flags and (
        heading_says(heading, "include") or re.match("used?($|in|for|row)|active", key(heading))
    ):
        marked += [label for label in labels if is_flag(label) and not is_raised(label)]
    elif heading_says(heading, "exclude") and flags:
        marked += [label for label in labels if is_flag(label) and is_raised(label)]
    elif not marked:
        return False
    for label in marked:
        skip(records, records[name] == label, f"{heading} is {quoted(label)}")
    return all(is_flag(x) or x in marked or describes_value(x) for x in labels)


def skip(records: pd.DataFrame, which: pd.Series, reason: str) -> None:
    """Give a reason to those of these rows that have none yet."""
    records.loc[which & (records["skipped"] == ""), "skipped"] = reason
