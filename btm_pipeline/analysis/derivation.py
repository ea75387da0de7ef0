"""From the series that a model simulates to those that its indicator publishes."""

from collections.abc import Mapping, Sequence

import pandas as pd
import xarray as xr

from btm_pipeline.contract import plugin_of

Labels = Mapping[str, Sequence[str]]
"""For some of an indicator's further axes, the labels that are wanted."""


class Derivation:
    """By default they are the same. An indicator's ``derivation.DERIVATION`` may subclass this."""

    def __init__(self, training: pd.DataFrame) -> None:
        self.training = training

    def levels(
        self, modelled: xr.DataArray, weights: xr.DataArray | None, labels: Labels
    ) -> xr.DataArray:
        """The published levels, NaN where there are none. ``weights`` is 0 where it is unknown."""
        return modelled.sel({axis: list(wanted) for axis, wanted in labels.items()})

    def totals(self, weights: xr.DataArray) -> xr.DataArray:
        """The weights of the published labels, from those of the modelled ones."""
        return weights

    def is_counted(self, table: pd.DataFrame) -> pd.Series:
        """Mark the rows of a table whose level, times its weight, is a number of people."""
        return pd.Series(True, index=table.index)

    def marked(self, estimates: pd.DataFrame) -> pd.DataFrame:
        """The table ``estimates``, with any columns that qualify its rows."""
        return estimates


def derivation_of(indicator: str, training: pd.DataFrame) -> Derivation:
    """That of a fit to these observations."""
    return (plugin_of(indicator).derivation() or Derivation)(training)
