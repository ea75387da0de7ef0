"""Whether a new edition of a file looks cut short, which a server does not always admit.

A zip file or a workbook that is cut cannot be read at all. Half of a text file can, so it is
compared with the edition before it.
"""

import pandas as pd

from btm_pipeline.data.cells.text import listing
from btm_pipeline.data.source.locating import Source

#: An edition that has lost more than this share of its observations looks incomplete.
MOST_LOST = 0.1
_LINE_ENDS = (b"\n", b"\r", b"\n\0", b"\r\0")


def why_incomplete(
    new: Source, new_rows: pd.DataFrame, old: Source, old_rows: pd.DataFrame
) -> str | None:
    """Why the ``new`` edition looks like part of a file, if it does. The rows are observations."""
    new_bytes, old_bytes = new.files["data"].read_bytes(), old.files["data"].read_bytes()
    if len(new_rows) < (1 - MOST_LOST) * len(old_rows):
        return (
            f"it has {len(new_rows):,} observations, where the last edition had {len(old_rows):,}"
        )
    if old_bytes.rstrip().startswith(new_bytes) and old_bytes.rstrip() != new_bytes:
        return "it is the last edition with its end missing"
    is_text = b"\0" not in new_bytes[:4096]
    if is_text and old_bytes.endswith(_LINE_ENDS) and not new_bytes.endswith(_LINE_ENDS):
        return "it ends in the middle of a line"
    last = old_rows.nlargest(1, "row")
    if not any(new_rows[name].isin(last[name].dropna()).any() for name in ("area", "area_code")):
        lost = old_rows.loc[~old_rows["area"].isin(new_rows["area"]), "area"].unique()
        return f"it lacks the areas that ended the last edition: {listing(lost, 3)}"
    return None
