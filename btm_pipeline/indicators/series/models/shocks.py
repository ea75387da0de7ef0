"""Future shocks, as a replay of past ones: with their chance, size, length and spread.

For each five years ahead a draw picks five years of history. Every area then gets what befell some
area that was at about its level in those years, which is mostly nothing. So a pandemic comes to all
areas at once, and a famine only to the poor.
"""

import numpy as np
import pandas as pd

from btm_pipeline.matching import PERIOD

NEIGHBOURS = 0.2
"""The share of areas that count as being at about the same level."""


class PastShocks:
    """The shocks of every area in each five years, counted back from the data's end.

    Args:
        states: The underlying states (area, year), NaN where there is no value.
        effects: What shocks added (area, year, kind) to the states, and to the gaps.
    """

    def __init__(self, states: np.ndarray, effects: np.ndarray) -> None:
        reach = PERIOD // 2  # A value of a period, at its middle year, holds for all of it.
        states, *kinds = (
            np.pad(grid, ((0, 0), (reach, reach)), constant_values=np.nan)
            for grid in (states, *np.moveaxis(effects, -1, 0))
        )
        is_yearly = np.isfinite(states[:, 1:] + states[:, :-1]).any()
        years = np.arange(states.shape[1] - reach * is_yearly)
        windows = years[len(years) % PERIOD :].reshape(-1, PERIOD)
        spread = np.stack([_spread(grid, reach)[:, windows] for grid in kinds], axis=-1)
        levels = _spread(states, reach)[:, windows[:, reach]]
        area, window = np.nonzero(np.isfinite(levels))
        self._low, self._width = np.nanmin(states), np.nanmax(states) - np.nanmin(states) + 1
        keys = self._key(window, levels[area, window])
        order = np.argsort(keys, kind="stable")
        self._keys, self._window = keys[order], window[order]
        self._effects = np.nan_to_num(spread[area, window][order]).astype(np.float32)

    def _key(self, window: np.ndarray, states: np.ndarray) -> np.ndarray:
        """Numbers that sort by window, and within it by state."""
        return np.asarray(window + np.clip((states - self._low) / self._width, 0, 0.999))

    def replayed(self, states: np.ndarray, when: np.ndarray, whose: np.ndarray) -> np.ndarray:
        """The effects (area, draw, year, kind) in the five years after ``states`` (area, draw).

        ``when`` (draw) and ``whose`` (area, draw) are uniform random numbers.
        """
        window = self._window[(when * len(self._window)).astype(int)]
        first, end = (np.searchsorted(self._window, window, side) for side in ("left", "right"))
        width = np.ceil(NEIGHBOURS * (end - first))
        nearest = np.searchsorted(self._keys, self._key(window, states))
        lowest = np.clip(nearest - width // 2, first, end - width)
        return np.asarray(self._effects[(lowest + whose * width).astype(int)])


def _spread(grid: np.ndarray, reach: int) -> np.ndarray:
    """``grid`` (area, year), with each value also in the empty years within ``reach`` of it."""
    return pd.DataFrame(grid).ffill(axis=1, limit=reach).bfill(axis=1, limit=reach).to_numpy()
