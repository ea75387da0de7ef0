"""Fits and predictions whose draws are typed in, so that what follows from them is known."""

import numpy as np
import pandas as pd
import xarray as xr

from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.analysis.validation import HeldOut


def area_table(*rows):
    """From (area_code, area, region, subregion)."""
    columns = ["area_code", "area", "region", "subregion"]
    return pd.DataFrame(rows, columns=columns).astype({"area_code": "Int64"})


class Known(Fitted):
    """``levels`` holds a (draw, year) array for each of ``areas``, and for any with no survey."""

    def __init__(self, areas, levels, years, indicator="mcpr", last_observed=None):
        self.areas, self.indicator = areas, indicator
        self.training = areas.assign(year=last_observed or years[0])
        values = np.stack([np.array(draws, dtype=np.float32) for draws in levels.values()], axis=1)
        coords = {"area": np.array(list(levels), dtype=object), "year": list(years)}
        self.levels = xr.DataArray(values, dims=("draw", "area", "year"), coords=coords)

    def simulate(self, horizon):
        return self.unsurveyed(self.areas, horizon)

    def unsurveyed(self, areas, horizon):
        return self.levels.sel(area=areas["area"].tolist(), year=slice(None, horizon))

    posterior = hyperparameters = curves = deviation_draws = survey_weights = save = None


def held_out(values, draws, spec="a", areas=None, regions="North"):
    """Predictions (draw, row) of ``values``, by default one for each area."""
    rows = pd.DataFrame(
        {"area": areas or [f"Land {i}" for i in range(len(values))], "value": values}
    )
    rows = rows.assign(area_code=1, region=regions, subregion="", year=2018, source="Invented")
    rows = rows.assign(spec=spec, cutoff="2008", level=0.8).astype({"value": float})
    return HeldOut(rows, np.array(draws, dtype=np.float32))
