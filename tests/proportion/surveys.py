"""Small survey tables and fits for the tests of the mCPR models."""

from functools import cache

import pandas as pd

from btm_pipeline import data
from btm_pipeline.analysis.task import FitTask
from btm_pipeline.indicators.proportion.simulator import simulate_surveys

QUICK = {"warmup": 150, "draws": 300, "target_accept": 0.8, "attempts": 1, "progress": False}

COLUMNS = ["area", "region", "subregion", "year", "value", "se", "source"]

# Surveys before, around and after 1990, two in one year, and values of exactly 0 and 1.
AWKWARD = pd.DataFrame(
    [
        ("Ara", "North", "Coast", 1984, 0.0, 0.01, "A"),
        ("Ara", "North", "Coast", 1988, 0.12, 0.02, "B"),
        ("Bel", "North", "Coast", 1986, 0.30, 0.01, "A"),
        ("Bel", "North", "Coast", 1995, 0.52, 0.01, "A"),
        ("Bel", "North", "Coast", 1995, 0.47, 0.03, "B"),
        ("Cor", "North", "Hills", 1990, 0.40, 0.01, "B"),
        ("Dun", "South", "Coast", 1993, 0.70, 0.02, "A"),
        ("Dun", "South", "Coast", 1997, 1.0, 0.05, "B"),
    ],
    columns=COLUMNS,
)


def task(frame, spec="spline-d2-k5", indicator="mcpr", **settings):
    return FitTask(data.load(frame, indicator).observations, indicator, spec, **settings)


@cache
def simulated(areas=6):
    return simulate_surveys(areas)
