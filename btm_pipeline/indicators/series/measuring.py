"""Move an area's simulated states towards values that cannot be written into its series.

Those are surveys, values of other periods than the study's, and values of a country's parts. States
are (draw, period, sex), on the panel's ``grain``. Sds are in typical changes of five years.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from btm_pipeline.analysis.conditioning import conditioned, dates_of, design
from btm_pipeline.indicators.series.models.model import SeriesModel
from btm_pipeline.matching import PERIOD

# These are assumptions, and not estimates.
#: The least sd of an estimate's error, once a survey of its year calls it into question.
REOPENED_SD = 0.5
#: The sd of a part's distance from its country before any of its values is seen, and that of the
#: change in five years. The distance's autocorrelation over those is bayesLife's.
PART_SD, PART_STEP_SD, PART_PERSISTENCE = 3, 0.3, 0.95
#: The sds of a part's gap between the sexes about its country's, as a share of those.
PART_GAP_SHARE = 0.3


class _Dated(NamedTuple):
    dates: np.ndarray


def measured(
    model: SeriesModel, rows: pd.DataFrame, labels: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The ``rows`` as states, their errors, and their weights (row, period and sex) on states."""
    values, sexes = rows["value"].to_numpy(float), model.panel.sexes
    errors = model.scale.errors(values, rows["se"].fillna(0).to_numpy(float))
    dated = [_Dated(dates_of(start, end)) for start, end in rows[["start", "end"]].to_numpy()]
    of_sex = (
        rows["sex"].to_numpy()[:, None] == np.array(sexes) if sexes else np.ones((len(rows), 1))
    )
    weights = design(dated, labels, model.panel.grain)[:, :, None] * of_sex[:, None]
    return model.scale.states(values), errors, weights.reshape(len(rows), -1)


def given(
    states: np.ndarray,
    values: np.ndarray,
    errors: np.ndarray,
    weights: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """``states`` given what ``measured`` gives. Periods with no states stay so."""
    flat = np.nan_to_num(states).reshape(len(states), -1).astype(float)
    moved = conditioned(flat, weights, values, errors, rng).reshape(states.shape)
    return np.where(np.isnan(states), np.nan, moved)


def wandering(
    first: np.ndarray, length: int, kept: float, sd: float, rng: np.random.Generator
) -> np.ndarray:
    """An AR(1) (draw, step) from ``first`` (draw), with this autocorrelation and innovation sd."""
    walk = [first]
    for _ in range(1, length):
        walk.append(rng.normal(kept * walk[-1], sd))
    return np.stack(walk, axis=1)


def part_of(
    model: SeriesModel,
    nation: np.ndarray,
    labels: np.ndarray,
    rows: pd.DataFrame,
    rng: np.random.Generator,
) -> np.ndarray:
    """A part of a country's states: the ``nation``'s, and a distance that its ``rows`` tell."""
    share, typical = model.panel.grain / PERIOD, model.span.typical
    rules = len(labels), PART_PERSISTENCE**share, PART_STEP_SD * typical * share**0.5
    values, errors, weights = measured(model, rows, labels)
    values = values - np.nan_to_num(nation).reshape(len(nation), -1) @ weights.T
    own, *streams = rng.spawn(3)  # So that no year's numbers depend on how many years follow.
    level, gap = (
        wandering(each.normal(0, PART_SD * typical, len(nation)), *rules, each)[..., None]
        for each in streams
    )
    by_sex = model.panel.gap_shares(model.indices(rows["nation"][:1]))[:, 0]
    return nation + given(level + PART_GAP_SHARE * by_sex * gap, values, errors, weights, own)
