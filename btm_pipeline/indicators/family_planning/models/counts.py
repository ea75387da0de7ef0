"""The ratios of the spec ``varying``, which take counts near 0 as they are and doubt large shifts.

A survey is read as its empirical logit, log((x + 1/2) / (n - x + 1/2)) for x of n women. So it may
find nobody at all, as surveys of unmarried women's traditional use often nearly do.
"""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from btm_pipeline.data.observations.units import MARGIN
from btm_pipeline.indicators.family_planning.models.ratio import (
    ERROR_DF,
    N_BASIS,
    PRIORS,
    TIME,
    Ratio,
)
from btm_pipeline.models.special import expit, logit


def _logit_variance(ratio: Any, women: Any) -> Any:
    """The sampling variance of the empirical logit of a ``ratio`` that has its halves added."""
    return 1 / ((women + 1) * ratio * (1 - ratio))


class CountRatio(Ratio):
    """A ``Ratio`` whose surveys are empirical logits."""

    priors: ClassVar[Mapping[str, float]] = PRIORS | {"shift": 0.25}

    @staticmethod
    def as_ratio(
        rows: pd.DataFrame, share: pd.Series, among: Any, share_variance: Any
    ) -> pd.DataFrame:
        """As the function ``as_ratio``, with the empirical logit."""
        whole = np.maximum(among, MARGIN)
        women = rows["sample_size"] * whole
        ratio = (np.clip(share / whole, 0, 1) * women + 0.5) / (women + 1)
        variance = _logit_variance(ratio, women)
        variance += share_variance / (whole * ratio * (1 - ratio)) ** 2
        return rows.assign(logit=logit(ratio), variance=variance)

    def _measured(
        self,
        ratios: np.ndarray,
        women: np.ndarray,
        shift: Any,
        variance: Any,
        rng: np.random.Generator,
    ) -> np.ndarray:
        least = 0.5 / (women + 1)
        sampling = _logit_variance(np.clip(ratios, least, 1 - least), women)
        errors = rng.standard_t(ERROR_DF, ratios.shape)
        found = expit(logit(ratios) + shift + np.sqrt(sampling + variance) * errors)
        return np.clip((found - least) / (1 - 2 * least), 0, 1)


class TraditionalRatio(CountRatio):
    """Traditional use among women with no modern method, whose logit also has a line in time.

    At a given level of modern use, traditional use has become rarer over the years.
    """

    n_coefficients: ClassVar[int] = N_BASIS + 1

    def of_years(self, years: np.ndarray) -> np.ndarray:
        """Centuries since the middle of ``TIME``, outside which the line is flat."""
        return (np.clip(years, *TIME)[:, None] - np.mean(TIME)) / 100


class BiasRatio(CountRatio):
    """Modern use itself, from which to learn each bias's shift, by comparisons within areas.

    Where all of an area's surveys have a bias, its shift cannot be told from the area's own level.
    Those surveys say nothing of the shift here.
    """

    priors: ClassVar[Mapping[str, float]] = PRIORS | {"shift": 0.2, "error_sd": 0.15}

    def density_data(self) -> dict[str, Any]:
        data = super().density_data()
        basis, flagged = np.split(data["design"], [N_BASIS], axis=1)
        always = pd.DataFrame(flagged).groupby(self.rows["area"].to_numpy()).transform("min")
        return data | {"design": np.hstack([basis, flagged - always.to_numpy()])}
