"""A few HMC steps from a fixed tuning, too few for rounding to grow. nutpie's version is pinned."""

import numpy as np

from btm_pipeline.sampling.density import Variables
from btm_pipeline.sampling.fixed_length import FixedLength
from btm_pipeline.sampling.job import Job
from btm_pipeline.sampling.nuts import Tuning
from tests.golden.records import Case, revision

NORMAL = "parameters { vector[2] x; } model { x ~ normal(1, [1, 0.2]'); }"


def measure(_):
    """The longer of these steps diverge in the narrow direction, and are run again."""
    job = Job(NORMAL, {}, None, 2, 1, 1, 0, 0, 0.8, None)
    tuning = Tuning([np.zeros(2), np.ones(2)], 0.6, np.array([1, 0.9]), 0)
    chains = FixedLength(job, tuning, Variables(NORMAL, {})).sample(30)
    return {"chains/x": chains.variables["x"], "chains/diverging": chains.diverging}


CASES = [Case("inference", lambda: revision("inference"), measure)]
