"""Exact posterior draws of latent AR(1) series, given observations with normal errors."""

import numpy as np


def draw_series(
    precision: np.ndarray,
    information: np.ndarray,
    sd: np.ndarray,
    time_scale: np.ndarray,
    years: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Draw stationary, zero-mean series (year, area, draw) by a backward information filter.

    The series are then sampled forwards, so no year depends on how many follow it.

    Args:
        precision: The sum of 1 / variance over each year's observations, as (year, area, draw). It
            is overwritten.
        information: The sum of value / variance, of the same shape. It is overwritten too.
        sd: The stationary standard deviation (draw).
        time_scale: The years (draw) over which the autocorrelation falls to 1 / e.
        years: How many years to draw. They may run beyond the observations.
        rng: The source of randomness.
    """
    autocorrelation = np.exp(-1 / time_scale).astype(np.float32)
    innovation_variance = (sd**2 * -np.expm1(-2 / time_scale)).astype(np.float32)
    for year in range(len(precision) - 1, 0, -1):  # pass back what all later years say
        gain = autocorrelation / (1 + innovation_variance * precision[year])
        information[year - 1] += gain * information[year]
        precision[year - 1] += autocorrelation * gain * precision[year]
    series = np.empty((years, *precision.shape[1:]), dtype=np.float32)
    for year in range(years):
        mean = autocorrelation * series[year - 1] if year else 0
        variance = innovation_variance if year else sd**2
        if year < len(precision):
            shrinkage = 1 / (1 + variance * precision[year])
            mean, variance = shrinkage * (mean + variance * information[year]), shrinkage * variance
        noise = rng.standard_normal(series.shape[1:], dtype=np.float32)
        series[year] = mean + np.sqrt(variance) * noise
    return series
