"""Family planning: its cleaning, the model of a ratio, and the parts put together."""

from functools import partial

import numpy as np

from btm_pipeline.analysis.fit import Fit
from btm_pipeline.contract import get_indicator
from btm_pipeline.indicators.family_planning.models.whole import FamilyPlanningModel
from tests.family_planning import invented
from tests.family_planning.test_ratio import ratio
from tests.golden.cases.cleaning import cleaning, dataset
from tests.golden.families import DRAWS, Program, family_revision
from tests.golden.records import Case


def ratio_points():
    return {"points": Program(ratio()).typical_points(DRAWS)}


def ratio_numbers(inputs):
    model = ratio()
    draws, log_density = Program(model).at(inputs["points"])
    return {
        **{f"Stan data/{name}": values for name, values in model.density_data().items()},
        **{f"variables/{name}": values for name, values in draws.items()},
        "log density/differences": np.diff(log_density),
        "trajectories/logits": model.trajectories(draws, 2012, np.random.default_rng(1)),
    }


def whole_points(spec):
    points = {}
    invented.draws_at(
        invented.model_of(spec=spec),
        lambda part, own: points.setdefault(part, own.typical_points(DRAWS)),
    )
    return points


def whole_numbers(spec, inputs):
    model, rng = invented.model_of(spec=spec), np.random.default_rng(1)
    draws = invented.draws_at(model, lambda part, _: inputs[part])
    fit = Fit(model, None, None, cutoff=None, key="", seed=1)
    fit.draws, fit.populations = draws, invented.WOMEN
    given = {part: model.ready(part, draws).density_data() for part in model.parts}
    return {
        **{
            f"Stan data/{part} {name}": data[name]
            for part, data in given.items()
            for name in ("value", "sampling_variance")
        },
        "trajectories/levels": fit.trajectories(2015).sel(year=[1980, 2015]).mean("draw"),
        "surveys/drawn": model.predict(draws, model.training, 1, rng).mean(axis=0),
    }


def whole(name, spec):
    def revisions():
        return {
            "FamilyPlanningModel.revision": FamilyPlanningModel.revision,
            "its predictions_revision": get_indicator(invented.FP).predictions_revision,
        }

    return Case(name, revisions, partial(whole_numbers, spec), partial(whole_points, spec))


CASES = [
    cleaning("family-planning", invented.SURVEYS, dataset(invented.FP, 2000)),
    Case("fp-ratio", lambda: family_revision(ratio()), ratio_numbers, ratio_points),
    whole("fp-whole", "spline-d2-k5"),
    whole("fp-varying", "varying-d2-k5"),
]
