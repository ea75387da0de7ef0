"""How far the latest estimates of TFR are later revised, learnt from the UN's editions."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

SETTLING_YEARS = 5
"""After so many years, all but 1/e of the variance of an estimate's revision has come out."""
PRIOR_REVISIONS = 10
"""The world's scale counts for as much as this many of a region's own revisions."""


@dataclass(frozen=True)
class Revisions:
    """The log of an area's last value is revised by its region's scale times a Student-t shock."""

    by_region: Mapping[str, float]
    elsewhere: float
    carried_back: float
    """The share of that revision that applies five years earlier."""

    def scales(self, regions: pd.Series) -> np.ndarray:
        return np.array([self.by_region.get(region, self.elsewhere) for region in regions])


NONE = Revisions({}, 0, 0)
LEARNT = Revisions(
    {
        "Africa": 0.059,
        "Asia": 0.074,
        "Europe": 0.042,
        "Latin America and the Caribbean": 0.069,
        "Northern America": 0.042,
        "Oceania": 0.068,
    },
    elsewhere=0.062,
    carried_back=0.53,
)
"""From the editions of 2008 to 2024, by ``python -m proofs.learn``."""


def learn_revisions(editions: Mapping[int, pd.DataFrame]) -> Revisions:
    """From how the newest edition revised the last two periods of each of the others.

    ``editions`` has the observations of each year's edition. Revisions go on after the newest, so
    each is scaled up by the share of it that is thought to be still to come.
    """
    *earlier, newest = sorted(editions)
    now = editions[newest].set_index(["area_code", "year"])
    found = []
    for year in earlier:
        then = editions[year].set_index(["area_code", "year"])["value"].sort_index()
        revision = np.log(now["value"].reindex(then.index) / then)
        revision /= np.sqrt(-np.expm1((year - newest) / SETTLING_YEARS))
        both = {"last": revision, "before": revision.groupby("area_code").shift()}
        found.append(pd.DataFrame(both).groupby("area_code").tail(1).join(now["region"]).dropna())
    pairs = pd.concat(found)
    sizes = pairs["last"].abs()
    world, regions = sizes.mean(), sizes.groupby(pairs["region"].to_numpy())
    pooled = (regions.sum() + PRIOR_REVISIONS * world) / (regions.size() + PRIOR_REVISIONS)
    slope = pairs["last"] @ pairs["before"].to_numpy() / (sizes**2).sum()
    by_region = {str(region): round(float(scale), 3) for region, scale in pooled.items()}
    return Revisions(by_region, round(float(world), 3), round(float(slope), 2))
