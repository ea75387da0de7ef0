"""The ``[studies.NAME.model]`` table of TFR."""

from btm_pipeline.models.settings import IndicatorSettings


class FertilitySettings(IndicatorSettings):
    """What a user may change in the models of TFR."""

    revision_error: bool = True
    """Whether ``realtime`` and ``longrun`` expect revisions; false for registered births."""
