"""The class behind each spec family of TFR."""

from btm_pipeline.models.catalogue import model_classes

FAMILIES = model_classes("tfr")
