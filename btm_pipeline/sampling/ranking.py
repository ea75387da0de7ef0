"""Find the few worst-mixing variables among many thousands.

ArviZ takes over a millisecond a variable, which for a world fit would rival the sampling. This
ranks all of them at once by the same statistics (Vehtari et al. 2021, less the small-sample
corrections), so that ArviZ need only judge the suspects.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import scipy

TAILS = (0.05, 0.95)
"""The quantiles whose effective sample sizes make the tail ESS."""
_BLOCK = 128
_LENGTH = 400
"""Longer half-chains are averaged over runs of draws, down to about this length."""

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
        scores = np.empty(values.shape, dtype=np.float32)
        np.put_along_axis(scores, order, quantiles, axis=1)
        return scores.reshape(halves.shape)

    order = values.argsort(axis=1)
    median = np.take_along_axis(values, order[:, size // 2, None], axis=1)
    bulk, folded = normalise(order), normalise(np.abs(values - median).argsort(axis=1))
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

    def score(start: int) -> list[np.ndarray]:
        chosen = among[start : start + _BLOCK]
        span = draws[:, : 2 * half, chosen[0] : chosen[-1] + 1]
        block = np.moveaxis(span, 2, 0)[chosen - chosen[0]]
        return scores(np.ascontiguousarray(block).reshape(-1, 2 * chains, half))

    with ThreadPoolExecutor(threads) as pool:
        by_score = np.hstack(list(pool.map(score, range(0, len(among), _BLOCK))))
    return among[np.unique(np.argsort(-by_score, axis=1)[:, :count])]


def _autocorrelation_time(halves: np.ndarray) -> np.ndarray:
    """Each variable's draws per effective draw, by Geyer's monotone sequence; 0 if constant."""
    run = max(1, halves.shape[2] // _LENGTH)
    length = halves.shape[2] // run
    runs = sum(halves[..., i : length * run : run] for i in range(run)) / np.float32(run)
    means = runs.mean(axis=2, keepdims=True)
    padded = scipy.fft.next_fast_len(2 * length, real=True)
    parts = scipy.fft.rfft(runs - means, padded).view(runs.dtype)  # real and imaginary by turns
    squares = np.einsum("vhf,vhf->vf", parts, parts) / halves.shape[1]
    power = squares[:, ::2] + squares[:, 1::2]
    covariance = scipy.fft.irfft(power, padded)[:, : length - length % 2] / length
    covariance += means.var(axis=1, ddof=1)
    pairs = np.minimum.accumulate(covariance[:, ::2] + covariance[:, 1::2], axis=1)
    long_run = run * (2 * np.maximum(pairs, 0).sum(axis=1) - covariance[:, 0])
    return long_run / np.maximum(halves.var(axis=(1, 2)), 1e-30)
