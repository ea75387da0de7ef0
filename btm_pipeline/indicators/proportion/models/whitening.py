"""A rough Gaussian approximation (a *picture*) of the states, by which Stan whitens them.

An area's states are written as a guide line, which rises with its spline coefficients, plus
*modes*: fixed shapes over its window that are nearly independent under both the AR(1) prior and the
surveys. They are generalised eigenvectors of two posterior precision matrices. Stan scales each
mode for the current rho, tau and source errors. Nothing here changes the posterior: a poor
approximation costs only time.
"""

from typing import Any

import numpy as np
import pandas as pd
import scipy

from btm_pipeline.indicators.proportion.models.calendar import Calendar
from btm_pipeline.indicators.proportion.models.variation import (
    Variation,
    deviation_scale,
    error_share,
)
from btm_pipeline.indicators.proportion.models.windows import Windows, inner_year
from btm_pipeline.models.basis import SplineBasis
from btm_pipeline.models.special import expit, logit

# Typical values for contraceptive use, at which the shapes are worked out.
_RHO, _TAU, _SOURCE_SD, _RATE, _ASYMPTOTE = 0.72, 0.04, 0.025, 0.12, 0.68
_RIDGE = ((0.35, 0.08), (0.85, 0.024))
"""Two pairs of rho and tau that surveys can hardly tell apart. The modes are independent at both,
and so nearly independent wherever the posterior runs between them."""
_LEAST_SHARE = 0.002
"""A mode counts as measured if the surveys give more than this share of its precision."""


def _prior_weights(rho: float, tau: float) -> np.ndarray:
    """The weights of the three matrices that sum to an AR(1)'s precision matrix."""
    return np.array([1, rho, rho**2]) / tau**2


def _rounded(values: np.ndarray) -> np.ndarray:
    """Round to eight binary digits, which the compiled gradient stores in half the space."""
    fraction, exponent = np.frexp(values)
    return np.ldexp(np.round(fraction * 2**8), exponent - 8)


class AreaPicture:
    """One area's guide line and modes, over the ``years`` of its window.

    ``surveys`` has the area's ``year``, ``value``, ``se`` and index of ``source``.

    Attributes:
        level: A smooth line (year) through the surveys, as proportions.
        height: That line's logit in the reference year.
        design: The spline's basis (year, basis function) along that line.
        loadings: The effect (year, input) on the states of each mode, and then of each spline
            coefficient and any trend or slowdown.
        precision: The three terms (mode, 3) of each mode's prior precision.
        n_measured: How many of the modes, from the first, the surveys inform.
        value: The surveys' estimate of each measured mode, were the guide line flat.
        rise: What each coefficient (measured mode, coefficient) takes from that estimate.
    """

    def __init__(
        self,
        years: np.ndarray,
        reference: int,
        surveys: pd.DataFrame,
        basis: SplineBasis,
        calendar: Calendar | None = None,
        variation: Variation | None = None,
    ) -> None:
        size, at_reference = len(years), reference - years[0]
        clipped = surveys["value"].to_numpy(dtype=float).clip(0.02, 0.98)
        self._error_share = error_share(clipped) if variation else np.ones(len(clipped))
        self._variance = surveys["se"].to_numpy(float) ** 2 + _SOURCE_SD**2 * self._error_share
        self._source = surveys["source"].to_numpy()
        # The steps leave the area's height free. A last, vague observation of the reference year
        # stands in for the hierarchy's prior on it.
        selection = np.eye(size)[np.append(surveys["year"] - years[0], at_reference)]
        weight = np.append((clipped * (1 - clipped)) ** 2 / self._variance, 1)
        survey_precision = selection.T * weight @ selection

        difference = np.diff(np.eye(size), axis=0)
        neighbours = np.eye(size - 1, k=1) + np.eye(size - 1, k=-1)
        steps = np.array([np.eye(size - 1), -neighbours, np.diag(neighbours.sum(axis=1) - 1)])
        terms = difference.T @ steps @ difference
        typical = _prior_weights(_RHO, _TAU)
        precision = np.tensordot(typical, terms, 1) + survey_precision

        inner = inner_year(years[1:], reference) - years[0]
        observed, line = np.append(logit(clipped), 0), np.zeros(size)
        for _ in range(4):
            rate = _RATE * np.maximum(1 - expit(line[inner]) / _ASYMPTOTE, 0)
            pull = difference.T @ np.tensordot(typical, steps, 1) @ rate
            line = np.linalg.solve(precision, selection.T @ (weight * observed) + pull)
        self.level, self.height = expit(line), line[at_reference]
        self.design = basis.design(self.level / _ASYMPTOTE)
        inputs = [self.design[inner], *([calendar(years[1:])] if calendar else [])]
        if variation:
            inputs.append(self.design[inner] * variation.calendar(years[1:])[:, None])
            difference /= deviation_scale(self.level[inner])[:, None]
            terms = difference.T @ steps @ difference
            precision = np.tensordot(typical, terms, 1) + survey_precision
        rise = np.pad(np.column_stack(inputs), ((1, 0), (0, 0))).cumsum(axis=0)
        rise -= rise[at_reference]

        ends = (np.tensordot(_prior_weights(*end), terms, 1) + survey_precision for end in _RIDGE)
        shapes = scipy.linalg.eigh(*ends)[1]
        shapes /= np.sqrt(((precision @ shapes) * shapes).sum(axis=0))
        share = ((survey_precision @ shapes) * shapes).sum(axis=0)
        shapes = shapes[:, np.argsort(-share)]
        self.n_measured = max(1, int((share > _LEAST_SHARE).sum()))
        self.loadings = _rounded(np.hstack([shapes, rise]))
        self.precision = ((terms @ shapes) * shapes).sum(axis=1).T

        # Each measured mode is observed as a weighted sum of the surveys.
        exposure = selection @ shapes[:, : self.n_measured]
        sums = exposure.T * weight / (weight @ exposure**2)[:, None]
        self.value = sums[:, :-1] @ (observed[:-1] - self.height)
        self.rise = sums @ selection @ rise
        self._noise = sums**2 / weight

    def noise(self, n_sources: int) -> np.ndarray:
        """The error variance of each measured mode's estimate, as (mode, 1 + source).

        The first column is a constant, and the others multiply each source type's variance.
        """
        by_source = np.eye(n_sources)[self._source] / self._variance[:, None]
        shares = (self._noise[:, :-1] * self._error_share) @ by_source
        constant = self._noise.sum(axis=1) - _SOURCE_SD**2 * shares.sum(axis=1)
        return np.column_stack([constant, shares])


def pictures_of(
    windows: Windows,
    surveys: pd.DataFrame,
    basis: SplineBasis,
    calendar: Calendar | None = None,
    variation: Variation | None = None,
) -> list[AreaPicture]:
    """The picture of each area. ``surveys`` gives areas and sources by their indices."""
    return [
        AreaPicture(np.arange(first, last + 1), windows.reference, rows, basis, calendar, variation)
        for first, last, (_, rows) in zip(
            windows.first, windows.last, surveys.groupby("area"), strict=True
        )
    ]


def mode_order(pictures: list[AreaPicture]) -> np.ndarray:
    """The order of all areas' modes in Stan's ``state_z``, where the measured ones come first."""
    is_free = np.concatenate([np.arange(len(p.level)) >= p.n_measured for p in pictures])
    return is_free.argsort(kind="stable")


def whitening_data(pictures: list[AreaPicture], n_sources: int) -> dict[str, Any]:
    """The data of all areas' approximations, which end ``stan/proportion/survey_data.stan``."""
    n_areas, n_basis = len(pictures), pictures[0].rise.shape[1]
    sizes = [len(picture.level) for picture in pictures]
    order = mode_order(pictures)
    area = np.repeat(np.arange(n_areas), sizes)[order]
    modes = np.split(order.argsort(), np.cumsum(sizes)[:-1])
    coefficients = len(order) + np.arange(n_areas * n_basis).reshape(n_basis, n_areas).T
    noise = np.vstack([picture.noise(n_sources) for picture in pictures])
    return {
        "n_measured": len(noise),
        "mode_precision": np.vstack([picture.precision for picture in pictures])[order],
        "mode_sampling_variance": noise[:, 0],
        "mode_source_share": noise[:, 1:],
        "mode_value": np.concatenate([picture.value for picture in pictures]),
        "mode_rise": np.vstack([picture.rise for picture in pictures]),
        "mode_area": area[: len(noise)] + 1,
        "guide_height": np.repeat([picture.height for picture in pictures], sizes),
        "loadings_before": np.cumsum([0, *(picture.loadings.size for picture in pictures)]),
        "loadings": np.concatenate([picture.loadings.ravel(order="F") for picture in pictures]),
        "loaded": np.concatenate(list(map(np.append, modes, coefficients))) + 1,
    }
