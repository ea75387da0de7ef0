"""A file of new values that changes nothing, for a round that only leaves out or reweights."""

from collections.abc import Sequence

import pandas as pd

from btm_pipeline.contract import axes_in
from btm_pipeline.data.by_hand import reasons_by_hand
from btm_pipeline.data.options import Exclusion
from btm_pipeline.errors import InputError
from btm_pipeline.language import Text

RESTATED = "kept-survey.csv"


def restated(observations: pd.DataFrame, exclude: Sequence[Exclusion]) -> str:
    """The latest of an area's surveys that is not excluded, as a file of proportions.

    A round needs a file, and a value that its base already has changes nothing.
    """
    kept = observations[reasons_by_hand(observations, exclude).isna()]
    if kept.empty:
        raise InputError(Text("No survey would be left. Keep one, or add a new value."))
    latest = kept.sort_values("year", kind="stable").iloc[-1]
    survey = [name for name in ("year", "source", "survey") if name in kept]
    rows = kept[(kept[survey] == latest[survey]).all(axis=1)]
    return rows[["area", "year", *axes_in(rows), "value", "source"]].to_csv(
        index=False, lineterminator="\n"
    )
