"""A rough Gaussian picture of the states, which Stan uses to make them easy to sample.

Nothing here changes the posterior: a poor picture costs only time.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.special import expit, logit

from btm_pipeline.models.basis import SplineBasis
from btm_pipeline.models.coverage.windows import Windows

# Typical values for contraceptive use, which shape the guide line alone.
_RHO, _TAU, _SOURCE_SD, _RATE, _ASYMPTOTE = 0.75, 0.04, 0.025, 0.12, 0.68


class Whitening:
    """For surveys sorted by ``state``, their index in ``windows``."""

    def __init__(
        self, windows: Windows, state: np.ndarray, value: np.ndarray, se: np.ndarray
    ) -> None:
        self.windows, self.state = windows, state
        clipped = value.clip(0.02, 0.98)
        self.logit_value, self.squared_slope = logit(clipped), (clipped * (1 - clipped)) ** 2

        n_areas, n_steps = windows.n_areas, windows.size - windows.n_areas
        identity = sparse.eye_array(windows.size, format="csr")
        self.difference = identity[n_areas:] - identity[windows.step_from]
        pairs = np.arange(n_areas, n_steps), windows.step_previous
        lag = sparse.coo_array((np.ones(n_steps - n_areas), pairs), shape=(n_steps, n_steps))
        neighbours = lag + lag.T
        # tau^2 times the AR(1) precision of the steps, as the terms in 1, rho and rho^2.
        self.terms = [
            sparse.eye_array(n_steps),
            -neighbours,
            sparse.diags_array(neighbours.sum(axis=1) - 1),
        ]
        # Steps leave each area's height free; a unit ridge stands in for its hierarchical prior.
        self.ridge = np.bincount(windows.reference_state, minlength=windows.size).astype(float)
        self.guide = self._smooth(self.squared_slope / (se**2 + _SOURCE_SD**2))
        self.progress = expit(self.guide) / _ASYMPTOTE

    def _smooth(self, weight: np.ndarray) -> np.ndarray:
        """A logit line through each area's surveys that rises at a typical rate beyond them."""
        size, difference = self.windows.size, self.difference
        steps = sum(term * _RHO**power for power, term in enumerate(self.terms)) / _TAU**2
        measured = np.bincount(self.state, weight, size) + self.ridge
        precision = (difference.T @ steps @ difference + sparse.diags_array(measured)).tocsc()
        information = np.bincount(self.state, weight * self.logit_value, size)
        line = np.zeros(size)
        for _ in range(4):
            rate = _RATE * np.maximum(1 - expit(line[self.windows.step_inner]) / _ASYMPTOTE, 0)
            line = spsolve(precision, information + difference.T @ (steps @ rate))
        return line

    def _guide_data(self, basis: SplineBasis) -> dict[str, Any]:
        """How far the guide line would rise from the reference year for each unit coefficient.

        With this, a change of an area's transition carries its states along. Without it, levels
        far from any survey mix several times more slowly.
        """
        windows = self.windows
        steps = basis.design(self.progress[windows.step_inner])
        padded = np.pad(steps, ((windows.n_areas, 0), (0, 0)))
        order = np.lexsort((windows.year, windows.area))
        row = order.argsort()
        running = padded[order].cumsum(axis=0)
        reference = windows.reference_state[windows.area]
        return {
            "guide_height": self.guide[reference],
            "guide_rise": running - running[row[reference[order]]],
            "guide_before": np.append(0, np.bincount(windows.area).cumsum()),
            "guide_row": row + 1,
        }

    def stan_data(self, basis: SplineBasis) -> dict[str, Any]:
        windows = self.windows
        bands = [(self.difference.T @ term @ self.difference).tocsr() for term in self.terms]
        stepped = np.arange(windows.n_areas, windows.size)
        link = np.column_stack([band[stepped, windows.step_from] for band in bands])
        cells, first = np.unique(self.state, return_index=True)
        cell = np.full(windows.size, len(cells))
        cell[cells] = np.arange(len(cells))
        return {
            "n_cells": len(cells),
            "first_survey": first + 1,
            "after_survey": np.append(first[1:], len(self.state)) + 1,
            "state_cell": cell + 1,
            "squared_slope": self.squared_slope,
            "logit_value": self.logit_value,
            **self._guide_data(basis),
            "band_diagonal": np.column_stack([*(band.diagonal() for band in bands), self.ridge]),
            "band_link": np.pad(link, ((windows.n_areas, 0), (0, 0))),
        }
