"""The training data of a series, laid out by area and year."""

import numpy as np
import pandas as pd

from btm_pipeline.indicators.series.indicator import BOTH, FEMALE, MALE, SEXES
from btm_pipeline.matching import LABEL_OFFSET, PERIOD

#: From a five-year period's label to its middle year: 2018 stands for 2015 to 2019.
TO_MIDDLE = PERIOD // 2 - LABEL_OFFSET
#: Girls' share of births, by which a life table of both sexes weighs those of women and men.
GIRLS = 100 / 205
#: A file's own share is held within these bounds, as it is unsteady where the gap is small.
SHARES = 0.4, 0.6


def single_years(rows: pd.DataFrame) -> pd.DataFrame:
    """``rows`` with each five-year mean replaced by the single years behind it, if it has any."""
    pairs = rows["single_years"].str.split().explode().dropna().str.split("=")
    if pairs.empty:
        return rows
    years = rows.loc[pairs.index].assign(
        year=pairs.str[0].astype(int).to_numpy(), value=pairs.str[1].astype(float).to_numpy()
    )
    return pd.concat([rows.drop(index=pairs.index.unique()), years], ignore_index=True)


class Panel:
    """Areas' values on a grid of single years. A period's value lies at its middle year.

    Attributes:
        step: The years in a period of the results.
        by_year: Whether every value is of a single year, even if results are by period.
        grain: The years that one value covers: 1 if ``by_year``, and otherwise 5.
        sexes: The labels of the results. Empty if the indicator has no such axis.
        is_paired: Whether there are women and men. ``level`` is then their mean.
        years: The grid's years.
        values: (area, year, sex), NaN where there is none. That last axis is never empty.
        level: The one series (area, year) that follows the transition.
        gap: Women's value less men's (area, year). It is 0 unless they are paired.
        last: The index of each area's last year with a value.
        last_error: The standard error of each area's last value, or NaN.
        share: Where both sexes together lie, for each area, on the way from men to women.
    """

    def __init__(self, training: pd.DataFrame, areas: pd.Series) -> None:
        self.step = int(training["step"].iloc[0])
        self.by_year = self.step == 1 or bool((training["single_years"] != "").all())
        self.grain = 1 if self.by_year else PERIOD
        given = set(training.get("sex", []))
        self.is_paired = {FEMALE, MALE} <= given
        self.sexes = [sex for sex in SEXES if self.is_paired or sex in given]
        rows = single_years(training) if self.by_year else _at_middles(training)
        self.years = np.arange(rows["year"].min(), rows["year"].max() + 1)
        cell = pd.Index(areas).get_indexer(pd.Index(rows["area"])), rows["year"] - self.years[0]
        sex = pd.Index(self.sexes).get_indexer(pd.Index(rows["sex"])) if self.sexes else 0
        self.values = np.full((len(areas), len(self.years), len(self.sexes) or 1), np.nan)
        errors = self.values.copy()
        self.values[*cell, sex], errors[*cell, sex] = rows["value"], rows["se"].astype(float)

        self.level, self.gap = self.values[..., 0], 0 * self.values[..., 0]
        if self.is_paired:
            women, men = (self.values[..., SEXES.index(each)] for each in (FEMALE, MALE))
            self.level, self.gap = (women + men) / 2, women - men
        self.last = len(self.years) - 1 - np.isfinite(self.level)[:, ::-1].argmax(axis=1)
        at_last = np.arange(len(areas)), self.last
        self.last_error = np.fmax.reduce(errors[at_last], axis=-1)
        self.share = np.full(len(areas), GIRLS)
        if self.is_paired:
            both = self.values[..., SEXES.index(BOTH)]
            with np.errstate(divide="ignore", invalid="ignore"):
                own = ((both - men) / self.gap)[at_last]
            self.share = np.where(np.isfinite(own), np.clip(own, *SHARES), GIRLS)
            both[...] = np.where(np.isnan(both), men + self.share[:, None] * self.gap, both)

    def gap_shares(self, areas: np.ndarray) -> np.ndarray:
        """The share (sex, area) of the gap by which each sex lies above the ``level``."""
        half = np.full(len(areas), 0.5)
        by_sex = {BOTH: self.share[areas] - 0.5, FEMALE: half, MALE: -half}
        return np.array([by_sex[sex] for sex in SEXES] if self.is_paired else [0 * half])


def _at_middles(periods: pd.DataFrame) -> pd.DataFrame:
    """Five-year values, each dated by its middle year or by the middle of the years that it has."""
    dates = periods["year"] + TO_MIDDLE
    known = periods["single_years"].str.extractall(r"(\d+)=")[0].astype(int).groupby(level=0).mean()
    dates.update(known.round().astype(int))
    return periods.assign(year=dates)
