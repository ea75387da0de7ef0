"""Read the numbers of married and of unmarried women."""

import pandas as pd

from btm_pipeline.analysis.wording import listed_areas
from btm_pipeline.data.cells.people import ALL_WOMEN
from btm_pipeline.data.cells.text import quoted
from btm_pipeline.data.options import DEFAULT_OPTIONS, ReadOptions
from btm_pipeline.data.reading import read_raw
from btm_pipeline.data.source.locating import Source
from btm_pipeline.data.weights import as_weights, counted_women
from btm_pipeline.errors import InputError
from btm_pipeline.indicators.family_planning.measures import GROUPS
from btm_pipeline.language import Text


def read_weights(source: Source, options: ReadOptions = DEFAULT_OPTIONS) -> pd.DataFrame:
    """The numbers of women by area, year and ``marital``, with each area's code and regions.

    A file that names no group is taken to count married women. Rows of all women are left out.
    """
    raw = read_raw(source, "weights", options)
    rows = counted_women(raw, options).observations
    if len(unknown := rows[~rows["marital"].isin([*GROUPS, ALL_WOMEN])]):
        row, cell = unknown.iloc[0][["row", "marital"]]
        raise InputError(
            Text(
                "{file}, row {row}: {cell} is not married, unmarried or all.",
                file=raw.file,
                row=row,
                cell=quoted(cell),
            )
        )
    tables = [
        as_weights(rows[rows["marital"] == group], regions=True).assign(marital=group)
        for group in GROUPS
        if (rows["marital"] == group).any()
    ]
    if not tables:
        raise InputError(Text("{file} counts neither married nor unmarried women.", file=raw.file))
    if lacking := set(tables[0]["area"]) ^ set(tables[-1]["area"]):
        raise InputError(
            Text(
                "{file} counts only one group of women in {areas}. Give both married and unmarried "
                "women for every area, or one group for all.",
                file=raw.file,
                areas=listed_areas(sorted(lacking)),
            )
        )
    return pd.concat(tables, ignore_index=True)
