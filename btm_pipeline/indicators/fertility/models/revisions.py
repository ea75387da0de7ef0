"""How far the latest estimates of TFR are later revised, learnt from the UN's editions."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

SETTLING_YEARS = 5
"""After so many years, all but 1/e of the variance of an estimate's revision has come out."""

# Where TFR has long come from complete registers. The lists are model-labelled M49 codes.
REGISTERED_OUTSIDE_EUROPE = (
    *(124, 840),  # Canada, the United States
    *(32, 152, 188, 192, 630, 858),  # Argentina, Chile, Costa Rica, Cuba, Puerto Rico, Uruguay
    *(158, 344, 392, 410, 446, 702),  # Taiwan, Hong Kong, Japan, South Korea, Macao, Singapore
    *(36, 196, 376, 480, 554),  # Australia, Cyprus, Israel, Mauritius, New Zealand
)
UNREGISTERED_IN_EUROPE = (8, 70, 412, 498)  # Albania, Bosnia and Herzegovina, Kosovo, Moldova


@dataclass(frozen=True)
class Revisions:
    """The error of an area's last value: its log is revised by a scale times a Student-t shock."""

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
LEARNT = Revisions(registered=0.041, elsewhere=0.07, carried_back=0.53)
"""The estimates from the editions of 2008 to 2024, by ``python -m proofs.learn``."""


def registers_births(areas: pd.DataFrame) -> np.ndarray:
    """Which rows, by ``area_code`` and ``region``, are countries with complete birth registers."""
    codes = areas["area_code"]
    european = areas["region"].isin(["Europe"]) & ~codes.isin(UNREGISTERED_IN_EUROPE)
    return (european | codes.isin(REGISTERED_OUTSIDE_EUROPE)).to_numpy(dtype=bool)


def past_revisions(editions: Mapping[int, pd.DataFrame]) -> pd.DataFrame:
    """The log ratio of the newest edition's values to each earlier one's, by area and edition.

    ``editions`` has the observations of each edition, by its year. The column ``last`` is for the
    earlier edition's last period, and ``before`` for the period before. Revisions go on after the
    newest edition, so each is scaled up for the share thought to be still to come.
    """
    *earlier, newest = sorted(editions)
    now = editions[newest].set_index(["area_code", "year"])
    tables = []
    for year in earlier:
        then = editions[year].set_index(["area_code", "year"])["value"].sort_index()
        revision = np.log(now["value"].reindex(then.index) / then)
        revision /= np.sqrt(-np.expm1((year - newest) / SETTLING_YEARS))
        both = {"last": revision, "before": revision.groupby("area_code").shift()}
        tables.append(pd.DataFrame(both).groupby("area_code").tail(1).dropna())
    return pd.concat(tables).join(now[["region", "subregion"]]).reset_index()


def learn_revisions(editions: Mapping[int, pd.DataFrame]) -> Revisions:
    """Estimate ``Revisions`` from past editions, given as for ``past_revisions``.

    A scale is the mean absolute revision, as holds for Student's t with 4 degrees of freedom.
    ``carried_back`` is the least-squares slope of the earlier period's revision on the last one's.
    """
    past = past_revisions(editions)
    last, registered = past["last"].to_numpy(), registers_births(past)
    low, high = (round(float(np.abs(last[rows]).mean()), 3) for rows in (registered, ~registered))
    slope = last @ past["before"].to_numpy() / (last @ last)
    return Revisions(low, high, round(float(slope), 2))
