"""Decide whether chains have converged."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from btm_pipeline.models.base import Model
from btm_pipeline.models.specs import DEFAULTS
from btm_pipeline.sampling.diagnostics import Mixing, mixing
from btm_pipeline.sampling.job import Chains

MAX_DIVERGENT_SHARE = 0.001
PARAMETER_LIMIT = Mixing(rhat=1.05, ess=100)
LEVEL_LIMIT = Mixing(rhat=1.02, ess=400)


@dataclass(frozen=True)
class Verdict:
    """The checks on one set of draws. Each is made when first needed, the cheapest first."""

    model: Model
    chains: Chains
    seed: int
    threads: int

    @cached_property
    def parameters(self) -> Mixing:
        """Of every Stan parameter and transformed parameter."""
        variables = {k: v for k, v in self.chains.variables.items() if k != "log_jacobian"}
        return mixing(variables, self.threads)

    @cached_property
    def levels(self) -> Mixing:
        """Of every area's level in every year, up to the indicator's usual horizon."""
        model = self.model
        kept = {name: self.chains.variables[name] for name in model.dims}
        draws = {name: values.reshape(-1, *values.shape[2:]) for name, values in kept.items()}
        horizon = max(DEFAULTS[model.spec.indicator].horizon, int(model.training["year"].max()))
        levels = model.trajectories(draws, horizon, np.random.default_rng(self.seed)).to_numpy()
        by_chain = levels.reshape(len(self.chains.diverging), -1, *levels.shape[1:])
        return mixing({"level": by_chain}, self.threads)

    @cached_property
    def shortfall(self) -> float:
        """About how many times longer the chains must be, by the first check that fails; else 1."""
        return next((times for times in self._shortfalls() if times > 1), 1.0)

    def _shortfalls(self) -> Iterator[float]:
        shared = {name: self.chains.variables[name] for name in self.model.hyperparameters}
        yield mixing(shared).shortfall(PARAMETER_LIMIT)
        yield self.levels.shortfall(LEVEL_LIMIT)
        yield self.parameters.shortfall(PARAMETER_LIMIT)

    @property
    def divergence(self) -> float:
        """The share of divergent iterations, as a multiple of the limit."""
        return float(self.chains.diverging.mean()) / MAX_DIVERGENT_SHARE

    @property
    def converged(self) -> bool:
        return self.divergence < 1 and self.shortfall == 1
