"""How the year itself bears on every area's growth, in the family ``trend``."""

from dataclasses import dataclass

import numpy as np

EARLIEST, NEUTRAL_YEAR, FADING_YEARS = 1970, 1995, 15


@dataclass(frozen=True)
class Calendar:
    """A weight that fades with the years, and is held level outside those of the surveys."""

    first: int
    last: int

    def __call__(self, year: np.ndarray | int) -> np.ndarray:
        """The multiple of the trend that is added to the step to ``year``."""
        held = np.maximum(np.clip(year, self.first, self.last), EARLIEST)
        return np.expm1((NEUTRAL_YEAR - held) / FADING_YEARS)
