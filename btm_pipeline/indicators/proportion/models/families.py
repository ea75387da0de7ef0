"""The class behind each spec family of a proportion."""

from btm_pipeline.models.catalogue import model_classes

FAMILIES = model_classes("proportion")
