"""The model behind each spec family of a proportion."""

from btm_pipeline.indicators.proportion.models.world import WorldModel
from btm_pipeline.models.base import Model

FAMILIES: dict[str, type[Model]] = dict.fromkeys(("spline", "logistic", "robust"), WorldModel)
