"""An update of surveys agrees with a refit. Each area of one file gets another kind of row."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import btm_pipeline
from btm_pipeline.analysis.stacking import Stack
from btm_pipeline.analysis.update import update
from btm_pipeline.indicators.family_planning import simulator
from btm_pipeline.indicators.proportion.simulator import simulate_surveys
from btm_pipeline.sampling.settings import SamplerSettings

pytestmark = pytest.mark.long

SAMPLER = {"warmup": 200, "draws": 700, "attempts": 1}
LOCAL = {"sampler": SamplerSettings(**SAMPLER), "progress": False}
FP, SHARES = "family-planning", ["modern", "traditional", "unmet"]
#: Medians may differ by this much, and every new row but a repeated one moves them by more.
TOLERANCE = 0.015


def fit_of(rows, indicator):
    return btm_pipeline.fit(rows, "spline-d2-k3", indicator=indicator, progress=False, **SAMPLER)


def medians(fit, areas, years=slice(2000, 2026)):
    return fit.modelled(2026).sel(area=areas, year=years).median("draw")


def last_surveys(rows, kinds, seed):
    """By kind of row: the last survey of an area that is drawn at random among the recent."""
    last = rows.sort_values("year").groupby("area").tail(1).query("year >= 2015")
    chosen = last.sample(len(kinds), random_state=seed)
    return {kind: chosen.iloc[[i]] for i, kind in enumerate(kinds)}


@cache
def modern_use():
    rows, rng = simulate_surveys(30), np.random.default_rng(0)
    last = last_surveys(rows, ["new", "revised", "repeated", "no error", "sample size"], seed=0)

    study = fit_of(rows, "mcpr")

    def moved(kind, **cells):
        row = last[kind].assign(**cells)
        expected = medians(study, row["area"].item(), row["year"].item()).item()
        return row.assign(value=round(expected - rng.uniform(0.05, 0.08), 4))

    new = pd.concat(
        [
            moved("new", year=2025),
            moved("revised"),
            last["repeated"].assign(source=None, se=None),
            moved("no error", year=2025, se=None),
            moved("sample size", year=2025, se=None, n=3000),
        ],
        keys=list(last),
    )
    merged = pd.concat([rows.drop(last["revised"].index), new.drop("repeated")])
    return new, study, update(study, new, **LOCAL), fit_of(merged, "mcpr")


@pytest.mark.parametrize("kind", ["new", "revised", "repeated", "no error", "sample size"])
def test_modern_use(kind):
    new, *fits = modern_use()
    before, updated, refitted = (medians(fit, new.loc[kind, "area"].item()) for fit in fits)
    assert abs(updated - refitted).max() < TOLERANCE
    assert (abs(updated - before).max() < TOLERANCE) == (kind == "repeated")


@cache
def family_planning():
    """An update holds what areas share, so the study has enough for four surveys not to move it."""
    rows = simulator.simulate(48).query("marital == 'married' and year > 1995")
    kinds = ["all shares", "any use alone", "unmet need alone", "repeated"]
    last = last_surveys(rows, kinds, seed=0)
    blank = dict.fromkeys([*SHARES, "se"]) | {"year": 2025, "n": 8000}
    new = pd.concat(
        [
            last[kinds[0]].assign(year=2025, modern=lambda x: x["modern"] - 0.04),
            last[kinds[1]].assign(any=lambda x: x["modern"] + x["traditional"] - 0.06, **blank),
            last[kinds[2]].assign(**blank | {"unmet": lambda x: x["unmet"] * 0.6}),
            last[kinds[3]],
        ],
        keys=kinds,
    )
    study = fit_of(rows, FP)
    merged = pd.concat([rows, new.drop("repeated")])
    return new, study, update(study, new, **LOCAL), fit_of(merged, FP)


@pytest.mark.parametrize("kind", ["all shares", "any use alone", "unmet need alone", "repeated"])
def test_family_planning(kind):
    new, *fits = family_planning()
    before, updated, refitted = (medians(fit, new.loc[kind, "area"].item()) for fit in fits)
    assert abs(updated - refitted).max() < TOLERANCE
    assert (abs(updated - before).max() < TOLERANCE) == (kind == "repeated")


def test_a_stack_of_family_planning_is_updated():
    new, study, updated, _ = family_planning()
    stack = Stack({"one": study, "two": study}, {"one": 0.5, "two": 0.5})
    area = new.loc["all shares", "area"].item()
    found = update(stack, new.loc["all shares"], **LOCAL)
    assert abs(medians(found, area) - medians(updated, area)).max() < TOLERANCE
    assert found.estimates()["measure"].nunique() == 8
