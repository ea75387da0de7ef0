"""Find the few worst-mixing variables among many thousands.

ArviZ takes over a millisecond a variable, which for a world fit would rival the sampling. This
ranks all of them at once by the same statistics (Vehtari et al. 2021, less the small-sample
corrections), so that ArviZ need only judge the suspects.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import fft
from scipy.special import ndtri

_BLOCK = 128


def suspects(draws: np.ndarray, count: int, threads: int = 1) -> np.ndarray:
    """Indices, in (chain, draw, variable), of the ``count`` worst by R-hat and by bulk ESS."""
    starts = range(0, draws.shape[2], _BLOCK)
    with ThreadPoolExecutor(threads) as pool:
        scores = np.hstack(list(pool.map(lambda i: _score(draws[:, :, i : i + _BLOCK]), starts)))
    return np.unique(np.argsort(-scores, axis=1)[:, :count])


def _score(block: np.ndarray) -> np.ndarray:
    """Rows: the share of variance between half-chains, and the autocorrelation time."""
    chains, half = block.shape[0], block.shape[1] // 2
    values = np.ascontiguousarray(block[:, : 2 * half].reshape(chains * 2 * half, -1).T)
    size = values.shape[1]
    quantiles = ndtri((np.arange(size) + 0.625) / (size + 0.25)).astype(np.float32)

    def normalise(order: np.ndarray) -> np.ndarray:
        scores = np.empty(values.shape, dtype=np.float32)
        np.put_along_axis(scores, order, quantiles, axis=1)
        return scores.reshape(-1, 2 * chains, half)

    order = values.argsort(axis=1)
    median = np.take_along_axis(values, order[:, size // 2, None], axis=1)
    bulk, folded = normalise(order), normalise(np.abs(values - median).argsort(axis=1))
    means = bulk.mean(axis=2, keepdims=True)
    between = means.var(axis=1, ddof=1)

    length = fft.next_fast_len(2 * half, real=True)
    power = (np.abs(fft.rfft(bulk - means, length)) ** 2).mean(axis=1)
    covariance = fft.irfft(power, length)[:, : half - half % 2] / half
    correlation = (covariance + between) / (covariance[:, :1] + between)
    pairs = np.minimum.accumulate(correlation[:, ::2] + correlation[:, 1::2], axis=1)
    spread = np.maximum(between[:, 0], folded.mean(axis=2).var(axis=1, ddof=1))
    return np.array([spread, np.maximum(pairs, 0).sum(axis=1)])
