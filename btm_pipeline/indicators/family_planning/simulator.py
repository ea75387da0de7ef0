"""Invented surveys of invented areas, with their numbers of women."""

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from btm_pipeline.indicators.family_planning.measures import GROUPS, MARRIED
from btm_pipeline.indicators.family_planning.models.series import draw_series
from btm_pipeline.indicators.proportion.models.process import Process, Transition
from btm_pipeline.indicators.proportion.models.surveys import draw_surveys
from btm_pipeline.models.basis import SplineBasis

AREAS = 12
_FIRST, _LAST, _EVERY = 1990, 2022, 4
_SOURCE, _SOURCE_SD, _RATIO_SD, _SAMPLE = "Simulated survey", 0.01, 0.05, 4000


def simulate(areas: int = AREAS, seed: int = 1) -> pd.DataFrame:
    """Invented surveys of both groups about every fourth year, with a column for each share."""
    rng = np.random.default_rng(seed)
    starts = np.arange(0, _LAST - _FIRST, _EVERY)
    area = np.repeat(np.arange(areas), len(starts))
    year = np.tile(starts, areas) + rng.integers(_EVERY, size=len(area))
    tables = []
    for group in GROUPS:
        modern, *ratios = (each[year, area, 0] for each in _truth(group, areas, rng))
        se = np.sqrt(modern * (1 - modern) / _SAMPLE)
        drawn = [draw_surveys(modern, np.hypot(se, _SOURCE_SD), False, rng)]
        for ratio in ratios:
            left = 1 - sum(drawn)
            error = np.sqrt(1 / (_SAMPLE * left * ratio * (1 - ratio)) + _RATIO_SD**2)
            drawn.append(left * expit(rng.normal(logit(ratio), error)))
        shares = dict(zip(("modern", "traditional", "unmet"), drawn, strict=True))
        tables.append(
            _named(area).assign(year=_FIRST + year, marital=group, **shares, se=se, source=_SOURCE)
        )
    return pd.concat(tables, ignore_index=True).round(4)


def simulate_weights(areas: int = AREAS, seed: int = 1) -> pd.DataFrame:
    """Invented numbers of women by area, year and group. They grow, and ever fewer are married."""
    rng = np.random.default_rng(seed)
    size, marrying = rng.lognormal(14, 1, areas), rng.normal(1, 0.4, areas)
    cells = pd.MultiIndex.from_product([range(areas), range(1950, 2101, 10), GROUPS])
    area, year, group = (cells.get_level_values(i).to_numpy() for i in range(3))
    married = expit(marrying[area] - (year - 1990) / 80)
    share = np.where(group == MARRIED, married, 1 - married)
    women = size[area] * np.exp((year - 1990) / 60) * share
    return _named(area).assign(year=year, marital=group, women=women.round().astype(int))


def _truth(group: str, areas: int, rng: np.random.Generator) -> list[np.ndarray]:
    """A group's true modern use and two ratios, each (year, area, 1).

    The ratios are traditional users among women who use no modern method, and unmet need among
    those who use no method at all.
    """
    lower, years = 0 if group == MARRIED else 1, _LAST - _FIRST + 1
    transition = Transition(SplineBasis(2, 5), (0.01, 0.3), (0.5, 0.95), logistic=False)
    asymptote = transition.asymptote(rng.normal(1, 0.6, (areas, 1)))
    rates = rng.normal(-1.2, 0.3, (areas, 1, transition.n_rates))
    coefficients = transition.coefficients(rates, asymptote)
    process = Process(transition, asymptote, coefficients, np.array([0.5]), np.array([0.06]), 0)
    modern = expit(process.from_reference(rng.normal(-1.2 - lower, 0.8, (areas, 1)), years, rng))

    def drifting(sd: float) -> np.ndarray:
        unseen = np.zeros((2, 1, areas, 1))
        return draw_series(unseen[0], unseen[1], np.array([sd]), np.array([40.0]), years, rng)

    traditional = expit(-2.6 - lower + 1.5 * modern + drifting(0.7))
    unmet = expit(-0.9 - 1.5 * lower + 0.6 * (modern + (1 - modern) * traditional) + drifting(0.3))
    return [modern, traditional, unmet]


def _named(area: np.ndarray) -> pd.DataFrame:
    names = [(f"Simulated area {i + 1:02}", f"Simulated region {i % 2 + 1}") for i in area]
    return pd.DataFrame(names, columns=["area", "region"])
