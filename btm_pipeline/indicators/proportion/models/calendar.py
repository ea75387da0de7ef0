"""The effect of the calendar year on every area's growth, in the family ``trend``."""

from dataclasses import dataclass

import numpy as np

EARLIEST, NEUTRAL_YEAR, FADING_YEARS = 1970, 1995, 15


@dataclass(frozen=True)
class Calendar:
    """The multiplier of the trend: exp((NEUTRAL_YEAR - year) / FADING_YEARS) - 1.

    It is constant before ``EARLIEST``, and outside the surveys' years, ``first`` to ``last``, so
    the trend is never extrapolated.
    """

    first: int
    last: int

    def __call__(self, year: np.ndarray | int) -> np.ndarray:
        """The multiple of the trend that is added to the step to ``year``."""
        clipped = np.maximum(np.clip(year, self.first, self.last), EARLIEST)
        return np.expm1((NEUTRAL_YEAR - clipped) / FADING_YEARS)
