"""The one class of model settings that all indicators shared. It needs no numerical library."""

from pydantic import create_model

from btm_pipeline.indicators.fertility.settings import FertilitySettings
from btm_pipeline.indicators.proportion.settings import ProportionSettings

ModelSettings = create_model("ModelSettings", __base__=(FertilitySettings, ProportionSettings))
"""The keys of TFR and of proportions together. Each indicator takes its own from it."""
