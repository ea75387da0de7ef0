"""Fits that show another fit's draws in another way. They sample nothing."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.analysis.lookup import find_areas
from btm_pipeline.language import Text
from btm_pipeline.models.base import Curve

_SHARED = (
    *("spec", "indicator", "cutoff", "key", "seed", "diagnostics", "training", "areas"),
    *("derivation", "projection", "populations", "save_update", "settings"),
)


class FitView(Fitted):
    """A fit that answers as ``fit`` does. A subclass overrides what it shows differently."""

    def __init__(self, fit: Fitted) -> None:
        self._fit = fit
        vars(self).update({name: getattr(fit, name) for name in _SHARED if hasattr(fit, name)})

    @property
    def posterior(self) -> xr.DataTree:
        return self._fit.posterior

    def hyperparameters(self) -> pd.DataFrame:
        return self._fit.hyperparameters()

    def simulate(self, horizon: int) -> xr.DataArray:
        return self._fit.modelled(horizon)

    def unsurveyed(self, areas: pd.DataFrame, horizon: int) -> xr.DataArray:
        return self._fit.unsurveyed(areas, horizon)

    def curves(self) -> Iterator[Curve]:
        return self._fit.curves()

    def deviation_draws(self) -> xr.DataArray:
        return self._fit.deviation_draws()

    def survey_weights(self) -> np.ndarray:
        return self._fit.survey_weights()

    def service_statistics(self) -> pd.DataFrame:
        return self._fit.service_statistics()


class SomeAreas(FitView):
    """A few of a fit's areas, simulated without the others.

    Their estimates agree with the whole fit's within Monte Carlo error.
    """

    def __init__(self, fit: Fitted, names: Sequence[str]) -> None:
        super().__init__(fit)
        self.areas = fit.areas.set_index("area", drop=False).loc[list(names)].reset_index(drop=True)
        self._rows = fit.training["area"].isin(names).to_numpy()
        self.training = fit.training[self._rows]

    def simulate(self, horizon: int) -> xr.DataArray:
        return self._fit.simulate_some(self.areas["area"].tolist(), horizon)

    def survey_weights(self) -> np.ndarray:
        return self._fit.survey_weights()[self._rows]


def only(fit: Fitted, areas: Sequence[str | int]) -> Fitted:
    """The part of a fit that a question about some areas needs. With none named, all of it.

    >>> only(fit, ["KEN"]).estimates(2030)["area"].unique().tolist()
    ['Kenya']
    """
    names = find_areas(areas, fit.areas, Text("the areas with data in this fit"))
    is_whole = not names or (names == fit.areas["area"].tolist() and isinstance(fit, FitView))
    return fit if is_whole else SomeAreas(fit, names)


def resized(levels: xr.DataArray, count: int) -> xr.DataArray:
    """Exactly ``count`` draws of some levels, by even thinning or by repeats."""
    size = levels.sizes["draw"]
    return levels if size == count else levels.isel(draw=np.arange(count) * size // count)
