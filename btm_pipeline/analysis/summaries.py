"""Summarise draws as the mean and quantile columns that all result tables share."""

import numpy as np
import pandas as pd
import xarray as xr

QUANTILES = {
    "q025": 0.025,
    "q10": 0.1,
    "q25": 0.25,
    "q50": 0.5,
    "q75": 0.75,
    "q90": 0.9,
    "q975": 0.975,
}
DECIMALS = 6
"""Draws are stored in single precision, whose further digits would be noise."""


def summarise(draws: np.ndarray) -> pd.DataFrame:
    """One row for each column of a (draw, quantity) array, or for each cell of further axes."""
    ordered = np.array(np.moveaxis(draws, 0, -1), order="C").reshape(-1, len(draws))
    ordered.sort(axis=1)  # several times faster than numpy.quantile's partitioning
    table = {"mean": ordered.mean(axis=1, dtype=float)}
    for name, probability in QUANTILES.items():
        below, part = divmod(probability * (len(draws) - 1), 1)
        pair = ordered[:, int(below) : int(below) + 2].astype(float)
        table[name] = (1 - part) * pair[:, 0] + part * pair[:, -1]
    return pd.DataFrame({name: column.round(DECIMALS) for name, column in table.items()})


def by_label(values: xr.DataArray) -> pd.DataFrame:
    """Summarise an array whose first axis is the draw, with a column for each other axis."""
    labels = [values[dim].to_numpy() for dim in values.dims[1:]]
    cells = pd.MultiIndex.from_product(labels, names=values.dims[1:]).to_frame(index=False)
    return cells.join(summarise(values.to_numpy()))


def by_area_and_year(values: xr.DataArray, areas: pd.DataFrame) -> pd.DataFrame:
    """Summarise a (draw, area, year, further axes) array, leaving out its empty cells."""
    return areas[["area_code", "area"]].merge(by_label(values).dropna(subset="mean"), on="area")
