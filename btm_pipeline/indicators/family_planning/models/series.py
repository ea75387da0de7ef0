"""Exact draws of AR(1) series, given noisy observations of them."""

import numpy as np


def draw_series(
    precision: np.ndarray,
    information: np.ndarray,
    sd: np.ndarray,
    time_scale: np.ndarray,
    years: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Stationary series (year, area, draw), of which no year depends on how many follow it.

    ``precision`` (year, area, draw) sums 1 / variance over each year's observations, and
    ``information`` sums value / variance. Both are overwritten. ``sd`` is by draw.
    """
    kept = np.exp(-1 / time_scale).astype(np.float32)
    step = (sd**2 * -np.expm1(-2 / time_scale)).astype(np.float32)
    for year in range(len(precision) - 1, 0, -1):  # pass back what all later years say
        passed = kept / (1 + step * precision[year])
        information[year - 1] += passed * information[year]
        precision[year - 1] += kept * passed * precision[year]
    series = np.empty((years, *precision.shape[1:]), dtype=np.float32)
    for year in range(years):
        mean, variance = (kept * series[year - 1], step) if year else (0, sd**2)
        if year < len(precision):
            shrunk = 1 / (1 + variance * precision[year])
            mean, variance = shrunk * (mean + variance * information[year]), shrunk * variance
        noise = rng.standard_normal(series.shape[1:], dtype=np.float32)
        series[year] = mean + np.sqrt(variance) * noise
    return series
