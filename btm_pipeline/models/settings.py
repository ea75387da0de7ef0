"""The ``[studies.NAME.model]`` table: what a user may change in a model."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Year = Annotated[int, Field(ge=1800, le=2300)]


class Priors(BaseModel):
    """Standard deviations of the normal and half-normal priors. The defaults are the paper's."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    rate_mean: Positive = Field(default=5.0, description="World mean of each spline coefficient")
    rate_sd: Positive = Field(default=5.0, description="Spread of a coefficient at each level")
    level_mean: Positive = Field(
        default=3.0, description="World mean logit level in the reference year"
    )
    level_sd: Positive = Field(
        default=3.0, description="Spread of that level at each hierarchy level"
    )
    asymptote_mean: Positive = Field(
        default=3.0, description="World mean of the logit-scaled asymptote"
    )
    asymptote_sd: Positive = Field(default=3.0, description="Spread of the asymptote between areas")
    tau: Positive = Field(
        default=2.0, description="Size of the yearly innovation of the deviations"
    )
    source_sd: Positive = Field(default=0.1, description="Non-sampling error of each source type")


class ModelSettings(BaseModel):
    """Settings of the ``mcpr`` and ``proportion`` models, and ``revision_error`` for TFR."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    asymptote: tuple[float, float] | None = Field(
        default=None,
        description="Range of an area's asymptote: 0.5 to 0.95 for mcpr, 0.5 to 1 for proportion",
    )
    rate: tuple[Positive, Positive] = Field(
        default=(0.01, 0.3), description="Bounds of the spline coefficients, in logits a year"
    )
    reference_year: Year | None = Field(
        default=None,
        description="Year in which levels are pooled: 1990 for mcpr, else the median survey year",
    )
    first_year: Year | None = Field(
        default=None, description="First year estimated: 1970 for mcpr, else the first survey's"
    )
    levels: tuple[Literal["region", "subregion"], ...] = Field(
        default=("region", "subregion"),
        description="Hierarchy levels between the world and an area",
    )
    priors: Priors = Priors()
    revision_error: bool = Field(
        default=True,
        description="Whether `realtime` expects revisions of TFR; false for registered births",
    )

    @field_validator("asymptote", "rate")
    @classmethod
    def _is_range(cls, bounds: tuple[float, float] | None) -> tuple[float, float] | None:
        if bounds is not None and not 0 < bounds[0] < bounds[1] <= 1:
            raise ValueError("give [low, high] with 0 < low < high <= 1")
        return bounds

    @field_validator("levels")
    @classmethod
    def _widest_first(cls, levels: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(level for level in ("region", "subregion") if level in levels)
