"""The B-spline basis of a transition function."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import BSpline


@dataclass(frozen=True)
class SplineBasis:
    """The K - 1 clamped B-splines on K even knots in [0, 1] that vanish from 1 onwards.

    These are the paper's basis functions with free coefficients; its far knot shapes only the
    others. Their argument is the *progress* of a transition, 0 at its start and 1 at its end:
    ``u`` for a rising indicator and ``1 - u`` for TFR.
    """

    degree: int
    n_knots: int

    @property
    def size(self) -> int:
        return self.n_knots - 1

    @cached_property
    def knots(self) -> np.ndarray:
        return np.linspace(0, 1, self.n_knots)

    def stan_data(self) -> dict[str, object]:
        return {"degree": self.degree, "n_knots": self.n_knots, "knots": self.knots}

    def design(self, progress: np.ndarray) -> np.ndarray:
        """Each basis function at each point, on a new last axis."""
        padded = np.pad(self.knots, self.degree, mode="edge")
        free = np.eye(self.n_knots + self.degree - 1)[:, : self.size]
        return BSpline(padded, free, self.degree)(np.clip(progress, 0, 1))

    def evaluate(self, progress: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
        """The spline at each point. ``coefficients`` has one more axis, last, and broadcasts."""
        return np.einsum("...j,...j->...", self.design(progress), coefficients)

    @cached_property
    def peaks(self) -> np.ndarray:
        """Where each basis function is largest, to 4 decimals."""
        grid = np.linspace(0, 1, 10_001)
        return grid[self.design(grid).argmax(axis=0)]
