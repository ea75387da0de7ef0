"""Cut areas' series into steps of about five years, counted back from each one's end.

Changes over one year show how a publisher smoothed its estimates more than how an area moves.
"""

from typing import NamedTuple

import numpy as np

from btm_pipeline.matching import PERIOD


class Steps(NamedTuple):
    """Moves between two years with values, in order of area and time. Years are indices."""

    area: np.ndarray
    begin: np.ndarray
    end: np.ndarray

    @property
    def lengths(self) -> np.ndarray:
        """The years that each step spans."""
        return self.end - self.begin

    @property
    def previous(self) -> np.ndarray:
        """The index of the step before each, or -1 for an area's first."""
        follows = np.diff(self.area, prepend=-1) == 0
        return np.where(follows, np.arange(len(self.area)) - 1, -1)

    def of_previous(self, values: np.ndarray) -> np.ndarray:
        """For each step, the value (..., step) of the one before it, or 0."""
        return np.where(self.previous < 0, 0, values[..., self.previous])

    def changes(self, grid: np.ndarray) -> np.ndarray:
        """Each step's change in ``grid`` (area, year), per five years."""
        moves = grid[self.area, self.end] - grid[self.area, self.begin]
        return np.asarray(moves * PERIOD / np.maximum(self.lengths, 1))


def beginnings(known: np.ndarray) -> np.ndarray:
    """Where a step to each year begins (area, year), given which years are ``known``.

    That is the latest known year five or more years earlier, or else the area's first.
    """
    years = np.arange(known.shape[1])
    newest = np.maximum.accumulate(np.where(known, years, 0), axis=1)
    return np.asarray(
        np.maximum(newest[:, np.maximum(years - PERIOD, 0)], known.argmax(1)[:, None])
    )


def steps_to(known: np.ndarray, ends: np.ndarray) -> Steps:
    """The steps that lead from each area's first known year to its year in ``ends``.

    >>> steps = steps_to(np.ones((1, 13), bool), np.array([12]))
    >>> steps.begin.tolist(), steps.end.tolist()
    ([0, 2, 7], [2, 7, 12])
    """
    begins, found = beginnings(known), []
    for area, end in enumerate(ends.tolist()):
        while (begin := begins[area, end]) < end:
            found.append((area, begin, end))
            end = begin
    return Steps(*np.array(sorted(found), dtype=int).reshape(-1, 3).T)


def setbacks(states: np.ndarray) -> np.ndarray:
    """How far each state (area, year) lies below the area's highest so far."""
    return np.asarray(np.fmax.accumulate(states, axis=1) - states)
