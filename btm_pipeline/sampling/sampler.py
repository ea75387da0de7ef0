"""Sample a model until it converges or its budget is spent."""

import logging
import math
import time
from functools import partial

import numpy as np
import xarray as xr

from btm_pipeline.models.base import Model
from btm_pipeline.models.composite import Composite
from btm_pipeline.models.programs import program_text
from btm_pipeline.sampling.convergence import Convergence
from btm_pipeline.sampling.diagnostics import Diagnostics
from btm_pipeline.sampling.in_parts import sample_in_parts
from btm_pipeline.sampling.job import MOST_KEPT, Chains, Engine, Job, Sampler, thinning
from btm_pipeline.sampling.settings import SamplerSettings
from btm_pipeline.sampling.slow_areas import finish, slow_areas

log = logging.getLogger(__name__)

LONGEST = 24
"""No chain grows beyond this many times its first length."""
GRADIENTS_A_DRAW = 1000
"""No further attempt is begun once chains have spent this many times their first length."""


def sample(
    model: Model, settings: SamplerSettings, progress: str | None = None
) -> tuple[xr.DataTree, Diagnostics]:
    """The posterior as an ArviZ tree, with its diagnostics. ``progress`` labels the bars."""
    if isinstance(model, Composite):

        def sample_part(name: str, part: Model, seed: int) -> tuple[xr.DataTree, Diagnostics]:
            label = progress and f"{progress}: {name}"
            return sample(part, settings.model_copy(update={"seed": seed}), label)

        return sample_in_parts(model, settings, sample_part)
    began = time.perf_counter()
    for caution in model.cautions():
        log.warning("%s", caution)
    search = _Search(model, settings)
    convergence = search.run(progress)
    parameters, levels, chains = convergence.parameters, convergence.levels, convergence.chains
    diagnostics = Diagnostics(
        engine=settings.engine,
        seconds=time.perf_counter() - began,
        divergences=int(chains.diverging.sum()),
        max_rhat=parameters.rhat,
        min_ess_bulk=parameters.ess,
        converged=convergence.converged,
        max_rhat_level=levels.rhat,
        min_ess_level=levels.ess,
        slowest=parameters.slowest,
        iterations=chains.diverging.size,
        gradients=search.gradients,
        target_accept=search.accept,
        attempts=search.attempts,
        min_ess_tail_level=convergence.level_tails,
    )
    del convergence  # and with it the simulated levels
    return _tree(model, chains, search.most_kept), diagnostics


class _Search:
    """The search for convergence: slow chains go on for longer, divergent ones start again."""

    def __init__(self, model: Model, settings: SamplerSettings) -> None:
        from joblib import cpu_count

        self.model, self.settings = model, settings
        self.cores = min(settings.chains, settings.cores or cpu_count())
        self.length = settings.draws or model.effort.draws
        self.most_kept = MOST_KEPT // 2 if model.effort.large and not settings.draws else MOST_KEPT
        self.most_kept = (not settings.draws and model.effort.most_kept) or self.most_kept
        self.longest = LONGEST * self.length
        self.most_gradients = GRADIENTS_A_DRAW * self.length * settings.chains
        self.accept = settings.target_accept or model.effort.target_accept
        self.attempts = self.gradients = 0

    def run(self, progress: str | None) -> Convergence:
        from btm_pipeline.sampling.density import SharedData  # These load stanli.
        from btm_pipeline.sampling.starts import far_apart

        model, settings = self.model, self.settings
        engine = _engine(settings)
        rng = np.random.default_rng(settings.seed)
        code, data = program_text(model.program), SharedData(model.stan_data())
        starts = far_apart(code, data, model.initial_values)
        while True:
            job = Job(
                code,
                data,
                starts,
                chains=settings.chains,
                seed=int(rng.integers(2**31)),
                cores=self.cores,
                warmup=settings.warmup or model.effort.warmup,
                most_draws=self.longest,
                target_accept=self.accept,
                progress=progress,
                fixed_length=model.effort.fixed_length,
                most_kept=self.most_kept,
                brief=model.effort.brief,
            )
            with engine(job) as first:
                convergence = self._lengthen(first)
            if convergence.not_finite:  # a fault of the model, which no more sampling would mend
                names = ", ".join(convergence.not_finite)
                log.warning("%s: some draws of %s are not finite.", model.spec.name, names)
            if convergence.not_finite or convergence.divergence < 1 or self._spent:
                return convergence
            self.accept = 1 - (1 - self.accept) / 3
            log.info("%s: divergent draws; starting again with smaller steps", model.spec.name)

    def _lengthen(self, first: Sampler) -> Convergence:
        """Go on until the chains converge, or until more draws are not the answer."""
        earlier, only_divergent = self.gradients, 0
        finished: list[int] = []
        while True:
            chains = first(self.length)
            convergence = self._judged(chains, finished)
            self.attempts += 1
            self.gradients = earlier + chains.warmup_steps + int(chains.n_steps.sum())
            if convergence.not_finite or convergence.divergence >= 2 or convergence.converged:
                return convergence
            # Divergences just over the limit may be chance, and get one more check.
            if convergence.shortfall == 1:
                only_divergent += 1
            if only_divergent == 2 or self.length == self.longest or self._spent:
                return convergence
            # A shortfall is a noisy estimate, so the chains grow in modest stages.
            growth = min(max(convergence.shortfall, 1.2), 1.5)
            self.length = min(math.ceil(self.length * growth), self.longest)
            log.info(
                "%s: not converged yet; going on to %d draws", self.model.spec.name, self.length
            )
            del chains, convergence  # or two sets of draws would be held at once

    def _judged(self, chains: Chains, finished: list[int]) -> Convergence:
        """Judge the chains, once any few slow areas have been finished. Those join ``finished``."""
        judge = partial(Convergence, self.model, chains, self.settings.seed, self.cores)
        rng = np.random.default_rng([self.settings.seed, 4, self.attempts])
        finish(self.model, chains, finished, rng)  # Their later draws are as slow as the first.
        found = judge()
        if not self.model.effort.local_moves or found.not_finite or found.divergence >= 1:
            return found
        if found.shared_shortfall > 1 or found.converged:
            return found
        if not (slow := [area for area in slow_areas(found) if area not in finished]):
            return found
        log.info("%s: finishing %d slow area(s) by themselves", self.model.spec.name, len(slow))
        finish(self.model, chains, slow, rng)
        finished += slow
        return judge()

    @property
    def _spent(self) -> bool:
        return self.attempts == self.settings.attempts or self.gradients >= self.most_gradients


def _tree(model: Model, chains: Chains, most_kept: int) -> xr.DataTree:
    """The chains as an ArviZ tree, with only the variables that the model stores.

    A kept draw is marked as diverging if any iteration that it stands for was.
    """
    from arviz_base import from_dict  # It brings in Matplotlib, which reading results can spare.

    iterations = chains.diverging.shape[1]
    kept = np.arange(0, iterations, thinning(iterations, most_kept))
    groups = {
        "posterior": {name: chains.variables[name].copy() for name in model.dims},
        "sample_stats": {
            "diverging": np.logical_or.reduceat(chains.diverging, kept, axis=1),
            "n_steps": np.add.reduceat(chains.n_steps.astype(int), kept, axis=1),
            **{name: values[:, kept] for name, values in chains.stats.items()},
        },
    }
    coords = {name: list(labels) for name, labels in model.coords().items()}
    return from_dict(groups, coords=coords, dims=model.dims)


def _engine(settings: SamplerSettings) -> Engine:
    """The engine that the settings name. Each is slow to import, so only that one is."""
    if settings.engine == "cmdstan":
        from btm_pipeline.sampling.cmdstan import engine
    else:
        from btm_pipeline.sampling.embedded import engine
    return engine
