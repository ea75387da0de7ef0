"""The class behind each family of specs for a proportion."""

from btm_pipeline.indicators.proportion.models.trend import TrendModel
from btm_pipeline.indicators.proportion.models.world import WorldModel
from btm_pipeline.models.base import Model

FAMILIES: dict[str, type[Model]] = {
    "logistic": WorldModel,
    "spline": WorldModel,
    "robust": WorldModel,
    "trend": TrendModel,
}
