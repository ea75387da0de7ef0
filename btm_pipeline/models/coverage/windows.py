"""Which years of which areas Stan samples, and where it stores them."""

from typing import Any

import numpy as np


def inner_year(year: np.ndarray | int, reference: int) -> np.ndarray:
    """Of the step to ``year``, the end nearer the reference year, whose level sets its size."""
    return np.subtract(year, year > reference)


class Windows:
    """Each area's years from its first survey to its last, stretched to the reference year.

    The other years tell the posterior nothing, and are simulated afterwards. States are stored
    by position in the window, longest windows first (see ``stan/functions/states.stan``). Each
    state past the first position also stands for the step that leads to it.
    """

    def __init__(self, area: np.ndarray, year: np.ndarray, n_areas: int, reference: int) -> None:
        self.reference = reference
        self.first = np.full(n_areas, reference)
        self.last = np.full(n_areas, reference)
        np.minimum.at(self.first, area, year)
        np.maximum.at(self.last, area, year)
        # Two steps at least, so that the recursions need no special case for short windows.
        self.last = np.maximum(self.last, self.first + 2)
        length = self.last - self.first + 1
        order = np.argsort(-length, kind="stable")
        self._rank = order.argsort()
        self.width = (length > np.arange(length.max())[:, None]).sum(axis=1)
        self._before = np.cumsum(self.width) - self.width

        self.area = np.concatenate([order[:count] for count in self.width])
        self.year = self.first[self.area] + np.repeat(np.arange(len(self.width)), self.width)
        self.n_areas, self.size = n_areas, len(self.area)
        self.reference_state = self.state(np.arange(n_areas), reference)

        self.step_area, to_year = self.area[n_areas:], self.year[n_areas:]
        self.step_from = self.state(self.step_area, to_year - 1)
        self.step_inner = self.state(self.step_area, inner_year(to_year, reference))
        self.step_previous = self.step_from[n_areas:] - n_areas

    def state(self, area: np.ndarray, year: np.ndarray | int) -> np.ndarray:
        """Where the given areas' levels in the given years are stored."""
        return self._before[year - self.first[area]] + self._rank[area]

    def stan_data(self) -> dict[str, Any]:
        return {
            "n_areas": self.n_areas,
            "n_states": self.size,
            "n_positions": len(self.width),
            "width": self.width,
            "before": self._before,
            "reference_state": self.reference_state + 1,
            "step_area": self.step_area + 1,
            "step_from": self.step_from + 1,
            "step_inner": self.step_inner + 1,
            "step_previous": self.step_previous + 1,
        }
