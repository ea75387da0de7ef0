"""How an AR(1) deviation carries over between steps that may each span several periods."""

from typing import Any

import numpy as np


class Persistence:
    """For steps of ``lengths`` periods that follow steps of ``previous`` periods, or of 0 if none.

    A step's deviation is the mean of the AR(1) over its periods, and is regressed on that of the
    step before. Between single periods that is the AR(1) itself.
    """

    def __init__(self, lengths: np.ndarray, previous: np.ndarray) -> None:
        kinds, kind = np.unique(np.column_stack([lengths, previous]), axis=0, return_inverse=True)
        self.kind = kind.ravel()
        self.lags = np.arange(kinds.sum(axis=1).max(), dtype=float)
        spans = [(np.arange(own), -1 - np.arange(before)) for own, before in kinds]
        self.own = np.array([self._weights(own, own) for own, _ in spans])
        self.joint = np.array([self._weights(own, before) for own, before in spans])
        self.previous = np.array([self._weights(before, before) for _, before in spans])
        self.previous[kinds[:, 1] == 0, 0] = 1

    def _weights(self, some: np.ndarray, others: np.ndarray) -> np.ndarray:
        """The share of pairs of periods that lie each lag apart."""
        apart = np.abs(some[:, None] - others).ravel()
        return np.bincount(apart, minlength=len(self.lags)) / max(len(apart), 1)

    def stan_data(self) -> dict[str, Any]:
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
        """The share carried over, and the rest's scale in innovations, both as (draw, step)."""
        rho = rho[:, None].astype(float)
        own, previous, joint = (rho**self.lags @ w.T for w in (self.own, self.previous, self.joint))
        spread = np.sqrt((own - joint**2 / previous) / (1 - rho**2))
        return (joint / previous)[:, self.kind[steps]], spread[:, self.kind[steps]]
