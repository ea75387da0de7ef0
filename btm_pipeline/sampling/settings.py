"""The ``[sampler]`` table of ``btm.toml``."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field


class SamplerSettings(BaseModel):
    """How a posterior is sampled. Where a value is None, each model has its own default."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    engine: Literal["embedded", "cmdstan"] = "embedded"
    seed: int = Field(default=1, ge=0, lt=2**31)
    chains: int = Field(default=2, ge=2, le=32)
    cores: int | None = Field(
        default=None, ge=1, description="Most chains at work at once; does not change the draws"
    )
    warmup: int | None = Field(default=None, ge=20, description="Tuning iterations of each chain")
    draws: int | None = Field(
        default=None, ge=10, description="Draws of each chain before convergence is first checked"
    )
    target_accept: float | None = Field(default=None, gt=0.5, lt=1)
    attempts: int = Field(
        default=16,
        ge=1,
        le=30,
        description="Convergence checks allowed; each failure brings more draws or smaller steps",
    )

    @property
    def drawing(self) -> dict[str, object]:
        """The settings that change the draws and are not at their defaults, for a fit's key.

        ``attempts`` is left out because it only says how long to go on drawing.
        """
        return self.model_dump(exclude={"cores", "attempts"}, exclude_defaults=True)
