"""Read the numbers of married and of unmarried women."""

import pandas as pd

from btm_pipeline.data.cells.people import ALL_WOMEN
from btm_pipeline.data.cells.text import listing, quoted
from btm_pipeline.data.options import DEFAULT_OPTIONS, ReadOptions
from btm_pipeline.data.reading import read_raw
from btm_pipeline.data.source.locating import Source
from btm_pipeline.data.weights import as_weights, counted_women
from btm_pipeline.errors import InputError
from btm_pipeline.indicators.family_planning.measures import GROUPS


def read_weights(source: Source, options: ReadOptions = DEFAULT_OPTIONS) -> pd.DataFrame:
    """The numbers of women by area, year and ``marital``, with each area's code and regions.

    A file that names no group is taken to count married women. Rows of all women are left out.
    """
    raw = read_raw(source, "weights", options)
    rows = counted_women(raw, options).observations
    if len(unknown := rows[~rows["marital"].isin([*GROUPS, ALL_WOMEN])]):
        row, cell = unknown.iloc[0][["row", "marital"]]
        raise InputError(f"{raw.file}, row {row}: {quoted(cell)} is not married, unmarried or all.")
    tables = [
        as_weights(rows[rows["marital"] == group], regions=True).assign(marital=group)
        for group in GROUPS
        if (rows["marital"] == group).any()
    ]
    if not tables:
        raise InputError(f"{raw.file} counts neither married nor unmarried women.")
    if lacking := set(tables[0]["area"]) ^ set(tables[-1]["area"]):
        raise InputError(
            f"{raw.file} counts only one group of women in {listing(sorted(lacking))}. Give both "
            "married and unmarried women for every area, or one group for all."
        )
    return pd.concat(tables, ignore_index=True)
