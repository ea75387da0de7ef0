"""How an AR(1) deviation carries over between steps that may each span several periods."""

from typing import Any

import numpy as np


class Persistence:
    """The regression of each step's deviation on that of the step before it.

    A step's deviation is the mean of an AR(1) over its periods. Between single periods the
    regression is the AR(1) itself. Steps with the same two lengths are of one *kind*.

    Args:
        lengths: The periods that each step spans.
        previous: The periods that the step before it spans, or 0 if there is none.

    Attributes:
        own: Weights (kind, lag) of the autocorrelations that sum to the variance of a step's
            deviation, over the AR(1)'s stationary variance.
        previous: The same for the variance of the previous step's deviation.
        joint: The same for the covariance of the two.
    """

    def __init__(self, lengths: np.ndarray, previous: np.ndarray) -> None:
        kinds, kind = np.unique(np.column_stack([lengths, previous]), axis=0, return_inverse=True)
        self.kind = kind.ravel()
        self.lags = np.arange(kinds.sum(axis=1).max(), dtype=float)
        spans = [(np.arange(step), -1 - np.arange(before)) for step, before in kinds]
        self.own = np.array([self._weights(step, step) for step, _ in spans])
        self.joint = np.array([self._weights(step, before) for step, before in spans])
        self.previous = np.array([self._weights(before, before) for _, before in spans])
        self.previous[kinds[:, 1] == 0, 0] = 1

    def _weights(self, some: np.ndarray, others: np.ndarray) -> np.ndarray:
        """The share of pairs of periods that lie each lag apart."""
        apart = np.abs(some[:, None] - others).ravel()
        return np.bincount(apart, minlength=len(self.lags)) / max(len(apart), 1)

    def stan_data(self) -> dict[str, Any]:
        """The kinds and their weights, for ``stan/series/persistence_data.stan``."""
        return {
            "n_kinds": len(self.own),
            "kind": self.kind + 1,
            "n_lags": len(self.lags),
            "lags": self.lags,
            "own_weights": self.own,
            "previous_weights": self.previous,
            "joint_weights": self.joint,
        }

    def regression(
        self, rho: np.ndarray, steps: np.ndarray | slice = slice(None)
    ) -> tuple[np.ndarray, np.ndarray]:
        """The slope and residual scale of ``steps``, both as (draw, step), given ``rho`` (draw).

        The scale is a multiple of that of the AR(1)'s innovations.
        """
        rho = rho[:, None].astype(float)
        weights, kind = (self.own, self.previous, self.joint), self.kind[steps]
        variance, previous_variance, covariance = (rho**self.lags @ w.T for w in weights)
        spread = np.sqrt((variance - covariance**2 / previous_variance) / (1 - rho**2))
        return (covariance / previous_variance)[:, kind], spread[:, kind]
