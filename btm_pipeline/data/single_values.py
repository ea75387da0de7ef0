"""Read rows that are used one by one, with no series made of them: an update's, or weights."""

from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd

from btm_pipeline.data.exclusions import exclusions_of
from btm_pipeline.data.observations.placing import LOCATION_COLUMNS
from btm_pipeline.data.options import ReadOptions
from btm_pipeline.data.questions import NoAreas
from btm_pipeline.data.reading import read_frame, read_raw, refuse_another_series
from btm_pipeline.data.reasons import worded
from btm_pipeline.data.source.locating import own_file
from btm_pipeline.data.statement import Statement
from btm_pipeline.data.tables import Dataset, RawTable
from btm_pipeline.errors import InputError
from btm_pipeline.language import Text, joined


def read_own(given: Path | str | pd.DataFrame, indicator: str, options: ReadOptions) -> RawTable:
    """Read a user's file or data frame, and refuse it if it is of another series."""
    if isinstance(given, pd.DataFrame):
        raw = read_frame(given, indicator, options)
    else:
        raw = read_raw(own_file(Path(given)), indicator, options)
    refuse_another_series(raw)
    return raw


def names_no_area(file: Path, indicator: str, options: ReadOptions) -> bool:
    """Whether a file has no column that may hold its areas, and no option names one."""
    try:
        read_raw(own_file(file), indicator, options.model_copy(update={"country": None}))
    except InputError as error:
        return isinstance(error, NoAreas) and not error.choices
    return False


def leave_out_repeats(cells: pd.DataFrame, axes: Sequence[str] = ()) -> None:
    """Give a ``reason``, in place, to each new value that only repeats an earlier kept row."""
    kept = cells[cells["reason"].isna()]
    repeated = kept.duplicated(["area", "start", "end", "source", "value", *axes])
    cells.loc[repeated.index[repeated], "reason"] = "repeats an earlier row"


def as_they_stand(
    raw: RawTable,
    cells: pd.DataFrame,
    notices: list[str],
    what: str,
    describe: Callable[[pd.DataFrame], Statement] | None = None,
) -> Dataset:
    """A dataset in which each screened row that has no ``reason`` is an observation.

    ``what`` is the word for one row in messages. ``describe`` makes the statement of the kept rows.
    """
    rows, left_out = cells[cells["reason"].isna()], cells[cells["reason"].notna()]
    counts = left_out["reason"].value_counts().items()
    reasons = [Text("Left out {n:,}: {why}.", n=n, why=worded(str(why))) for why, n in counts]
    if rows.empty:
        problem = Text("{file} has no {what} that can be used.", file=raw.file, what=what)
        raise InputError(joined(" ", [problem, *reasons]))
    areas = rows[LOCATION_COLUMNS].drop_duplicates("area").assign(observed=True)
    return Dataset(
        rows.astype({"year": int}),
        exclusions_of(cells, raw, areas),
        areas,
        [*raw.notices, *notices, *reasons],
        statement=describe(rows) if describe else None,
    )
