"""Read the numbers of married women by which areas are weighted."""

import pandas as pd

from btm_pipeline.data.areas.placing import place_rows
from btm_pipeline.data.cells.text import counts, quoted
from btm_pipeline.data.observations import queries
from btm_pipeline.data.observations.parsing import Parser, text_of
from btm_pipeline.data.options import DEFAULT_OPTIONS, ReadOptions
from btm_pipeline.data.reading import read_raw
from btm_pipeline.data.source.locating import Source
from btm_pipeline.data.tables import TEXT, RawTable
from btm_pipeline.errors import InputError


def load_weights(
    source: Source, options: ReadOptions = DEFAULT_OPTIONS, *, regions: bool = False
) -> pd.DataFrame:
    """``area_code, area, year, weight`` from a long or wide file, or from ``un2024_women``.

    A date such as 2015.5 or 2015-07-01 counts for its calendar year. Future years are kept.
    Aggregates, women who are not in a union and missing values are left out.
    ``regions`` adds ``region`` and ``subregion``, pooled as they are for surveys.
    """
    return weights_of(read_raw(source, "weights", options), options, regions=regions)


def weights_of(raw: RawTable, options: ReadOptions, *, regions: bool) -> pd.DataFrame:
    """``load_weights``, of a file that has been read."""
    parser = Parser(raw, options)
    placed, _ = place_rows(raw, "weights", options)
    texts = text_of(raw, "value")
    cells = pd.concat([placed, parser.times()], axis="columns").assign(
        id=raw.frame.index,
        row=raw.frame["row"],
        skipped=raw.frame["skipped"],
        in_union=text_of(raw, "in_union"),
        valued=texts != "",
        weight=parser.numbers(texts, "weight", counts(texts.unique()).get),
    )
    parser.note(~cells["dated"], texts, "the weight {} has no year.")
    parser.note(cells["area"] == "", texts, "the weight {} has no area.")
    kept = queries.run("weights", {"cells": cells})
    parser.refuse_faults(cells["id"].isin(kept["id"]))
    if kept.empty:
        raise InputError(f"{raw.file} has no weight that can be used.")

    kept = kept.drop_duplicates(["area", "year", "weight"])
    clashing = kept[kept.duplicated(["area", "year"], keep=False)]
    if len(clashing):
        first, second = clashing.iloc[0], clashing.iloc[1]
        raise InputError(
            f"{raw.file}, rows {first['row']} and {second['row']}: {quoted(first['area'])} has "
            f"two weights for {first['year']}."
        )
    types = {"area_code": "Int64", "area": TEXT, "year": "int64", "weight": "float64"}
    types |= {"region": TEXT, "subregion": TEXT} if regions else {}
    return kept[list(types)].astype(types).reset_index(drop=True)
