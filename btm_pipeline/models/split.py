"""Cutoffs: which observations a fit learns from, and which it is scored on."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from btm_pipeline.contract import axes_in, get_indicator
from btm_pipeline.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

Scored = Literal["paper", "all"]
"""Which areas validation scores: those that the paper's rule picks, or all."""


@dataclass(frozen=True)
class Cutoff:
    """A year that splits training from held-out data; with no year, all the data train.

    The paper finds phases and imputes standard errors before it splits. A ``rolling`` cutoff
    takes them from the training data alone.
    """

    year: int | None = None
    rolling: bool = False

    @classmethod
    def parse(cls, label: Cutoff | str | int) -> Cutoff:
        """Read ``full``, ``2010`` or ``rolling-2010``."""
        if str(label) == "full":
            return cls()
        match = re.fullmatch(r"(rolling-)?([12]\d{3})", str(label))
        if not match:
            raise InputError(f"{label!r} is not a cutoff. Give a year, rolling-YEAR or full.")
        return cls(int(match[2]), bool(match[1]))

    def __str__(self) -> str:
        if self.year is None:
            return "full"
        return f"rolling-{self.year}" if self.rolling else str(self.year)

    def trains_on(self, observations: pd.DataFrame, indicator: str) -> pd.Series:
        """Mark the observations that a fit at this cutoff learns from."""
        years = observations["year"]
        if self.year is None:
            return years.notna()
        return get_indicator(indicator).trains_on(years, self.year)


def scored_rows(
    observations: pd.DataFrame,
    training: pd.DataFrame,
    indicator: str,
    cutoff: Cutoff,
    scored: Scored = "paper",
) -> pd.DataFrame:
    """The held-out observations that a fit is scored on, in areas that have training data.

    Only the last year of each series counts. ``scored`` says whether the paper's rule then narrows
    the areas.
    """
    earlier = cutoff.trains_on(observations, indicator)
    trained = set(training["area"]) & set(observations.loc[earlier, "area"])
    later = get_indicator(indicator).scorable(
        observations[~earlier & observations["area"].isin(trained)]
    )
    series = later.groupby(["area", *axes_in(later)])
    last = later[later["year"] == series["year"].transform("max")]
    if scored == "all":
        return last
    return get_indicator(indicator).scored(last, training, cutoff.rolling)
