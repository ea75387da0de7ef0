"""The ``[studies.NAME.model]`` table of a proportion, of mCPR and of family planning."""

from typing import Annotated, Literal

from pydantic import Field, ValidationInfo, field_validator

from btm_pipeline.contract.indicator import FALLING, Direction
from btm_pipeline.models.settings import IndicatorSettings

Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Year = Annotated[int, Field(ge=1800, le=2300)]


class Priors(IndicatorSettings):
    """Standard deviations of the normal and half-normal priors. The defaults are the paper's."""

    rate_mean: Positive = 5.0
    """World mean of each spline coefficient."""
    rate_sd: Positive = 5.0
    """Spread of a coefficient at each level."""
    level_mean: Positive = 3.0
    """World mean logit level in the reference year."""
    level_sd: Positive = 3.0
    """Spread of that level at each hierarchy level."""
    asymptote_mean: Positive = 3.0
    """World mean of the logit-scaled asymptote."""
    asymptote_sd: Positive = 3.0
    """Spread of the asymptote between areas."""
    tau: Positive = 2.0
    """Size of the yearly innovation of the deviations."""
    source_sd: Positive = 0.1
    """Non-sampling error of each source type."""


class ProportionSettings(IndicatorSettings):
    """What a user may change in the model. ``None`` takes the indicator's own default."""

    asymptote: tuple[float, float] | None = None
    """Range of an area's asymptote: 0.5 to 0.95 for mcpr, 0.5 to 1 for proportion."""
    rate: tuple[Positive, Positive] = (0.01, 0.3)
    """Bounds of the spline coefficients, in logits a year."""
    reference_year: Year | None = None
    """Year in which levels are pooled: 1990 for mcpr, else the median survey year."""
    first_year: Year | None = None
    """First year estimated: 1970 for mcpr, else the first survey's."""
    levels: tuple[Literal["region", "subregion"], ...] = ("region", "subregion")
    """Hierarchy levels between the world and an area."""
    priors: Priors = Priors()

    @property
    def is_falling(self) -> bool:
        """Whether the share falls, so that the model is of the people outside it."""
        return False

    @field_validator("asymptote", "rate")
    @classmethod
    def _is_range(
        cls, bounds: tuple[float, float] | None, info: ValidationInfo
    ) -> tuple[float, float] | None:
        if (
            bounds is not None
            and info.field_name == "asymptote"
            and info.data.get("direction") == FALLING
        ):
            if not 0 <= bounds[0] < bounds[1] < 1:
                raise ValueError("give [low, high] with 0 <= low < high < 1")
        elif bounds is not None and not 0 < bounds[0] < bounds[1] <= 1:
            raise ValueError("give [low, high] with 0 < low < high <= 1")
        return bounds

    @field_validator("levels")
    @classmethod
    def _widest_first(cls, levels: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(level for level in ("region", "subregion") if level in levels)


class _Subject(IndicatorSettings):
    direction: Direction | None = None
    """Whether the share is ``rising``, as by default, or ``falling``."""
    name: str | None = Field(default=None, max_length=200)
    """What the share is called in the report."""


class AnyProportionSettings(ProportionSettings, _Subject):
    """The settings of ``proportion``, which may be of anything. A falling one rests at 0 to 0.5."""

    @property
    def is_falling(self) -> bool:
        return self.direction == FALLING
