"""The data model: how surveys scatter around the true level."""

from typing import Any

import numpy as np
import scipy

STUDENT_DF = 4
"""Degrees of freedom of the outlier-resistant data model, as in ``stan/functions/surveys.stan``."""


def draw_surveys(
    level: np.ndarray, scale: np.ndarray, robust: bool, rng: np.random.Generator
) -> np.ndarray:
    """Values around ``level``, truncated to [0, 1]."""
    error: Any = scipy.stats.t(STUDENT_DF) if robust else scipy.stats.norm
    level = level.astype(float)
    inside = rng.uniform(error.cdf(-level / scale), error.cdf((1 - level) / scale))
    return np.clip(level + scale * error.ppf(inside), 0, 1)


def student_weight(residual: np.ndarray) -> np.ndarray:
    """A survey's expected precision under Student's t, relative to a normal one, at most 1."""
    return np.minimum((STUDENT_DF + 1) / (STUDENT_DF + residual**2), 1)
