"""Work on whole columns of text. A file repeats few labels, so each is judged only once."""

from collections.abc import Callable

import pandas as pd

from btm_pipeline.data.cells.text import is_missing


def map_cells(cells: pd.Series, read: Callable[[str], object]) -> pd.Series:
    """What ``read`` makes of each cell."""
    return cells.map({cell: read(cell) for cell in cells.unique()})


def passing(cells: pd.Series, test: Callable[[str], object]) -> pd.Series:
    """Whether each cell passes the ``test``."""
    return cells.isin(list(filter(test, cells.unique())))


def labels_in(cells: pd.Series) -> list[str]:
    """The distinct cells that are not missing, in the order in which they first appear."""
    return [cell for cell in cells.unique() if not is_missing(cell)]


def unskipped(records: pd.DataFrame) -> pd.Series:
    """Whether each record is still to be read, as no step has given a reason to skip it."""
    return records["skipped"] == ""


def skip(records: pd.DataFrame, which: pd.Series, reason: str) -> None:
    """Mark some records as skipped. A record keeps the first reason that it is given."""
    records.loc[which & unskipped(records), "skipped"] = reason
