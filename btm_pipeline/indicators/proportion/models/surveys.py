"""The data model: how surveys scatter around the true level."""

from functools import partial

import numpy as np

from btm_pipeline.models.special import ndtr, ndtri, stdtr, stdtrit

STUDENT_DF = 4
"""Degrees of freedom of the outlier-resistant data model, as in ``stan/functions/surveys.stan``."""


def draw_surveys(
    level: np.ndarray, scale: np.ndarray, robust: bool, rng: np.random.Generator
) -> np.ndarray:
    """Draw survey values about ``level``, truncated to [0, 1]: Student-t if ``robust``."""
    cdf = partial(stdtr, STUDENT_DF) if robust else ndtr
    quantile = partial(stdtrit, STUDENT_DF) if robust else ndtri
    level = level.astype(float)
    inside = rng.uniform(cdf(-level / scale), cdf((1 - level) / scale))
    return np.clip(level + scale * quantile(inside), 0, 1)


def student_weight(residual: np.ndarray) -> np.ndarray:
    """The weight of a survey with this standardised residual under Student's t, at most 1.

    It is the expected precision in the t's form as a scale mixture of normals.
    """
    return np.minimum((STUDENT_DF + 1) / (STUDENT_DF + residual**2), 1)
