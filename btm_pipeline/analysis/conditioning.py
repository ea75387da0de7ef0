"""Move simulated paths so that they agree with measurements."""

from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np

from btm_pipeline.matching import LABEL_OFFSET, PERIOD, label_of

_LEAST_ERROR = 1e-4


class Measurement(Protocol):
    """A measurement of a series' mean level."""

    @property
    def dates(self) -> np.ndarray:
        """The decimal years that the mean is taken over."""


def dates_of(start: float, end: float) -> np.ndarray:
    """The middles of the years meant. 2019-2021 holds its last year, and 2015-2020 does not."""
    if start % 1 or end % 1:
        return np.array([(start + end) / 2])
    return np.arange(start, min(end + 1, start + PERIOD)) + 0.5


def periods_of(given: Sequence[Measurement], step: int) -> np.ndarray:
    """The labels of all periods of ``step`` years, first to last, that measurements bear on."""
    years = [int(date) for each in given for date in each.dates]
    first, last = (label_of(year, LABEL_OFFSET, step) for year in (min(years), max(years)))
    labels = np.arange(first, last + 2 * step, step)
    return labels if design(given, labels, step)[:, -1].any() else labels[:-1]


def design(given: Sequence[Measurement], labels: np.ndarray, step: int) -> np.ndarray:
    """The weight (measurement, period) of each period's level in each measurement.

    A whole period is measured as it is. Other dates lie on the line between periods' middles.
    """
    middles = labels + (PERIOD / 2 - LABEL_OFFSET if step == PERIOD else 0.5)
    rows = []
    for each in given:
        whole = len(each.dates) == step and each.dates.mean() in middles
        dates = [each.dates.mean()] if whole else each.dates
        rows.append([np.interp(dates, middles, unit).mean() for unit in np.eye(len(labels))])
    return np.array(rows).reshape(len(given), len(labels))


def continued(known: np.ndarray, later: Iterator[np.ndarray], length: int) -> np.ndarray:
    """The paths ``known`` (draw, period), lengthened from ``later`` to at least ``length``."""
    return np.hstack([known, *(next(later) for _ in range(known.shape[1], length))])


def conditioned(
    paths: np.ndarray,
    weights: np.ndarray,
    values: np.ndarray,
    errors: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Paths (draw, period) given ``values`` of ``paths @ weights.T``, with errors of these sds.

    This is the ensemble Kalman update: each path moves by the regression of the paths on what
    they would measure, times its own miss. It is exact where the paths are normal.
    """
    errors = np.maximum(np.broadcast_to(errors, (len(paths), len(weights))), _LEAST_ERROR)
    expected = paths @ weights.T
    covariance = np.atleast_2d(np.cov(paths, rowvar=False)) @ weights.T
    gain = np.linalg.solve(weights @ covariance + np.diag((errors**2).mean(axis=0)), covariance.T)
    return paths + (rng.normal(values, errors) - expected) @ gain
