"""From the series that a model simulates to those that its indicator publishes."""

from collections.abc import Mapping, Sequence

import pandas as pd
import xarray as xr

from btm_pipeline.contract import plugin_of

Labels = Mapping[str, Sequence[str]]
"""For some of an indicator's further axes, the labels that are wanted."""


class Derivation:
    """Turns modelled series into published ones. By default they are the same.

    Family planning subclasses this to get eight measures from three modelled shares. An indicator
    names its subclass in ``Plugin.derivation``. ``training`` has the fit's observations.
    """

    share_axis: str | None = None
    """The last axis of the modelled series, if its labels are exclusive shares of one group."""

    def __init__(self, training: pd.DataFrame) -> None:
        self.training = training

    def levels(
        self, modelled: xr.DataArray, weights: xr.DataArray | None, labels: Labels
    ) -> xr.DataArray:
        """The published levels (draw, area, year, further axes), NaN where there are none.

        ``weights`` (area, year, group) are 0 where they are unknown. ``labels`` narrows the axes.
        """
        return modelled.reindex({axis: list(wanted) for axis, wanted in labels.items()}, copy=False)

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
    """An indicator's ``Derivation`` for a fit to the observations ``training``."""
    return (plugin_of(indicator).derivation() or Derivation)(training)
