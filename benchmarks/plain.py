"""Inputs of the plain mCPR program, the baseline of the benchmarks."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from btm_pipeline.models.basis import SplineBasis
from btm_pipeline.models.programs import with_includes

FIRST, REFERENCE, LAST = 1970, 1990, 2030


class PlainMcpr:
    """``spline-d2-k5`` over 1970 to 2030."""

    def __init__(self, surveys: pd.DataFrame) -> None:
        self.surveys = surveys
        self.code = with_includes(Path(__file__).with_name("mcpr_plain.stan").read_text("utf-8"))

    def stan_data(self) -> dict[str, Any]:
        surveys, areas = self.surveys, self.surveys.drop_duplicates("area")
        area = pd.factorize(surveys["area"])[0]
        return {
            **SplineBasis(2, 5).stan_data(),
            "n_areas": len(areas),
            "n_regions": areas["region"].nunique(),
            "n_subregions": areas["subregion"].nunique(),
            "region": pd.factorize(areas["region"])[0] + 1,
            "subregion": pd.factorize(areas["subregion"])[0] + 1,
            "n_years": LAST - FIRST + 1,
            "reference": REFERENCE - FIRST + 1,
            "n_surveys": len(surveys),
            "n_sources": surveys["source"].nunique(),
            "cell": (surveys["year"].to_numpy() - FIRST) * len(areas) + area + 1,
            "source": pd.factorize(surveys["source"])[0] + 1,
            "value": surveys["value"].to_numpy(),
            "se": surveys["se"].to_numpy(),
        }

    def initial_values(self, rng: np.random.Generator) -> dict[str, Any]:
        data = self.stan_data()
        return {
            "world": np.full(5, -1.0),
            "sds": rng.uniform(0.5, 1, (3, 5)),
            **{
                f"{level}_z": rng.normal(0, 0.3, (data[f"n_{level}s"], 5))
                for level in ("region", "subregion", "area")
            },
            "asymptote_world": 0.0,
            "asymptote_sd": 1.0,
            "asymptote_z": rng.normal(0, 0.3, data["n_areas"]),
            "rho": 0.7,
            "tau": 0.05,
            "source_sd": np.full(data["n_sources"], 0.05),
            "innovation": rng.normal(0, 0.3, (data["n_areas"], data["n_years"])),
        }
