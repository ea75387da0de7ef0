"""The B-spline basis of a transition function."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from operator import iadd

import numpy as np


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
        """The number of basis functions, K - 1."""
        return self.n_knots - 1

    @cached_property
    def knots(self) -> np.ndarray:
        """The K knots, evenly spaced from 0 to 1."""
        return np.linspace(0, 1, self.n_knots)

    def stan_data(self) -> dict[str, object]:
        """The data from which ``stan/functions/spline.stan`` builds the same basis."""
        return {"degree": self.degree, "n_knots": self.n_knots, "knots": self.knots}

    def design(self, progress: np.ndarray) -> np.ndarray:
        """The design matrix (..., basis function) at points of any shape: the paper's B_j(u)."""
        values = np.stack(list(self._ramps(progress)), axis=-1) @ self._ramp_weights.T
        return np.maximum(values, 0)  # ramps that should cancel may not, by a rounding error

    def evaluate(self, progress: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
        """The spline at each point. ``coefficients`` (..., basis function) broadcast with them."""
        return self.spline(coefficients)(progress)

    def spline(self, coefficients: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """``evaluate`` as a function of the points, for using the same coefficients many times."""
        return partial(self.of_weights, self.weights(coefficients))

    def weights(self, coefficients: np.ndarray) -> np.ndarray:
        """The weights (ramp, ...) that ``of_weights`` takes in place of some coefficients."""
        return np.tensordot(self._ramp_weights.T, coefficients, (1, -1))

    def of_weights(self, weights: np.ndarray, progress: np.ndarray) -> np.ndarray:
        """The spline at each point, from its ``weights``."""
        return reduce(iadd, map(np.multiply, weights, self._ramps(progress)))

    def _ramps(self, progress: np.ndarray) -> Iterator[np.ndarray]:
        """The truncated powers max(knot - progress, 0)^degree, one for each knot above 0.

        Each basis function is a weighted sum of these, which spares a search for the knot interval.
        """
        inside = np.maximum(progress, 0, dtype=float)
        for knot in self.knots[1:]:
            gap = np.maximum(knot - inside, 0)
            yield reduce(np.multiply, [gap] * self.degree)

    @cached_property
    def _ramp_weights(self) -> np.ndarray:
        """The weights (basis function, ramp), from the divided difference that defines each."""
        padded, span = np.pad(self.knots, (self.degree, 0), mode="edge"), self.degree + 2
        weights = np.zeros((self.size, self.size))
        for j in range(self.size):
            support = padded[j : j + span]
            for i in range(max(j, self.degree + 1), j + span):
                gaps = np.delete(padded[i] - support, i - j)
                weights[j, i - self.degree - 1] = (support[-1] - support[0]) / gaps.prod()
        return weights

    @cached_property
    def peaks(self) -> np.ndarray:
        """Where each basis function is largest, to 4 decimals."""
        grid = np.linspace(0, 1, 10_001)
        return grid[self.design(grid).round(12).argmax(axis=0)]
