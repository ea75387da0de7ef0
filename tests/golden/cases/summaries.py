"""The tables that are worked out from fixed draws."""

import pandas as pd
import xarray as xr

from btm_pipeline.analysis.aggregates import aggregate
from btm_pipeline.analysis.fit import Fit
from btm_pipeline.analysis.stacking import Stack, stack_held_out, stack_weights
from btm_pipeline.analysis.validation import calibration_table, predict_held_out, validation_table
from btm_pipeline.models.split import Cutoff
from btm_pipeline.sampling.diagnostics import Diagnostics
from tests.golden import tables
from tests.golden.cases.proportion import UNSURVEYED
from tests.golden.families import Program, family_revision
from tests.golden.records import Case, columns, revision

DRAWS = 8
CONVERGED = Diagnostics("embedded", 1, 0, 1, 999, True, 1, 999, "tau", DRAWS, 1, 0.8, 1)
WOMEN = pd.DataFrame(
    [
        (1, "Ara", 1970, 100.0),
        (1, "Ara", 2000, 250.0),
        (2, "Bel", 1990, 900.0),
        (4, "Dun", 1990, 40.0),
        (5, "Eri", 1990, 300.0),
    ],
    columns=["area_code", "area", "year", "weight"],
)


def summaries(indicator, observations, specs, cutoff, horizon, more=None):
    def models():
        return {spec: tables.model(observations(), indicator, spec, cutoff) for spec in specs}

    def revisions():
        families = [family_revision(model).popitem() for model in models().values()]
        return revision("summaries") | {f"(if its own case fails) {k}": v for k, v in families}

    def inputs():
        return {spec: Program(model).typical_points(DRAWS) for spec, model in models().items()}

    def measure(inputs):
        fits = {spec: fixed_fit(model, inputs[spec], cutoff) for spec, model in models().items()}
        held_out = {spec: predict_held_out(fit, observations()) for spec, fit in fits.items()}
        predictions = pd.concat(h.table() for h in [*held_out.values(), stack_held_out(held_out)])
        fit, stack = fits[specs[0]], Stack(fits, dict(zip(specs, [0.7, 0.3], strict=True)))
        return {
            **columns("estimates", fit.estimates(horizon)[::5]),
            **columns("transitions", fit.transitions()[::29]),
            **columns("deviations", fit.deviations()[::7]),
            **columns("hyperparameters", fit.hyperparameters()),
            **columns("predictions", predictions),
            **columns("scores", validation_table(predictions)),
            **columns("calibration", calibration_table(predictions)),
            **columns("stack weights", stack_weights([held_out])),
            **columns("stack estimates", stack.estimates(horizon)[::5]),
            **(more(stack, horizon) if more else {}),
        }

    return Case(f"summaries-{indicator}", revisions, measure, inputs)


def fixed_fit(model, points, cutoff):
    draws, _ = Program(model).at(points)
    variables = {name: (["chain", "draw", *model.dims[name]], draws[name][None]) for name in draws}
    posterior = xr.DataTree.from_dict({"posterior": xr.Dataset(variables)})
    return Fit(model, posterior, CONVERGED, cutoff=Cutoff.parse(cutoff), key="golden", seed=1)


def of_surveys(stack, horizon):
    totals = aggregate(stack, UNSURVEYED, WOMEN, horizon, {"Pair": ["Ara", "Dun"]})
    return {
        **columns("aggregates", totals.table[::11]),
        **columns("unsurveyed", totals.unsurveyed[::7]),
        "surveys/weights": stack.survey_weights(),
    }


CASES = [
    summaries("tfr", tables.fertility, ["robust-d2-k4", "spline-d2-k4"], "2008", 2040),
    summaries("mcpr", tables.surveys, ["robust-d2-k5", "logistic"], "1995", 2000, of_surveys),
]
