"""The ``[studies.NAME.model]`` tables of life expectancy and of a rate."""

from pydantic import Field

from btm_pipeline.contract.indicator import Direction
from btm_pipeline.models.settings import IndicatorSettings


class SeriesSettings(IndicatorSettings):
    """What a user may change in the model of any series."""

    revision_error: bool = True
    """Whether a projection allows for an error in the last value, which a later edition mends."""


class RateSettings(SeriesSettings):
    """What a user may change for a rate. ``None`` takes what the file says or shows."""

    direction: Direction | None = None
    """Whether the transition is ``falling`` or ``rising``."""
    floor: float = Field(default=0, ge=0, allow_inf_nan=False)
    """The level that the rate never reaches, in its own unit."""
    unit: str | None = Field(default=None, max_length=80)
    """The words that follow a level, such as ``per 1,000 live births``."""
    name: str | None = Field(default=None, max_length=200)
    """What the rate is called in the report."""
    decimals: int | None = Field(default=None, ge=0, le=6)
    """The decimals with which the report writes a level."""
