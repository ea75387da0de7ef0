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
    quantile = partial(stdtrit, STUDENT_DF) if robust else ndtri
    level = level.astype(float)
    inside = rng.uniform(*_bounds(level, scale, robust))
    return np.clip(level + scale * quantile(inside), 0, 1)


def log_density(
    value: np.ndarray, level: np.ndarray, scale: np.ndarray, robust: bool
) -> np.ndarray:
    """The log density of the values that ``draw_surveys`` draws, up to a constant."""
    square, (below, within) = ((value - level) / scale) ** 2, _bounds(level, scale, robust)
    kernel = (STUDENT_DF + 1) * np.log(STUDENT_DF + square) if robust else square
    return np.asarray(-0.5 * kernel - np.log(scale * (within - below)))


def _bounds(level: np.ndarray, scale: np.ndarray, robust: bool) -> tuple[np.ndarray, np.ndarray]:
    """The chances that a survey's value, were it not truncated, would be below 0 and below 1."""
    cdf = partial(stdtr, STUDENT_DF) if robust else ndtr
    return cdf(-level / scale), cdf((1 - level) / scale)


def student_weight(residual: np.ndarray) -> np.ndarray:
    """The weight of a survey with this standardised residual under Student's t, at most 1.

    It is the expected precision in the t's form as a scale mixture of normals.
    """
    return np.minimum((STUDENT_DF + 1) / (STUDENT_DF + residual**2), 1)
