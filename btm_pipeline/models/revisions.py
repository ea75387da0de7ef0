"""How far the latest estimates of a series are later revised, learnt from the UN's editions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

Difference = Callable[[pd.Series, pd.Series], pd.Series]
"""Gives the revisions from old values, its second argument, to new ones, its first."""
SETTLING_YEARS = 5
"""After so many years, all but 1/e of the variance of an estimate's revision has come out."""

# Where births and deaths have long been fully registered. The lists are model-labelled M49 codes.
REGISTERED_OUTSIDE_EUROPE = (
    *(124, 840),  # Canada, the United States
    *(32, 152, 188, 192, 630, 858),  # Argentina, Chile, Costa Rica, Cuba, Puerto Rico, Uruguay
    *(158, 344, 392, 410, 446, 702),  # Taiwan, Hong Kong, Japan, South Korea, Macao, Singapore
    *(36, 196, 376, 480, 554),  # Australia, Cyprus, Israel, Mauritius, New Zealand
)
UNREGISTERED_IN_EUROPE = (8, 70, 412, 498)  # Albania, Bosnia and Herzegovina, Kosovo, Moldova


@dataclass(frozen=True)
class Revisions:
    """The error of an area's last value: on the model's scale, a scale times a Student-t shock."""

    registered: float
    """The scale for countries with complete birth registers."""
    elsewhere: float
    """The scale for all other areas."""
    carried_back: float
    """The share of a revision that also applies to the value five years earlier."""
    settled: tuple[tuple[str, float], ...] = ()
    """The areas whose last value is a register's own figure, each with its smaller scale."""

    def scales(self, areas: pd.DataFrame) -> np.ndarray:
        """The scale of the revision for each row of ``areas``."""
        usual = np.where(registers_births(areas), self.registered, self.elsewhere)
        if not self.settled:
            return usual
        return np.fmin(areas["area"].map(dict(self.settled)).to_numpy(float), usual)


NONE = Revisions(0, 0, 0)


def registers_births(areas: pd.DataFrame) -> np.ndarray:
    """Which rows, by ``area_code`` and ``region``, are countries with complete birth registers."""
    codes = areas["area_code"]
    european = areas["region"].isin(["Europe"]) & ~codes.isin(UNREGISTERED_IN_EUROPE)
    return (european | codes.isin(REGISTERED_OUTSIDE_EUROPE)).to_numpy(dtype=bool)


def log_ratio(new: pd.Series, old: pd.Series) -> pd.Series:
    """A revision from ``old`` to ``new``, on the scale of the logarithm."""
    return pd.Series(np.log(new / old))


def past_revisions(
    editions: Mapping[int, pd.DataFrame], difference: Difference = log_ratio
) -> pd.DataFrame:
    """The ``difference`` of the newest edition's values from each earlier one's, by area.

    ``editions`` has the observations of each edition, by its year. The column ``last`` is for the
    earlier edition's last period, and ``before`` for the period before. Revisions go on after the
    newest edition, so each is scaled up for the share thought to be still to come.
    """
    *earlier, newest = sorted(editions)
    now = editions[newest].set_index(["area_code", "year"])
    tables = []
    for year in earlier:
        then = editions[year].set_index(["area_code", "year"])["value"].sort_index()
        revision = difference(now["value"].reindex(then.index), then)
        revision /= np.sqrt(-np.expm1((year - newest) / SETTLING_YEARS))
        both = {"last": revision, "before": revision.groupby("area_code").shift()}
        tables.append(pd.DataFrame(both).groupby("area_code").tail(1).dropna())
    return pd.concat(tables).join(now[["region", "subregion"]]).reset_index()


def learn_revisions(
    editions: Mapping[int, pd.DataFrame], difference: Difference = log_ratio
) -> Revisions:
    """Estimate ``Revisions`` from past editions, given as for ``past_revisions``.

    A scale is the mean absolute revision, as holds for Student's t with 4 degrees of freedom.
    ``carried_back`` is the least-squares slope of the earlier period's revision on the last one's.
    """
    past = past_revisions(editions, difference)
    last, registered = past["last"].to_numpy(), registers_births(past)
    low, high = (round(float(np.abs(last[rows]).mean()), 3) for rows in (registered, ~registered))
    slope = last @ past["before"].to_numpy() / (last @ last)
    return Revisions(low, high, round(float(slope), 2))
