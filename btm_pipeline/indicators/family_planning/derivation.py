"""From the three shares of each group to every measure, and to all women."""

import numpy as np
import pandas as pd
import xarray as xr

from btm_pipeline.analysis.derivation import Derivation, Labels
from btm_pipeline.indicators.family_planning import measures
from btm_pipeline.indicators.family_planning.measures import ALL, GROUPS, MEASURES, SHARES, SUMS


class Measures(Derivation):
    """Derives every measure, for each group and for all women, from the modelled shares.

    The groups' shares are mixed draw by draw, and ratios are taken last.
    """

    share_axis = "measure"

    def __init__(self, training: pd.DataFrame, world: pd.DataFrame | None = None) -> None:
        """``training`` has the fit's surveys. For an update, ``world`` has those of its base.

        The base's surveys then decide which measures can be estimated.
        """
        super().__init__(training)
        observed = (training if world is None else world).groupby("marital")["measure"].unique()
        known = {group: set(measures.estimable([*observed.get(group, [])])) for group in GROUPS}
        self._estimable = known | {ALL: set.intersection(*known.values())}

    def levels(
        self, modelled: xr.DataArray, weights: xr.DataArray | None, labels: Labels
    ) -> xr.DataArray:
        groups, wanted = labels.get("marital", (*GROUPS, ALL)), labels.get("measure", MEASURES)
        # Draws come last in memory, where they are sorted.
        shares = modelled.transpose("marital", "measure", ..., "draw")
        values = np.full((len(groups), len(wanted), *shares.shape[2:]), np.nan, np.float32)
        for i, group in enumerate(groups):
            if not self._estimable[group] or (group == ALL and weights is None):
                continue
            if group == ALL and weights is not None:
                women = weights.reindex(marital=list(GROUPS))
                mix = (women / women.sum("marital")).astype(np.float32)
                of_group = sum(
                    shares.sel(marital=each, drop=True) * mix.sel(marital=each, drop=True)
                    for each in GROUPS
                )
            else:
                of_group = shares.sel(marital=group)
            named = dict(zip(SHARES, np.asarray(of_group), strict=True))
            for j, measure in enumerate(wanted):
                if measure in self._estimable[group]:
                    with np.errstate(invalid="ignore"):  # A group with no estimates has no demand.
                        values[i, j] = np.minimum(measures.measure_of(measure, named), 1)
        coords = {"marital": np.array(groups, object), "measure": np.array(wanted, object)}
        coords |= {dim: shares[dim].to_numpy() for dim in map(str, shares.dims[2:-1])}
        return xr.DataArray(values, dims=shares.dims, coords=coords).transpose(*modelled.dims)

    def totals(self, weights: xr.DataArray) -> xr.DataArray:
        both = weights.sum("marital").expand_dims(marital=np.array([ALL], object))
        return xr.concat([weights, both], "marital")

    def is_counted(self, table: pd.DataFrame) -> pd.Series:
        return table["measure"].isin(SUMS)

    def marked(self, estimates: pd.DataFrame) -> pd.DataFrame:
        """``estimates`` with ``surveyed``: whether the area has a survey of that measure and group.

        For all women, both groups need one.
        """
        series = ["area", "marital", "measure"]
        seen = self.training[series].drop_duplicates()
        both = seen[seen.duplicated(["area", "measure"])].assign(marital=ALL)
        known = pd.MultiIndex.from_frame(pd.concat([seen, both]))
        return estimates.assign(surveyed=pd.MultiIndex.from_frame(estimates[series]).isin(known))
