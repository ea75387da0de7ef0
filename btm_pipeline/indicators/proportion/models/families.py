"""The class behind each family of specs for a proportion."""

from btm_pipeline.indicators.proportion.models.local import LocalModel
from btm_pipeline.indicators.proportion.models.trend import TrendModel
from btm_pipeline.indicators.proportion.models.varying import VaryingLocalModel, VaryingModel
from btm_pipeline.indicators.proportion.models.world import WorldModel
from btm_pipeline.models.base import Model

FAMILIES: dict[str, type[Model]] = {
    "logistic": WorldModel,
    "spline": WorldModel,
    "robust": WorldModel,
    "trend": TrendModel,
    "varying": VaryingModel,
}


def local_class(world: WorldModel) -> type[LocalModel]:
    """The class that refits a few areas of this world model."""
    return VaryingLocalModel if isinstance(world, VaryingModel) else LocalModel
