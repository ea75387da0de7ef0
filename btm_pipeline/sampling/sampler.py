"""Sample a model until it converges or its budget is spent."""

import importlib
import logging
import math
import time

import numpy as np
import xarray as xr
from arviz_base import from_dict
from joblib import cpu_count

from btm_pipeline.models.base import Model
from btm_pipeline.models.programs import program_text
from btm_pipeline.sampling.diagnostics import Diagnostics
from btm_pipeline.sampling.job import Chains, Engine, Job, thinning
from btm_pipeline.sampling.settings import SamplerSettings
from btm_pipeline.sampling.verdict import Verdict

log = logging.getLogger(__name__)

LONGEST = 24
"""No chain grows beyond this many times its first length."""


def sample(
    model: Model, settings: SamplerSettings, progress: str | None = None
) -> tuple[xr.DataTree, Diagnostics]:
    """The posterior as an ArviZ tree, with its diagnostics. ``progress`` labels the bars."""
    engine: Engine = importlib.import_module(f"btm_pipeline.sampling.{settings.engine}").engine
    began = time.perf_counter()
    rng = np.random.default_rng(settings.seed)
    code, data = program_text(model.program), model.stan_data()
    cores = min(settings.chains, settings.cores or cpu_count())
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
        only_divergent = 0
        with engine(job) as first:
            while True:
                chains = first(length)
                verdict = Verdict(model, chains, settings.seed, cores)
                attempts += 1
                finished = verdict.converged or attempts == settings.attempts
                if finished or verdict.divergence >= 2:
                    break
                # Divergences just over the limit may be chance, and get one more check.
                only_divergent += verdict.shortfall == 1
                if only_divergent == 2:
                    break
                if length == longest:
                    finished = verdict.shortfall > 1
                    break
                # A shortfall is a noisy estimate, so the chains grow in modest stages.
                growth = min(max(verdict.shortfall, 1.2), 1.5)
                length = min(math.ceil(length * growth), longest)
                log.info("%s: not converged yet; going on to %d draws", model.spec.name, length)
        gradients += chains.warmup_steps + int(chains.n_steps.sum())
        if not finished:
            accept = 1 - (1 - accept) / 3
            log.info("%s: divergent draws; starting again with smaller steps", model.spec.name)

    parameters, levels = verdict.parameters, verdict.levels
    diagnostics = Diagnostics(
        engine=settings.engine,
        seconds=time.perf_counter() - began,
        divergences=int(chains.diverging.sum()),
        max_rhat=parameters.rhat,
        min_ess_bulk=parameters.ess,
        converged=verdict.converged,
        max_rhat_level=levels.rhat,
        min_ess_level=levels.ess,
        slowest=parameters.slowest,
        iterations=chains.diverging.size,
        gradients=gradients,
        target_accept=accept,
        attempts=attempts,
    )
    return _tree(model, chains), diagnostics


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
