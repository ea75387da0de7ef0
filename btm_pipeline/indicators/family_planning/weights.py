"""Read the numbers of married and of unmarried women."""

from dataclasses import replace

import pandas as pd

from btm_pipeline.data.cells.text import listing
from btm_pipeline.data.formats.files import open_sheets
from btm_pipeline.data.layout.header import find_header
from btm_pipeline.data.layout.headings import matching
from btm_pipeline.data.observations.parsing import text_of
from btm_pipeline.data.options import ReadOptions
from btm_pipeline.data.reading import read_raw
from btm_pipeline.data.source.locating import Source
from btm_pipeline.data.weights import weights_of
from btm_pipeline.errors import InputError
from btm_pipeline.indicators.family_planning.labels import HEADING, group_named
from btm_pipeline.indicators.family_planning.measures import GROUPS, MARRIED


def read_weights(source: Source) -> pd.DataFrame:
    """As ``load_weights``, with a column ``marital``. With no groups, it counts married women."""
    sheets = open_sheets(source.files["data"], source.name)
    headings = find_header(sheets, source.name, "weights", ReadOptions()).binding.headings
    found = matching(f"{HEADING}|(is)?inunion", enumerate(headings))
    options = ReadOptions(columns={"in_union": headings[found[0]].text} if found else {})
    raw = read_raw(source, "weights", options)
    cells = text_of(raw, "in_union")
    groups = cells.map(group_named) if found else cells + MARRIED
    if len(unknown := raw.frame[groups.isna() & (raw.frame["skipped"] == "")]):
        row, cell = unknown.iloc[0][["row", "in_union"]]
        raise InputError(f"{raw.file}, row {row}: {cell!r} is not married, unmarried or all.")
    tables = []
    for group in (each for each in GROUPS if (groups == each).any()):
        skipped = raw.frame["skipped"].where(groups == group, "of other women")
        frame = raw.frame.assign(skipped=skipped, in_union="")
        own = weights_of(replace(raw, frame=frame), options, regions=True)
        tables.append(own.assign(marital=group))
    if not tables:
        raise InputError(f"{raw.file} counts neither married nor unmarried women.")
    if lacking := set(tables[0]["area"]) ^ set(tables[-1]["area"]):
        raise InputError(
            f"{raw.file} counts only one group of women in {listing(sorted(lacking))}. Give both "
            "married and unmarried women for every area, or one group for all."
        )
    return pd.concat(tables, ignore_index=True)
