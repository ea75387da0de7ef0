"""Which years of which areas Stan samples, and where it stores them."""

from typing import Any

import numpy as np


def inner_year(year: np.ndarray | int, reference: int) -> np.ndarray:
    """Whichever of ``year - 1`` and ``year`` is nearer the reference year.

    The transition function is evaluated at that end of the step between them.
    """
    return np.where(year > reference, year - 1, year)


class Windows:
    """Each area's years from its first survey to its last, stretched to the reference year.

    The other years tell the posterior nothing, and are simulated afterwards. States are stored in
    one vector, area by area. The arguments ``area`` and ``year`` are those of each survey.

    Attributes:
        first, last: The years at the ends of each area's window.
        area, year: The area's index and the year of each state.
        size: The number of states.
    """

    def __init__(self, area: np.ndarray, year: np.ndarray, n_areas: int, reference: int) -> None:
        self.n_areas, self.reference = n_areas, reference
        self.first = np.full(n_areas, reference)
        self.last = np.full(n_areas, reference)
        np.minimum.at(self.first, area, year)
        np.maximum.at(self.last, area, year)
        # Two steps at least, so that short windows need no special case.
        self.last = np.maximum(self.last, self.first + 2)
        length = self.last - self.first + 1
        self._before = np.append(0, length.cumsum())
        self.area = np.repeat(np.arange(n_areas), length)
        self.size = len(self.area)
        self.year = (self.first - self._before[:-1])[self.area] + np.arange(self.size)

    def state(self, area: np.ndarray, year: np.ndarray | int) -> np.ndarray:
        """The positions in the vector of states of these areas, by index, in these years."""
        return self._before[area] + year - self.first[area]

    def stan_data(self) -> dict[str, Any]:
        """The states and their steps, as ``stan/proportion/state_data.stan`` describes."""
        position = self.year - self.first[self.area]
        later = np.flatnonzero(position > 1)
        to = np.append(np.flatnonzero(position == 1), later)
        step_to_state = np.zeros(self.size, dtype=int)
        step_to_state[to] = np.arange(len(to))
        return {
            "n_areas": self.n_areas,
            "n_states": self.size,
            "states_before": self._before,
            "reference_state": self.state(np.arange(self.n_areas), self.reference) + 1,
            "step_area": self.area[to] + 1,
            "step_from": to,
            "step_to": to + 1,
            "step_inner": self.state(self.area[to], inner_year(self.year[to], self.reference)) + 1,
            "step_previous": step_to_state[later - 1] + 1,
        }
