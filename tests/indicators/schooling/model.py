"""Parallel straight lines, one for each area, sex and residence."""

from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd

from btm_pipeline.models.base import Curve, Effort, Model
from btm_pipeline.models.groups import groups_of

FIRST, MIDDLE = 2000, 2008


class Line(Model):
    program = str(Path(__file__).with_name("line.stan"))
    dims: ClassVar = {"level": ["series"], "slope": [], "noise": []}
    hyperparameters = ("slope", "noise")
    interval = 0.8
    effort = Effort(warmup=200, draws=400, target_accept=0.8)

    @property
    def series(self):
        return pd.MultiIndex.from_product([self.areas["area"], *self.indicator.axes.values()])

    def coords(self):
        return {"series": [" ".join(labels) for labels in self.series]}

    def stan_data(self):
        rows = self.training.set_index(["area", *self.indicator.axes])
        return {
            "n_rows": len(rows),
            "n_series": len(self.series),
            "series": self.series.get_indexer(rows.index) + 1,
            "time": rows["year"].to_numpy(float) - MIDDLE,
            "value": rows["value"].to_numpy(),
        }

    def initial_values(self, rng):
        return {"level": rng.normal(8, 1, len(self.series)), "slope": 0.0, "noise": 1.0}

    def trajectories(self, draws, horizon, rng):
        years = np.arange(FIRST, horizon + 1)
        levels = draws["level"].reshape(-1, len(self.areas), 1, 2, 2)
        rise = np.outer(draws["slope"], years - MIDDLE)[:, None, :, None, None]
        return self.label(levels + rise, years)

    def observe(self, draws, levels, rows, rng):
        return rng.normal(levels, draws["noise"][:, None])

    def transitions(self, draws):
        for scope, name, _ in groups_of(self.areas):
            yield Curve(scope, name, np.array([0.0, 15.0]), np.outer(draws["slope"], [1, 1]))

    def deviations(self, draws, levels):
        return 0 * levels
