"""Typed-in observations, which owe nothing to the cleaning rules, and models of them."""

import numpy as np
import pandas as pd

from btm_pipeline.analysis.task import FitTask
from btm_pipeline.models.split import Cutoff

#: Region, subregion, last year, five-year values and their phases.
SERIES = {
    "Ara": ("North", "Coast", 2018, [6.4, 6.8, 6.5, 5.9, 5, 4.3, 3.9, 3.2, 2.9, 2.8], "1222222222"),
    "Bel": ("North", "Coast", 2018, [3, 2.4, 1.9, 1.5, 1.3, 1.4, 1.6, 1.7, 1.6], "222222333"),
    "Cor": ("North", "Hills", 2013, [4.6, 4.1, 3.3, 2.6, 2.1, 1.8, 1.5, 1.6], "22222222"),
    "Dun": ("South", "Plain", 2018, [6.6, 6.9, 7.2, 7.4], "1112"),
    "Eri": ("South", "Plain", 2018, [7.1, 7, 6.6, 6.4, 5.6, 5.1], "222222"),
}

# Surveys before, around and after 1990, two in one year, an outlier, and values of 0 and 1.
SURVEYS = [
    (1, "Ara", "North", "Coast", 1984, 0.0, 0.01, "A"),
    (1, "Ara", "North", "Coast", 1988, 0.12, 0.02, "B"),
    (1, "Ara", "North", "Coast", 1996, 0.21, 0.02, "B"),
    (2, "Bel", "North", "Coast", 1986, 0.30, 0.01, "A"),
    (2, "Bel", "North", "Coast", 1991, 0.05, 0.01, "B"),
    (2, "Bel", "North", "Coast", 1995, 0.52, 0.01, "A"),
    (2, "Bel", "North", "Coast", 1995, 0.47, 0.03, "B"),
    (3, "Cor", "North", "Hills", 1990, 0.40, 0.01, "B"),
    (4, "Dun", "South", "Plain", 1993, 0.70, 0.02, "A"),
    (4, "Dun", "South", "Plain", 1997, 1.0, 0.05, "C"),
]
COLUMNS = ["area_code", "area", "region", "subregion", "year", "value", "se", "source"]


def fertility(step=5, copies=1):
    """``copies`` of the recovering area give Phase III enough steps for its published priors."""
    rows = []
    series = SERIES | {f"Bel {copy}": SERIES["Bel"] for copy in range(1, copies)}
    for code, (area, (region, subregion, last, values, phases)) in enumerate(series.items()):
        periods = last - 5 * np.arange(len(values))[::-1]
        for year in range(periods[0], last + 1, step):
            value = np.interp(year, periods, values) + 0.02 * np.sin(year) * (step == 1)
            phase = int(phases[(year - periods[0]) // 5])
            rows.append((code, area, region, subregion, year, value, np.nan, "Typed", phase))
    return _typed(pd.DataFrame(rows, columns=[*COLUMNS, "phase"]))


def surveys(rows=SURVEYS):
    return _typed(pd.DataFrame(rows, columns=COLUMNS).assign(phase=pd.NA))


def model(observations, indicator, spec, cutoff="full"):
    return FitTask(observations, indicator, spec, Cutoff.parse(cutoff)).build()


def _typed(frame):
    return frame.assign(se_imputed=False).astype({"area_code": "Int64", "phase": "Int64"})
