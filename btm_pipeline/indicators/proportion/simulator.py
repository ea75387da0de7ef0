"""Invented surveys of invented areas, drawn from the mCPR model."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit

from btm_pipeline.indicators.proportion.models.process import Process, Transition
from btm_pipeline.indicators.proportion.models.surveys import draw_surveys
from btm_pipeline.models.basis import SplineBasis

_FIRST, _REFERENCE, _LAST = 1970, 1990, 2022
_SOURCE_SD = {"Simulated household survey": 0.015, "Simulated national survey": 0.03}
_SUBREGION_SIZE, _SUBREGIONS_A_REGION = 5, 2


def nested_effects(
    rng: np.random.Generator,
    region: np.ndarray,
    subregion: np.ndarray,
    mean: float,
    sd: float,
    size: int,
) -> np.ndarray:
    """Draw parameters (area, 1, size): ``mean`` plus effects of the region, subregion and area.

    ``region`` and ``subregion`` hold each area's index. Every effect is normal with this ``sd``.
    """
    effects = rng.normal(0, sd, (3, len(region), 1, size))
    return mean + effects[0, region] + effects[1, subregion] + effects[2]


def simulate_surveys(areas: int = 40, seed: int = 1) -> pd.DataFrame:
    """Four to ten invented surveys of each area, laid out as a user's file.

    >>> list(simulate_surveys(areas=2))
    ['area', 'region', 'subregion', 'year', 'value', 'se', 'source']
    """
    rng = np.random.default_rng(seed)
    subregion = np.arange(areas) // _SUBREGION_SIZE
    region = subregion // _SUBREGIONS_A_REGION
    nested = partial(nested_effects, rng, region, subregion)

    transition = Transition(SplineBasis(2, 5), (0.01, 0.3), (0.5, 0.95), logistic=False)
    # Most areas come near a high asymptote. Otherwise a low asymptote and a slow last stage
    # explain the surveys equally well, and a first run would spend minutes between the two.
    asymptote = transition.asymptote(rng.normal(1.5, 0.6, (areas, 1)))
    coefficients = transition.coefficients(nested(-0.9, 0.25, transition.n_rates), asymptote)
    rho, tau = np.array([0.7]), np.array([0.035])
    process = Process(transition, asymptote, coefficients, rho, tau, _REFERENCE - _FIRST)
    levels = expit(process.from_reference(nested(0.2, 0.35, 1)[..., 0], _LAST - _FIRST + 1, rng))

    # One survey in each of several equal spans of years.
    spans = [np.array_split(np.arange(len(levels)), rng.integers(4, 11)) for _ in range(areas)]
    years = [[rng.choice(span) for span in area_spans] for area_spans in spans]
    area = np.repeat(np.arange(areas), [len(chosen) for chosen in years])
    year = np.concatenate(years)
    source = pd.Series(rng.choice(list(_SOURCE_SD), len(area)))
    se = rng.uniform(0.005, 0.015, len(area))
    scale = np.hypot(se, source.map(_SOURCE_SD).to_numpy())
    return pd.DataFrame(
        {
            "area": [f"Simulated area {i + 1:02}" for i in area],
            "region": [f"Simulated region {i + 1}" for i in region[area]],
            "subregion": [f"Simulated subregion {i + 1}" for i in subregion[area]],
            "year": _FIRST + year,
            "value": draw_surveys(levels[year, area, 0], scale, False, rng).round(4),
            "se": se.round(4),
            "source": source,
        }
    )
