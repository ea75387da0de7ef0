"""The world model of a proportion in each form, and the update of single areas."""

from functools import partial

import numpy as np
import pandas as pd

from btm_pipeline.indicators.proportion.models.families import local_class
from tests.golden import tables
from tests.golden.families import Program, family
from tests.golden.records import stored_inputs

UNSURVEYED = pd.DataFrame(
    [(5, "Eri", "North", "Hills"), (6, "Fal", "East", "Isles")], columns=tables.COLUMNS[:4]
)
NEW_SURVEYS = [
    *tables.SURVEYS[:3],
    (1, "Ara", "North", "Coast", 1999, 0.28, 0.01, "D"),
    (7, "Upper Bel", "North", "Coast", 1994, 0.44, 0.03, "A"),
]


def surveyed(model, draws):
    rng, rows = np.random.default_rng(2), tables.surveys(NEW_SURVEYS)
    levels = np.tile(np.linspace(0.01, 0.9, len(rows)), (len(draws["tau"]), 1))
    return {
        "surveys/drawn": model.observe(draws, levels, rows, rng),
        "surveys/weights": model.survey_weights(draws),
    }


def whole_world(model, draws):
    unsurveyed = model.unsurveyed(draws, UNSURVEYED, 2000, np.random.default_rng(3))
    return surveyed(model, draws) | {"unsurveyed/levels": unsurveyed}


def world(name, indicator, spec):
    return family(name, lambda: tables.model(tables.surveys(), indicator, spec), 2005, whole_world)


def update(family="spline"):
    fitted = tables.model(tables.surveys(), "mcpr", f"{family}-d2-k5")
    draws, _ = Program(fitted).at(stored_inputs(f"mcpr-{family}")["points"])
    return local_class(fitted)(fitted, draws, tables.surveys(NEW_SURVEYS), {"Upper Bel": "Bel"})


SPLINE = world("mcpr-spline", "mcpr", "spline-d2-k5")
VARYING = world("mcpr-varying", "mcpr", "varying-d2-k5")
CASES = [
    SPLINE,
    world("mcpr-logistic", "mcpr", "logistic"),
    world("mcpr-robust", "mcpr", "robust-d3-k4"),
    world("mcpr-trend", "mcpr", "trend-d2-k5"),
    VARYING,
    world("proportion-spline", "proportion", "spline-d3-k6"),
    family("mcpr-update", update, 2005, surveyed, builds_on=SPLINE),
    family("mcpr-varying-update", partial(update, "varying"), 2005, builds_on=VARYING),
]
