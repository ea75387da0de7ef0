"""Typed-in surveys, and draws of a model's parts that need no sampler."""

import io

import numpy as np
import pandas as pd
import xarray as xr

from btm_pipeline.analysis.fit import SampledFit
from btm_pipeline.analysis.task import FitTask
from btm_pipeline.data import load
from btm_pipeline.models.split import Cutoff
from btm_pipeline.sampling.diagnostics import Diagnostics
from tests.golden.families import Program

FP = "family-planning"
# Two surveys in a year, biases, any use alone, a zero, and a country with no unmarried women.
SURVEYS = """\
country,year,marital,source,modern,traditional,any,unmet,se,biases
Kenya,1989,married,DHS,0.18,0.09,,0.35,0.008,
Kenya,1998,married,DHS,0.31,0.08,,0.28,0.009,
Kenya,1998,married,Other,0.27,0.04,,,,all women; no probing
Kenya,2008,married,DHS,0.39,0.06,,0.26,0.011,
Kenya,1998,unmarried,DHS,0.11,0.04,,0.09,0.006,
Kenya,2008,unmarried,DHS,0.12,0.01,,0.07,0.006,
Nepal,1986,married,Other,,,0.15,,,
Nepal,1996,married,DHS,0.26,0.02,,0.32,0.007,part of the country
Nepal,2006,married,DHS,0.44,0.04,,0.25,0.012,
Nepal,2006,unmarried,DHS,0.02,0,,0.001,0.002,
Peru,1992,married,DHS,0.33,0.26,,0.21,0.006,
Peru,2004,married,Other,0.47,0.24,,,,
"""
WOMEN = pd.DataFrame(
    [
        (code, area, year, group, weight)
        for code, area, size in ((404, "Kenya", 1), (524, "Nepal", 2), (604, "Peru", 3))
        for year, married in ((1970, 800), (2030, 500))
        for group, weight in (("married", size * married), ("unmarried", size * (1000 - married)))
    ],
    columns=["area_code", "area", "year", "marital", "weight"],
)


def typed(text=SURVEYS):
    return pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)


def model_of(text=SURVEYS, spec="spline-d2-k5"):
    return FitTask(load(typed(text), FP).observations, FP, spec).build()


def draws_at(model, points):
    """``points(part, program)`` gives the points in Stan's space that stand in for its draws."""
    draws = {}
    for part in model.parts:
        program = Program(model.ready(part, draws))
        found, _ = program.at(points(part, program))
        draws |= {f"{part}.{name}": values for name, values in found.items()}
    return draws


def unsampled(model, count=4):
    """A fit whose draws are the sampler's starting values."""
    draws = draws_at(model, lambda _, program: program.typical_points(count))
    variables = {k: (["chain", "draw", *model.dims[k]], v[None]) for k, v in draws.items()}
    posterior = xr.DataTree.from_dict({"posterior": xr.Dataset(variables)})
    diagnostics = Diagnostics("embedded", 0, 0, 1, np.inf, True, 1, np.inf, "", 0, 0, 0.8, 1)
    return SampledFit(model, posterior, diagnostics, cutoff=Cutoff(), key="typed", seed=1)
