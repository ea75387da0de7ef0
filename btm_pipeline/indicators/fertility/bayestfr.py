"""TFR projections in the layout of bayesTFR's summary, with the UN's variants."""

import numpy as np
import pandas as pd

from btm_pipeline.charts.bayespop import exported_years, locations
from btm_pipeline.charts.tables import FitTables
from btm_pipeline.spreadsheet import VERBATIM

QUANTILE_VARIANTS = {
    **{"median": "q50", "lower 80": "q10", "upper 80": "q90"},
    **{"lower 95": "q025", "upper 95": "q975", "mean": "mean"},
}
#: The UN's low and high variants open by these amounts, these many years after the last data.
HALF_CHILD = {0: 0, 5: 0.25, 10: 0.4, 15: 0.5}


def projection_summary(shown: FitTables) -> pd.DataFrame:
    """Nine variants of each area, with a column for each period from the last observed one."""
    areas, years = locations(shown), exported_years(shown)
    estimates = shown.table("estimates").set_index(["area", "year"])
    cells = estimates.reindex(pd.MultiIndex.from_product([areas["area"], years]))
    variants = {
        variant: cells[column].to_numpy().reshape(len(areas), len(years))
        for variant, column in QUANTILE_VARIANTS.items()
    }
    median = variants["median"]
    half = np.interp(years - years[0], list(HALF_CHILD), list(HALF_CHILD.values()))
    variants |= {
        "-0.5child": np.maximum(median - half, 0),
        "+0.5child": median + half,
        "constant": np.broadcast_to(median[:, :1], median.shape),
    }
    values = np.stack(list(variants.values()), axis=1).reshape(-1, len(years)).round(4)
    labels = {
        "country_name": np.repeat(areas["area"].to_numpy(), len(variants)),
        "country_code": np.repeat(areas["code"].to_numpy(), len(variants)),
        "variant": list(variants) * len(areas),
    }
    periods = [shown.units.period(year) for year in years]
    table = pd.DataFrame(labels).join(pd.DataFrame(values, columns=periods))
    table.attrs[VERBATIM] = ["variant"]
    return table
