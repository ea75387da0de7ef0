"""From the measures that a survey reports to all those that follow from them."""

import numpy as np
import pandas as pd

from btm_pipeline.data.observations.units import LARGEST_SAMPLE, MARGIN
from btm_pipeline.indicators.family_planning.measures import MEASURES, OF_DEMAND, SHARES, SUMS

#: The columns that identify one survey of one group of women.
SURVEY = ["area", "marital", "year", "source", "survey"]
USUAL_SAMPLE = 1_500
_TERMS = {name: np.isin(SHARES, parts).astype(float) for name, parts in SUMS.items()}
_EXACT = 1e-9


def completed(given: pd.DataFrame) -> pd.DataFrame:
    """Every measure that follows from the ``given`` ones, with a row for each survey, else NaN.

    Each measure is a linear equation in the three shares. They are solved in turn, the shares
    first, and one that earlier ones imply is skipped. So parts are trusted over a total that
    disagrees.

    >>> surveys = completed(pd.DataFrame({"modern": [0.25], "any": [0.375]}))
    >>> surveys.dropna(axis="columns").to_dict("records")
    [{'modern': 0.25, 'traditional': 0.125, 'any': 0.375}]
    """
    given = given.reindex(columns=MEASURES).astype(float)
    # `free` (survey, 3, 3) projects onto the directions that no equation has yet fixed.
    shares, free = np.zeros((len(given), 3)), np.tile(np.eye(3), (len(given), 1, 1))
    for name in dict.fromkeys([*SHARES, *MEASURES]):
        value = given[name].to_numpy()
        if name in OF_DEMAND:
            terms, value = _TERMS[OF_DEMAND[name]] - value[:, None], 0 * value
        else:
            terms = np.tile(_TERMS[name], (len(given), 1))
        new = np.einsum("rij,rj->ri", free, terms)
        used = ~np.isnan(value) & (abs(new).max(axis=1) > _EXACT)
        step = new[used] / (new[used] ** 2).sum(axis=1, keepdims=True)
        shares[used] += step * (value - (terms * shares).sum(axis=1))[used, None]
        free[used] -= step[:, :, None] * new[used, None, :]
    sums = pd.DataFrame(
        {
            name: np.where(abs(free @ terms).max(axis=1) < _EXACT, shares @ terms, np.nan)
            for name, terms in _TERMS.items()
        },
        given.index,
    )
    demand = sums["demand"].where(sums["demand"] > _EXACT)
    return sums.assign(**{name: sums[above] / demand for name, above in OF_DEMAND.items()})


def sample_sizes(values: pd.DataFrame, errors: pd.DataFrame) -> pd.Series:
    """The size of the simple random sample that would have each survey's standard errors."""
    implied = _unit_variance(values) / errors.where(errors > 0) ** 2
    return implied.median(axis="columns").clip(1, LARGEST_SAMPLE)


def standard_errors(values: pd.DataFrame, sizes: pd.Series) -> pd.DataFrame:
    """The standard error of each of ``values`` (survey, measure) in a simple random sample."""
    return _unit_variance(values).div(sizes, axis="index") ** 0.5


def side_by_side(observations: pd.DataFrame) -> pd.DataFrame:
    """One row for each survey, with a column for each measure and modern use's ``se``."""
    values = observations.pivot(index=SURVEY, columns="measure", values="value")
    described = ["area_code", "region", "subregion", "biases", "sample_size"]
    rows = observations.drop_duplicates(SURVEY).set_index(SURVEY)[described]
    errors = observations[observations["measure"] == "modern"].set_index(SURVEY)["se"]
    return rows.join(values.reindex(columns=MEASURES)).join(errors).sort_index().reset_index()


def _unit_variance(values: pd.DataFrame) -> pd.DataFrame:
    """The variance of each measure in a sample of one woman."""
    shares = values.clip(MARGIN, 1 - MARGIN)
    variance, demand = shares * (1 - shares), shares["demand"].fillna(1)
    return variance.assign(**{name: variance[name] / demand for name in OF_DEMAND})
