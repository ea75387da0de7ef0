"""A model that is sampled in parts, each with a Stan program of its own."""

from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from btm_pipeline.models.base import Draws, Effort, Model


class Composite(Model):
    """A model whose parts are sampled in turn, and whose draws are then paired in order.

    A part's data may depend on the draws of earlier parts, but nothing flows back, as in a cut
    posterior. Variables and dimensions are stored as ``PART.NAME``.
    """

    @property
    @abstractmethod
    def parts(self) -> dict[str, Model]:
        """The parts by name, in order of sampling. These can simulate; see ``ready`` to sample."""

    @abstractmethod
    def ready(self, part: str, draws: Draws) -> Model:
        """A part with the data that sampling needs, given the ``draws`` of the earlier parts."""

    @abstractmethod
    def identity(self) -> dict[str, Any]:
        """All that decides any part's posterior, with the version of any other Stan program."""

    @cached_property
    def dims(self) -> dict[str, list[str]]:  # type: ignore[override]
        return {
            f"{part}.{name}": [f"{part}.{dim}" for dim in dims]
            for part, model in self.parts.items()
            for name, dims in model.dims.items()
        }

    @cached_property
    def hyperparameters(self) -> tuple[str, ...]:  # type: ignore[override]
        parts = self.parts.items()
        return tuple(f"{part}.{name}" for part, model in parts for name in model.hyperparameters)

    def coords(self) -> dict[str, Any]:
        parts = self.parts.items()
        return {f"{part}.{k}": v for part, model in parts for k, v in model.coords().items()}

    @property
    def effort(self) -> Effort:
        raise TypeError("Each part has its own effort.")

    def stan_data(self) -> dict[str, Any]:
        raise TypeError("Each part has its own data.")

    def initial_values(self, rng: np.random.Generator) -> dict[str, Any]:
        raise TypeError("Each part has its own parameters.")


def draws_of(part: str, draws: Draws) -> Draws:
    """One part's variables among a composite's draws, without the prefix ``PART.``."""
    prefix = f"{part}."
    return {k.removeprefix(prefix): v for k, v in draws.items() if k.startswith(prefix)}
