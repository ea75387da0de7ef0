"""Decide whether chains have converged."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from btm_pipeline.models.base import Model
from btm_pipeline.sampling.diagnostics import Mixing, mixing, tail_ess, too_few, worst_elements
from btm_pipeline.sampling.job import Chains
from btm_pipeline.sampling.ranking import bulk_scores, tail_scores

MAX_DIVERGENT_SHARE = 0.001
PARAMETER_LIMIT = Mixing(rhat=1.05, ess=100)
LEVEL_LIMIT = Mixing(rhat=1.02, ess=400)
LEAST_TAIL_ESS = 200
RULE = (
    f"A fit has converged if under {MAX_DIVERGENT_SHARE:.1%} of its draws diverge, every "
    f"parameter has R-hat at most {PARAMETER_LIMIT.rhat} and a bulk effective sample size "
    f"(ESS) of at least {PARAMETER_LIMIT.ess}, and every reported level has at most "
    f"{LEVEL_LIMIT.rhat}, at least {LEVEL_LIMIT.ess}, and a tail ESS of at least {LEAST_TAIL_ESS}."
)


class _Suspects(NamedTuple):
    """Draws (chain, draw, level): each area's first and last, and the worst in bulk and tails."""

    ends: np.ndarray
    bulk: np.ndarray
    tails: np.ndarray


@dataclass(frozen=True)
class Convergence:
    """``RULE`` applied to one set of chains. Each check is made when needed, the cheapest first.

    ``seed`` is for simulating the levels, and ``threads`` for ranking the variables.
    """

    model: Model
    chains: Chains
    seed: int
    threads: int

    @cached_property
    def not_finite(self) -> list[str]:
        """The Stan variables that have a NaN or an infinity among their draws."""
        return [name for name, v in self.chains.variables.items() if not np.isfinite(v).all()]

    @cached_property
    def parameters(self) -> Mixing:
        """The worst R-hat and bulk ESS among Stan's parameters and transformed parameters."""
        variables = {k: v for k, v in self.chains.variables.items() if k != "log_jacobian"}
        return mixing(variables, self.threads)

    @cached_property
    def levels(self) -> Mixing:
        """The worst R-hat and bulk ESS among all areas' levels, up to the default horizon."""
        if self.not_finite:  # nothing can be simulated from such draws
            return Mixing(np.inf, 0.0)
        return mixing({"level": self._suspects.bulk}, self.threads)

    @cached_property
    def level_tails(self) -> float:
        """The smallest tail ESS among the levels."""
        return 0.0 if self.not_finite else tail_ess(self._suspects.tails, self.threads)

    @cached_property
    def _suspects(self) -> _Suspects:
        """The levels that may mix worst, from one pass over all of them."""
        found = [
            (
                block[:, :, :, [0, -1]].reshape(*block.shape[:2], -1),
                worst_elements(block, bulk_scores, self.threads),
                worst_elements(block, tail_scores, self.threads),
            )
            for block in self.level_blocks()
        ]
        return _Suspects(*(np.concatenate(each, axis=2) for each in zip(*found, strict=True)))

    def level_blocks(self) -> Iterator[np.ndarray]:
        """Simulated levels (chain, draw, area, year, ...), for a block of areas at a time."""
        model = self.model
        stored = {name: self.chains.variables[name] for name in model.dims}
        draws = {name: values.reshape(-1, *values.shape[2:]) for name, values in stored.items()}
        horizon = max(model.indicator.omitted.horizon, int(model.training["year"].max()))
        last = model.training.groupby("area")["year"].max().to_xarray()
        for levels in model.blocks(draws, horizon, np.random.default_rng(self.seed)):
            # Where a series has not begun, or has a gap, there are no draws to judge.
            past = levels["year"] < last.reindex_like(levels)
            absent = levels.reduce(np.fmax.reduce, "draw").isnull() & past
            values = (levels.where(~absent, 0) if absent.any() else levels).to_numpy()
            yield values.reshape(len(self.chains.diverging), -1, *values.shape[1:])

    @cached_property
    def shortfall(self) -> float:
        """About how many times longer the chains must be, by the first check that fails; else 1."""
        return next((times for times in self._shortfalls() if times > 1), 1.0)

    @cached_property
    def shared_shortfall(self) -> float:
        """The same, by the parameters that all areas share alone. It is at most 1 if they pass."""
        shared = {name: self.chains.variables[name] for name in self.model.hyperparameters}
        return mixing(shared).shortfall(PARAMETER_LIMIT)

    def _shortfalls(self) -> Iterator[float]:
        yield self.shared_shortfall
        if not self.not_finite:  # The first and last years lie furthest from the data.
            yield mixing({"level": self._suspects.ends}).shortfall(LEVEL_LIMIT)
        yield self.levels.shortfall(LEVEL_LIMIT)
        yield too_few(self.level_tails, LEAST_TAIL_ESS)
        yield self.parameters.shortfall(PARAMETER_LIMIT)

    @property
    def divergence(self) -> float:
        """The share of divergent iterations, as a multiple of the limit."""
        return float(self.chains.diverging.mean()) / MAX_DIVERGENT_SHARE

    @property
    def converged(self) -> bool:
        """Whether the chains pass every check."""
        return self.divergence < 1 and self.shortfall == 1
