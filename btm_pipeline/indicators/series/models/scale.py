"""The scale on which a series is modelled, and the span of its transition on that scale."""

from dataclasses import dataclass

import numpy as np

from btm_pipeline.models.basis import SplineBasis


@dataclass(frozen=True)
class Scale:
    """Turns levels into states: as they are, or the logarithm of their height over a ``floor``.

    A ``sign`` of -1 turns a falling series over.

    >>> scale = Scale(is_log=True, sign=-1, floor=2)
    >>> scale.levels(scale.states(np.array([25.0]))).round(6).tolist()
    [25.0]
    """

    is_log: bool = False
    sign: int = 1
    floor: float = 0

    def states(self, levels: np.ndarray) -> np.ndarray:
        """The states of levels that are above the floor."""
        return self.sign * (np.log(levels - self.floor) if self.is_log else levels)

    def levels(self, states: np.ndarray) -> np.ndarray:
        """The levels of states. None is below the floor."""
        turned = self.sign * states
        return self.floor + np.exp(turned) if self.is_log else np.maximum(turned, self.floor)

    def errors(self, levels: np.ndarray, errors: np.ndarray) -> np.ndarray:
        """The sizes, among states, of small errors in levels."""
        return errors / (levels - self.floor) if self.is_log else errors


@dataclass(frozen=True)
class Span:
    """The states from ``start`` to ``end``, over which the expected change is a B-spline.

    Beyond them it is constant. ``typical`` is a usual change in five years.
    """

    basis: SplineBasis
    start: float
    end: float
    typical: float

    @property
    def peaks(self) -> np.ndarray:
        """The state at which each of the ``terms`` is largest."""
        return self.start + (self.end - self.start) * np.append(self.basis.peaks, 1)

    def progress(self, states: np.ndarray) -> np.ndarray:
        """0 up to the start, and 1 from the end on."""
        return np.clip((states - self.start) / (self.end - self.start), 0, 1)

    def stage(self, states: np.ndarray) -> np.ndarray:
        """The progress from -1 to 1, with which the deviations' log scale is linear."""
        return 2 * self.progress(states) - 1

    def terms(self, states: np.ndarray) -> np.ndarray:
        """The B-splines (..., term), and last what they lack of 1, which alone outlasts the end."""
        design = self.basis.design(self.progress(states))
        return np.concatenate([design, 1 - design.sum(axis=-1, keepdims=True)], axis=-1)

    def curve(self, states: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
        """The sum of the ``terms`` times ``coefficients`` (..., term), which broadcast."""
        last = coefficients[..., -1:]
        departures = coefficients[..., :-1] - last
        return last[..., 0] + self.basis.evaluate(self.progress(states), departures)
