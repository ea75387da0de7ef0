"""Invented series with gaps, and fixed draws of `realtime`."""

import numpy as np

from btm_pipeline.analysis.task import FitTask
from btm_pipeline.models.settings import ModelSettings
from tests.tfr.invented import declines, fixed_draws, table

#: About what the UN's estimates give.
TYPICAL = {
    "beta": [-3.4, -1.5, -1.3, -1],
    "tau": 0.14,
    "rho": 0.5,
    "level_power": 0.1,
    "low_power": 0.9,
    "early_factor": 1.3,
    "area_factor": 1,
}


def holed(step):
    """Gaps short and long, one before an area's last value, and a series that starts late."""
    rows = table(declines(6, step), step=step)
    lost = {"Land 0": (1983, 1983), "Land 1": (1975, 1995), "Land 2": (1950, 2000)}
    for area, (first, last) in (lost | {"Rising": (2013, 2017)}).items():
        rows = rows[~((rows["area"] == area) & rows["year"].between(first, last))]
    return rows


def model_of(observations, spec="realtime", **settings):
    return FitTask(observations, "tfr", spec, model=ModelSettings(**settings)).build()


def simulate(model, horizon=2050, count=10_000, method="trajectories", **values):
    draws = fixed_draws(model, count, **TYPICAL | values)
    return getattr(model, method)(draws, horizon, np.random.default_rng(0))


def annual_file(areas=6):
    """A user's table from 1953 to 2018, so that its first and last periods are incomplete."""
    return table(declines(areas, 1), step=1)[["area", "region", "subregion", "year", "value"]]
