"""Invented series of life expectancy and of a falling rate, as a user's tables."""

from functools import cache

import numpy as np
import pandas as pd

import btm_pipeline
from btm_pipeline import data
from btm_pipeline.analysis.task import FitTask
from btm_pipeline.contract import get_indicator

E0 = "life-expectancy"
SHORT = {"warmup": 150, "draws": 300, "attempts": 1, "progress": False}
YEARS = np.arange(1965, 2020)


def _table(values):
    names = [f"Land {chr(65 + i)}" for i in range(len(values))]
    rows = pd.DataFrame(values, pd.Index(names, name="area"), pd.Index(YEARS, name="year"))
    rows = rows.stack().rename("value").round(4).reset_index()
    return rows.assign(region=np.where(rows["area"] < "Land E", "North", "South"))


def _wander(rng, areas, sd):
    changes = rng.normal(0, sd, (areas, len(YEARS)))
    for year in range(1, len(YEARS)):
        changes[:, year] += 0.8 * changes[:, year - 1]
    return changes.cumsum(axis=1)


def lives(areas=8):
    """Women and men who gain a hundredth of what they lack of 95 years, each year."""
    rng = np.random.default_rng(0)
    mean = 95 - np.linspace(55, 25, areas)[:, None] * 0.99 ** (YEARS - YEARS[0])
    mean += _wander(rng, areas, 0.04)
    gap = 5 + _wander(rng, areas, 0.02)
    sexes = {"female": mean + gap / 2, "male": mean - gap / 2}
    return pd.concat([_table(v).assign(sex=sex) for sex, v in sexes.items()], ignore_index=True)


def rates(areas=8):
    """Deaths per 1,000, which fall by 3% a year."""
    logs = np.log(np.linspace(250, 40, areas))[:, None] - 0.03 * (YEARS - YEARS[0])
    return _table(np.exp(logs + _wander(np.random.default_rng(1), areas, 0.004)))


def struck(rows, area, losses):
    """``rows`` less the ``losses``, by year, in one area or, with None, in all."""
    where = rows["area"] == (area or rows["area"])
    return rows.assign(value=rows["value"] - where * rows["year"].map(losses).fillna(0))


def model_of(rows, indicator=E0, step=None):
    observations = data.load(rows, indicator, step=step).observations
    return FitTask(observations, indicator, get_indicator(indicator).new.spec).build()


@cache
def fitted(indicator=E0, step=1):
    rows = lives() if indicator == E0 else rates()
    return btm_pipeline.fit(rows, indicator=indicator, step=step, **SHORT)


def medians(levels, area, year, **labels):
    return levels.sel(area=area, year=year, **labels).median().item()
