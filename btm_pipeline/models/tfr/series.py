"""TFR observations as an area-by-period grid."""

import numpy as np
import pandas as pd


class Series:
    """Values and phases (area, period), NaN and 0 where an area has no observation."""

    def __init__(self, training: pd.DataFrame, areas: pd.Series) -> None:
        observed = np.unique(training["year"].to_numpy(dtype=int))
        self.step = int(np.gcd.reduce(np.diff(observed))) if len(observed) > 1 else 5
        self.years = np.arange(observed[0], observed[-1] + 1, self.step)
        grid = training.pivot(index="area", columns="year", values=["value", "phase"])
        self.values = grid["value"].reindex(index=areas, columns=self.years).astype(float).values
        phases = grid["phase"].reindex(index=areas, columns=self.years).astype(float)
        self.phases = np.nan_to_num(phases.values).astype(int)

        self.last = len(self.years) - 1 - np.isfinite(self.values)[:, ::-1].argmax(axis=1)
        declining = self.phases == 2
        # An area not yet seen in Phase II is taken to start its decline from its last value.
        self.start = np.where(declining.any(axis=1), declining.argmax(axis=1), self.last)
        self.upper = self.values[np.arange(len(areas)), self.start]

    def steps(self) -> tuple[np.ndarray, np.ndarray]:
        """The area and the earlier period of every pair of consecutive Phase II values."""
        declining = self.phases == 2
        area, period = np.nonzero(declining[:, :-1] & declining[:, 1:])
        return area, period
