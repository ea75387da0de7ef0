"""The one class of model settings that all indicators shared. It needs no numerical library."""

from btm_pipeline.indicators.fertility.settings import FertilitySettings
from btm_pipeline.indicators.proportion.settings import ProportionSettings


class ModelSettings(FertilitySettings, ProportionSettings):  # type: ignore[misc]
    """The keys of TFR and of proportions together. Each indicator takes its own from it."""
