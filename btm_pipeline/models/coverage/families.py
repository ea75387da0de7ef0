"""The model behind each spec family of a proportion."""

from btm_pipeline.models.base import Model
from btm_pipeline.models.coverage.world import WorldModel

FAMILIES: dict[str, type[Model]] = dict.fromkeys(("spline", "logistic", "robust"), WorldModel)
