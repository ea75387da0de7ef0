"""Which measure and which women each of a publisher's figures is of."""

import re
from dataclasses import replace

import pandas as pd

from btm_pipeline.data.cells.parsing import Parser, text_of
from btm_pipeline.data.cells.text import key
from btm_pipeline.indicators.family_planning import labels, values
from btm_pipeline.indicators.family_planning.measures import ALL

#: The names of SDG indicator 3.7.1, which is defined for all women.
_OF_ALL_WOMEN = "sdgfpall|shfplmtmm|(sdg)?371"


def label_published(parser: Parser) -> pd.DataFrame:
    """The raw rows, one for each figure, with its ``measure`` and any ``marital`` it states."""
    raw, women = parser.raw, values.women_of_rows(parser)
    if any(
        re.fullmatch(_OF_ALL_WOMEN, key(name)) for name in [*raw.series, *raw.headings.values()]
    ):
        women = women.fillna(ALL)
    frame = raw.frame.assign(marital=women.fillna(""))
    if columns := values.columns_of_measures(raw):
        if len(columns) > 1:  # It is not known which measure any bounds are of.
            frame = frame.drop(columns=["lower", "upper", "interval"], errors="ignore")
        each = [frame.assign(measure=name, value=text_of(raw, name)) for name in columns]
        return pd.concat(each, ignore_index=True)
    measure = values.series_names(replace(raw, frame=frame)).map(labels.measure_named)
    skipped = frame["skipped"].mask(measure.isna(), "not a measure of family planning")
    return frame.assign(measure=measure.fillna(""), skipped=skipped)
