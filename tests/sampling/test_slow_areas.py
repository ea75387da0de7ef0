"""A few slow areas are finished by themselves, and nothing else escapes the rule of convergence."""

from dataclasses import replace

import numpy as np
import pytest

from btm_pipeline.models.base import Effort, Model
from btm_pipeline.models.settings import ModelSettings
from btm_pipeline.models.specs import parse_spec
from btm_pipeline.sampling.job import Chains
from btm_pipeline.sampling.sampler import _Search
from btm_pipeline.sampling.settings import SamplerSettings
from tests.pipeline.workspaces import fertility

AREAS, DRAWS = 20, 1000


class Independent(Model):
    """Areas whose levels are standard normal, and are the sampler's coordinates ``z`` too."""

    dims = {"shared": [], "level": ["area"]}  # noqa: RUF012
    hyperparameters = ("shared",)
    effort = Effort(0, DRAWS, 0.8, local_moves=True)
    coords = stan_data = initial_values = transitions = deviations = None

    def trajectories(self, draws, horizon, rng):
        return self.label(draws["level"][..., None], np.array([horizon]))

    def move_area(self, draws, area, rng):
        draws["level"][:, area] = rng.normal(size=len(draws["level"]))

    def coordinates_of(self, area):
        return {"z": area}


def judged(slow_levels=(), slow_z=(), *, slow_shared=False, model_class=Independent):
    """The verdict on chains that are white noise but for the slow ones, and the areas finished."""
    training = fertility(areas=[f"Land {i:02}" for i in range(AREAS)])
    training = training.assign(area_code=None, subregion="")
    model = model_class(parse_spec("spline-d2-k2", "tfr"), training, ModelSettings())
    rng = np.random.default_rng(0)
    sticky = np.repeat(rng.normal(size=(2, 10, 1)), DRAWS // 10, axis=1)
    level = rng.normal(size=(2, DRAWS, AREAS))
    level[..., list(slow_levels)] = sticky
    z = level.copy()
    z[..., list(slow_z)] = sticky
    shared = sticky[..., 0] if slow_shared else rng.normal(size=(2, DRAWS))
    calm = np.zeros((2, DRAWS), bool)
    chains, finished = Chains({"shared": shared, "level": level, "z": z}, calm, calm, 0), []
    return _Search(model, SamplerSettings())._judged(chains, finished).converged, sorted(finished)


def test_the_slow_areas_alone_are_finished():
    assert judged() == (True, [])
    assert judged([3, 17]) == (True, [3, 17])


@pytest.mark.parametrize("more", [{"slow_levels": [3, 8, 17]}, {"slow_shared": True}])
def test_a_shared_cause_is_left_to_longer_chains(more):
    assert judged(**{"slow_levels": [3]} | more) == (False, [])


def test_another_areas_coordinates_are_still_judged():
    assert judged([3], slow_z=[5]) == (False, [3])


def test_moves_that_do_not_help_do_not_pass():
    class Stuck(Independent):
        def move_area(self, draws, area, rng):
            pass

    assert judged([3], model_class=Stuck) == (False, [3])


def test_a_model_without_local_moves_is_left_alone():
    class Plain(Independent):
        effort = replace(Independent.effort, local_moves=False)

    assert judged([3], model_class=Plain) == (False, [])
