"""What an indicator supplies for ``btm update``, and the base of the fits that it gives."""

from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from btm_pipeline.analysis.fit import SampledFit
from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.data.options import ReadOptions
from btm_pipeline.data.tables import Dataset
from btm_pipeline.models.base import Model

Sample = Callable[[Model], SampledFit]
"""Samples a model's posterior with the update's sampler settings."""
Refit = Callable[[SampledFit, Sample], Fitted]
"""Gives the update of one sampled fit: the base itself or, if that is a stack, each member."""


class Updater(NamedTuple):
    """How an indicator gives some areas new values."""

    prepare: Callable[[Fitted, pd.DataFrame, dict[str, str], bool, Collection[int]], Refit]
    """Checks the new rows once. It takes the base fit, the rows under the base's names for their
    areas, the country of each subnational area, whether the rows replace the areas' own, and the
    index of each row of the base's ``training`` that is left out by hand."""
    read: Callable[[Path | str | pd.DataFrame, ReadOptions], Dataset] | None = None
    """Reads a file of new values, if they are not cleaned as a study's observations are."""
    takes_service_statistics: bool = False
    label_words: Mapping[str, str] = {}
    """The words for each label of a further axis, for messages on the page."""


class UpdatedFit(Fitted):
    """An update that moves its base fit's draws, where others sample one model anew.

    The parameters that areas share, and the predictions of areas with no data, are the base's.
    """

    def __init__(self, fit: SampledFit) -> None:
        self._fit = fit
        self.spec, self.indicator, self.cutoff = fit.spec, fit.indicator, fit.cutoff
        self.key, self.seed = f"{fit.key}-update", fit.seed
        self.diagnostics, self.projection = fit.diagnostics, fit.projection

    def hyperparameters(self) -> pd.DataFrame:
        return self._fit.hyperparameters()

    def deviation_draws(self) -> xr.DataArray:
        """All NaN, as such an update estimates no deviations."""
        return np.nan * self.modelled()[:1]

    def unsurveyed(self, areas: pd.DataFrame, horizon: int) -> xr.DataArray:
        return self._fit.unsurveyed(areas, horizon)

    def survey_weights(self) -> np.ndarray:
        return np.ones(len(self.training))
