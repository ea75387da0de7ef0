"""The world after an update: the base's areas, with the updated ones in place of its own."""

import pandas as pd
import xarray as xr

from btm_pipeline.analysis.derivation import derivation_of
from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.analysis.views import FitView, resized


class InPlace(FitView):
    """The fit ``base``, whose aggregates are wanted, with the ``areas`` of ``updated`` put in.

    Draws are paired in order. An update of TFR keeps its base's shocks, and so keeps the
    correlation between countries.
    """

    def __init__(self, base: Fitted, updated: Fitted, areas: pd.DataFrame) -> None:
        super().__init__(base)
        self._updated, self._names = updated, areas["area"].tolist()
        self.areas = pd.concat([base.areas, areas]).drop_duplicates("area", ignore_index=True)
        kept = base.training[~base.training["area"].isin(self._names)]
        new = updated.training[updated.training["area"].isin(self._names)]
        self.training = pd.concat([kept, new], ignore_index=True)
        self.derivation = derivation_of(self.indicator, base.training)
        self.populations = updated.populations

    def simulate(self, horizon: int) -> xr.DataArray:
        levels = self._fit.simulate(horizon)
        if levels.sizes["area"] < len(self.areas):
            levels = levels.reindex(area=self.areas["area"].to_numpy(dtype=object))
        new = resized(self._updated.modelled(horizon).sel(area=self._names), levels.sizes["draw"])
        levels.loc[{"area": self._names}] = new.reindex(year=levels["year"]).to_numpy()
        return levels
