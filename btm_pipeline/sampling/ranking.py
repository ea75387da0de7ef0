"""Find the few worst-mixing variables among many thousands.

ArviZ takes over a millisecond a variable, which for a world fit would rival the sampling. This
ranks all of them at once by the same statistics (Vehtari et al. 2021, less the small-sample
corrections), so that ArviZ need only judge the suspects.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache

import numpy as np
import scipy

TAILS = (0.05, 0.95)
"""The quantiles whose effective sample sizes make the tail ESS."""
_AT_ONCE = 2**17
"""How many draws, of all variables together, to score at once. More would not stay in cache."""
_FEW_LAGS = 20
"""So many autocovariances are quicker one by one than all are by a Fourier transform."""
_SPARE_BITS = 29
"""The low bits of a double that are 0 if it holds a single-precision number."""

Scores = Callable[[np.ndarray], list[np.ndarray]]
"""From (variable, half-chain, draw) to some scores of each variable, the higher the worse."""


def bulk_scores(halves: np.ndarray) -> list[np.ndarray]:
    """Quick stand-ins for R-hat and bulk ESS, from draws (variable, half-chain, draw).

    They are the variance between half-chains and the autocorrelation time, of normal scores.
    """
    values = halves.reshape(len(halves), -1)
    size = values.shape[1]
    quantiles = scipy.special.ndtri((np.arange(size) + 0.625) / (size + 0.25)).astype(np.float32)

    def normalise(order: np.ndarray) -> np.ndarray:
        scores = np.empty(values.size, dtype=np.float32)
        scores[order] = quantiles
        return scores.reshape(halves.shape)

    order = _order(values)
    median = values.take(order[:, size // 2, None])
    bulk, folded = normalise(order), normalise(_order(np.abs(values - median)))
    between = [scores.mean(axis=2).var(axis=1, ddof=1) for scores in (bulk, folded)]
    return [np.maximum(*between), _autocorrelation_time(bulk)]


def tail_scores(halves: np.ndarray) -> list[np.ndarray]:
    """Quick stand-ins for tail ESS: the autocorrelation times of being below each of ``TAILS``."""
    ordered = np.sort(halves.reshape(len(halves), -1), axis=1)
    cuts = (ordered[:, int(share * (ordered.shape[1] - 1)), None, None] for share in TAILS)
    return [_autocorrelation_time((halves <= cut).astype(np.float32)) for cut in cuts]


def suspects(
    draws: np.ndarray,
    count: int,
    threads: int = 1,
    among: np.ndarray | None = None,
    scores: Scores = bulk_scores,
) -> np.ndarray:
    """The indices of the ``count`` worst variables by each score, in (chain, draw, variable) draws.

    ``among`` has the indices to consider, in rising order; by default all.
    """
    among = np.arange(draws.shape[2]) if among is None else among
    chains, half = draws.shape[0], draws.shape[1] // 2
    step = max(1, _AT_ONCE // (chains * draws.shape[1]))

    def score(start: int) -> list[np.ndarray]:
        chosen = among[start : start + step]
        span = draws[:, : 2 * half, chosen[0] : chosen[-1] + 1]
        block = np.moveaxis(span, 2, 0)[chosen - chosen[0]]
        return scores(np.ascontiguousarray(block).reshape(-1, 2 * chains, half))

    with ThreadPoolExecutor(threads) as pool:
        by_score = np.hstack(list(pool.map(score, range(0, len(among), step))))
    return among[np.unique(np.argsort(-by_score, axis=1)[:, :count])]


def _order(values: np.ndarray) -> np.ndarray:
    """The flat indices that sort each row of a matrix, in single precision. Ties are shuffled.

    Sorting is three times as quick as ``argsort``, so each number carries its place with it, in
    the bits that double precision adds.
    """
    places, tags = _shuffle(values.shape[1])
    tagged = values.astype(np.float32, copy=False).astype(float)
    bits = tagged.view(np.int64)
    bits |= tags
    tagged.sort(axis=1)
    bits &= 2**_SPARE_BITS - 1
    order = places.take(bits)
    order += np.arange(0, values.size, values.shape[1])[:, None]
    return order


@lru_cache(1)
def _shuffle(size: int) -> tuple[np.ndarray, np.ndarray]:
    """A fixed permutation, and its inverse."""
    places = np.random.default_rng(0).permutation(size)
    return places, places.argsort()


def _autocorrelation_time(halves: np.ndarray) -> np.ndarray:
    """Each variable's draws per effective draw, by Geyer's monotone sequence; 0 if constant.

    Most sequences end within ``_FEW_LAGS``. Only the others need a Fourier transform.
    """
    means, length = halves.mean(axis=2), halves.shape[2]
    centred, between = halves - means[..., None], means.var(axis=1, ddof=1)[:, None]
    lags = range(min(_FEW_LAGS, length))
    products = [np.vecdot(centred[..., : length - lag], centred[..., lag:]) for lag in lags]
    times, goes_on = _geyer(np.mean(products, axis=2).T / length + between)
    if goes_on.any():
        padded = scipy.fft.next_fast_len(2 * length, real=True)
        parts = scipy.fft.rfft(centred[goes_on], padded).view(centred.dtype)  # real, imaginary
        squares = np.einsum("vhf,vhf->vf", parts, parts) / halves.shape[1]
        covariance = scipy.fft.irfft(squares[:, ::2] + squares[:, 1::2], padded)[:, :length]
        times[goes_on] = _geyer(covariance / length + between[goes_on])[0]
    return times


def _geyer(covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Autocorrelation times from covariances (variable, lag), and whether more lags would count."""
    pairs = np.minimum.accumulate(covariance[:, :-1:2] + covariance[:, 1::2], axis=1).clip(0)
    long_run = 2 * pairs.sum(axis=1) - covariance[:, 0]
    return long_run / np.maximum(covariance[:, 0], 1e-30), pairs[:, -1:].sum(axis=1) > 0
