"""An update that moves an earlier fit's draws, in place of sampling one model anew."""

from pathlib import Path
from typing import NoReturn

import numpy as np
import pandas as pd
import xarray as xr

from btm_pipeline.analysis.fit import Fit
from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.errors import InputError


class Amended(Fitted):
    """Some areas' trajectories given new values. What areas share is the earlier fit's."""

    def __init__(self, fit: Fit) -> None:
        self._fit = fit
        self.spec, self.indicator, self.cutoff = fit.spec, fit.indicator, fit.cutoff
        self.key, self.seed = f"{fit.key}-update", fit.seed
        self.diagnostics, self.projection = fit.diagnostics, fit.projection

    def hyperparameters(self) -> pd.DataFrame:
        return self._fit.hyperparameters()

    def deviation_draws(self) -> xr.DataArray:
        """None are estimated afresh."""
        return np.nan * self.modelled()[:1]

    def unsurveyed(self, areas: pd.DataFrame, horizon: int) -> xr.DataArray:
        return self._fit.unsurveyed(areas, horizon)

    def survey_weights(self) -> np.ndarray:
        return np.ones(len(self.training))

    def save(self, folder: Path | str) -> NoReturn:
        raise InputError(f"An update of {self.indicator} cannot be saved. Save its estimates().")
