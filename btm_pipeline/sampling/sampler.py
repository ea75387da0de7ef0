"""Sample a model until it converges or its budget is spent."""

import importlib
import logging
import math
import os
import time
from dataclasses import dataclass

import numpy as np
import xarray as xr
from arviz_base import from_dict

from btm_pipeline.models.base import Model
from btm_pipeline.models.programs import program_text
from btm_pipeline.models.specs import DEFAULTS
from btm_pipeline.sampling.diagnostics import (
    LEVEL_LIMIT,
    MAX_DIVERGENT_SHARE,
    PARAMETER_LIMIT,
    Diagnostics,
    Mixing,
    mixing,
)
from btm_pipeline.sampling.job import Chains, Engine, Job, thinning
from btm_pipeline.sampling.settings import SamplerSettings

log = logging.getLogger(__name__)

LONGEST = 12
"""No chain grows beyond this many times its first length."""


@dataclass(frozen=True)
class _Verdict:
    parameters: Mixing
    levels: Mixing
    divergent_share: float

    @property
    def shortfall(self) -> float:
        return max(self.parameters.shortfall(PARAMETER_LIMIT), self.levels.shortfall(LEVEL_LIMIT))

    @property
    def converged(self) -> bool:
        return self.shortfall <= 1 and self.divergent_share < MAX_DIVERGENT_SHARE

    @property
    def needs_smaller_steps(self) -> bool:
        """A share of divergences near the limit may be chance, which more draws will settle."""
        return self.divergent_share >= 2 * MAX_DIVERGENT_SHARE


def sample(
    model: Model, settings: SamplerSettings, progress: str | None = None
) -> tuple[xr.DataTree, Diagnostics]:
    """The posterior as an ArviZ tree, with its diagnostics. ``progress`` labels the bars."""
    engine: Engine = importlib.import_module(f"btm_pipeline.sampling.{settings.engine}").engine
    began = time.perf_counter()
    rng = np.random.default_rng(settings.seed)
    code, data = program_text(model.program), model.stan_data()
    cores = min(settings.chains, settings.cores or os.cpu_count() or 1)
    length = settings.draws or model.effort.draws
    longest = LONGEST * length
    accept = settings.target_accept or model.effort.target_accept
    attempts = gradients = 0
    finished = False
    while not finished:
        job = Job(
            code,
            data,
            model.initial_values,
            chains=settings.chains,
            seed=int(rng.integers(2**31)),
            cores=cores,
            warmup=settings.warmup or model.effort.warmup,
            most_draws=longest,
            target_accept=accept,
            progress=progress,
        )
        with engine(job) as first:
            while True:
                chains = first(length)
                verdict = _judge(model, chains, settings.seed, cores)
                attempts += 1
                finished = verdict.converged or attempts == settings.attempts
                if finished or verdict.needs_smaller_steps:
                    break
                if length == longest:
                    finished = verdict.shortfall > 1
                    break
                growth = min(max(1.15 * verdict.shortfall, 1.4), 2)
                length = min(math.ceil(length * growth), longest)
                log.info("%s: not converged yet; going on to %d draws", model.spec.name, length)
        gradients += chains.warmup_steps + int(chains.n_steps.sum())
        if not finished:
            accept = 1 - (1 - accept) / 3
            log.info("%s: divergent draws; starting again with smaller steps", model.spec.name)

    diagnostics = Diagnostics(
        engine=settings.engine,
        seconds=time.perf_counter() - began,
        divergences=int(chains.diverging.sum()),
        max_rhat=verdict.parameters.rhat,
        min_ess_bulk=verdict.parameters.ess,
        converged=verdict.converged,
        max_rhat_level=verdict.levels.rhat,
        min_ess_level=verdict.levels.ess,
        slowest=verdict.parameters.slowest,
        iterations=chains.diverging.size,
        gradients=gradients,
        target_accept=accept,
        attempts=attempts,
    )
    return _tree(model, chains), diagnostics


def _judge(model: Model, chains: Chains, seed: int, threads: int) -> _Verdict:
    """Check every Stan variable, and every level up to the indicator's usual horizon."""
    kept = {name: chains.variables[name] for name in model.dims}
    draws = {name: values.reshape(-1, *values.shape[2:]) for name, values in kept.items()}
    horizon = max(DEFAULTS[model.spec.indicator].horizon, int(model.training["year"].max()))
    levels = model.trajectories(draws, horizon, np.random.default_rng(seed)).to_numpy()
    by_chain = levels.reshape(len(chains.diverging), -1, *levels.shape[1:])
    return _Verdict(
        mixing({k: v for k, v in chains.variables.items() if k != "log_jacobian"}, threads),
        mixing({"level": by_chain}, threads),
        float(chains.diverging.mean()),
    )


def _tree(model: Model, chains: Chains) -> xr.DataTree:
    """A kept draw is marked as diverging if any iteration that it stands for was."""
    iterations = chains.diverging.shape[1]
    kept = np.arange(0, iterations, thinning(iterations))
    groups = {
        "posterior": {name: chains.variables[name].copy() for name in model.dims},
        "sample_stats": {
            "diverging": np.logical_or.reduceat(chains.diverging, kept, axis=1),
            "n_steps": np.add.reduceat(chains.n_steps.astype(int), kept, axis=1),
        },
    }
    coords = {name: list(labels) for name, labels in model.coords().items()}
    return from_dict(groups, coords=coords, dims=model.dims)
