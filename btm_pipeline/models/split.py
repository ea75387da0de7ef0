"""Cutoffs: which observations a fit learns from, and which it is scored on."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

from btm_pipeline.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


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
        """Mark TFR periods up to and including the cutoff, and surveys before it."""
        years = observations["year"]
        if self.year is None:
            return years.notna()
        return years <= self.year if indicator == "tfr" else years < self.year


def scored_rows(
    observations: pd.DataFrame, training: pd.DataFrame, indicator: str, cutoff: Cutoff
) -> pd.DataFrame:
    """The held-out observations that a fit is scored on, in areas that have training data.

    Surveys: all those of an area's last year. TFR: the last period, for areas in Phase II then
    or, under a rolling cutoff, for areas that were seen to be in Phase II at the cutoff.
    """
    later = observations[~cutoff.trains_on(observations, indicator)]
    later = later[later["area"].isin(training["area"])]
    last = later[later["year"] == later.groupby("area")["year"].transform("max")]
    if indicator != "tfr":
        return last
    judged = training.sort_values("year").groupby("area").tail(1) if cutoff.rolling else last
    return last[last["area"].isin(judged.loc[judged["phase"] == 2, "area"])]
