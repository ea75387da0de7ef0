"""Parts of a country, as multiples of its TFR (Sevcikova, Raftery and Gerland 2018).

A part's ratio to its country is an autoregressive process that returns slowly to 1. Theirs is of
order 1. Ours adds momentum: a share of the last five-year change is repeated.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from btm_pipeline.analysis.conditioning import conditioned, continued, design
from btm_pipeline.indicators.fertility.measurements import Measurement

#: By the years in a step: bayesTFR's autocorrelation and largest innovation sd, and our momentum.
RULES = {5: (0.92464, 0.04522, 0.3), 1: (0.98445, 0.02086, 0.0)}
#: The sd of a ratio before any of the part's values is seen.
UNKNOWN = 0.5
FEW_PARTS = 3


def noise_of(ratios: Sequence[float], step: int) -> float:
    """The sd of a step's innovation, at which parts stay as far apart as their last ``ratios`` are.

    It is capped at bayesTFR's, which is also used for fewer than ``FEW_PARTS`` parts.
    """
    persistence, largest, momentum = RULES[step]
    if len(ratios) < FEW_PARTS:
        return largest
    # The innovations' share of the stationary variance of an AR(2) process.
    share = (1 - momentum) * ((1 + momentum) ** 2 - (persistence + momentum) ** 2) / (1 + momentum)
    return float(np.clip(np.std(ratios, ddof=1) * np.sqrt(share), largest / 10, largest))


def onward(
    ratios: np.ndarray, step: int, noise: float, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """The ratios (draw, 1) that follow ``ratios`` (draw, period), without end."""
    persistence, _, momentum = RULES[step]
    before, ratio = ratios[:, -2:][:, :1], ratios[:, -1:]
    while True:
        expected = 1 + persistence * (ratio - 1) + momentum * (ratio - before)
        before, ratio = ratio, rng.normal(expected, noise)
        yield ratio


def ratios_given(
    given: Sequence[Measurement],
    nation: np.ndarray,
    labels: np.ndarray,
    step: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Draw a part's ratios (draw, period) to its country, given the part's measurements.

    ``nation`` has the country's TFR (draw, period) in the periods with these ``labels``.
    """
    first = rng.normal(1, UNKNOWN, (len(nation), 1))
    later = onward(first, step, RULES[step][1], rng)
    paths = continued(first, later, len(labels))
    weights = design(given, labels, step)
    national = nation @ weights.T
    values, errors = np.array([(each.value, each.error) for each in given]).T
    return conditioned(paths, weights, values / national, errors / national, rng)
