"""The data model: how surveys scatter around the true level."""

from functools import partial

import numpy as np

from btm_pipeline.models.special import ndtr, ndtri, stdtr, stdtrit

STUDENT_DF = 4
"""Degrees of freedom of the outlier-resistant data model, as in ``stan/functions/surveys.stan``."""


def draw_surveys(
    level: np.ndarray, scale: np.ndarray, robust: bool, rng: np.random.Generator
) -> np.ndarray:
    """Values around ``level``, truncated to [0, 1]."""
    cdf = partial(stdtr, STUDENT_DF) if robust else ndtr
    quantile = partial(stdtrit, STUDENT_DF) if robust else ndtri
    level = level.astype(float)
    inside = rng.uniform(cdf(-level / scale), cdf((1 - level) / scale))
    return np.clip(level + scale * quantile(inside), 0, 1)


def student_weight(residual: np.ndarray) -> np.ndarray:
    """A survey's expected precision under Student's t, relative to a normal one, at most 1."""
    return np.minimum((STUDENT_DF + 1) / (STUDENT_DF + residual**2), 1)
