"""The areas' weights in each year of their estimates."""

import logging

import numpy as np
import pandas as pd
import xarray as xr

from btm_pipeline.contract import axes_in
from btm_pipeline.data.areas.gazetteer import shown_name
from btm_pipeline.language import Text
from btm_pipeline.matching import LABEL_OFFSET, PERIOD

log = logging.getLogger(__name__)


def yearly_weights(
    weights: pd.DataFrame, areas: pd.DataFrame, years: np.ndarray, *, warn: bool = True
) -> xr.DataArray:
    """Weights (area, year, any further axis) of the areas that have any, by code or else by name.

    A date counts for its calendar year. Years between dates are interpolated, and those beyond the
    first or last date keep its weight, with a warning if ``warn``. A five-year period has the mean
    of its years' weights.
    """
    names = areas.dropna(subset="area_code").drop_duplicates("area_code", keep=False)
    owner = weights["area_code"].map(names.set_index("area_code")["area"]).astype(object)
    given = weights.assign(area=owner.fillna(weights["area"]), year=np.floor(weights["year"]))
    given = given[given["area"].isin(areas["area"])].dropna(subset=["year", "weight"])
    series = ["area", *axes_in(weights)]
    coords = {name: np.array(sorted(given[name].unique()), object) for name in series}
    coords = {"area": coords.pop("area"), "year": years, **coords}
    table = xr.DataArray(np.zeros(list(map(len, coords.values()))), coords, dims=list(coords))
    step = int(np.diff(years).min()) if len(years) > 1 else 1
    within = years[:, None] + np.arange(step) - (LABEL_OFFSET if step == PERIOD else 0)
    short: dict[str, None] = {}
    means = given.groupby([*series, "year"], as_index=False)["weight"].mean()
    for labels, dated in means.groupby(series):
        dates, values = dated[["year", "weight"]].to_numpy(dtype=float).T
        yearly = np.interp(within, dates, values).mean(axis=1)
        table.loc[dict(zip(series, labels, strict=True))] = yearly
        if yearly.any() and (dates[0] > years[0] or dates[-1] < years[-1]):
            short[str(labels[0])] = None
    if short and warn:
        log.warning(
            Text(
                "The weights of {n} area(s), such as {area}, do not span {first} to {last}: their "
                "first or last weight stands in for the years beyond.",
                n=len(short),
                area=shown_name(next(iter(short))),
                first=years[0],
                last=years[-1],
            ),
        )
    return table.isel(area=(table > 0).any(table.dims[1:]).to_numpy())
