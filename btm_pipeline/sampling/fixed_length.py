"""Hamiltonian Monte Carlo with trajectories of a set length, for large models.

NUTS ends an iteration at a random point of its trajectory, on average less than half-way along.
The slowest parameters of a world fit move by diffusion, so they gain from using the whole
trajectory: here its end is accepted or rejected (Neal 2011, "MCMC using Hamiltonian dynamics").
nutpie has no such mode. NUTS copes better with the uneven geometry of small problems.

A long chain now and then meets a place far stiffer than any in its warm-up. It gets through by
delayed rejection: a second proposal, with finer steps, where the first one diverged.
"""

import threading
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple

import numpy as np

from btm_pipeline.sampling.density import Variables, gradient_or_rejection, load_density
from btm_pipeline.sampling.job import Chains, Job
from btm_pipeline.sampling.kept import Kept, gather
from btm_pipeline.sampling.nuts import Tuning
from btm_pipeline.sampling.progress import chain_bars

DURATION = (2.5, 7.0)
"""The range of a trajectory's duration at the tuned step. A whitened normal has the period 2 pi."""
SMALLEST_STEPS = (0.55, 0.3, 0.1)
"""A step is a random share of the tuned one, from the first of these to 1. Small steps get
through stiff places, and shorten the trajectory rather than raise its cost."""
STUCK = 25
"""After so many rejections in a row, a chain has met a place too stiff for its steps, and takes
the next lower bound for good. As that can happen only twice, the posterior is still its limit."""
DIVERGENT_ENERGY = 1000
"""The energy error beyond which Stan and nutpie call a trajectory divergent."""
FINER = 4
"""A divergent trajectory is run again, for the same duration, with steps this many times smaller.
Only if that diverges too does the iteration count as divergent."""


class _Place(NamedTuple):
    point: np.ndarray
    log_density: float
    gradient: np.ndarray


class _End(NamedTuple):
    place: _Place
    momentum: np.ndarray
    error: float

    @property
    def diverged(self) -> bool:
        return not self.error < DIVERGENT_ENERGY  # true for NaN


class _Chain:
    def __init__(self, job: Job, tuning: Tuning, index: int) -> None:
        self.density, self.tuning = load_density(job.code, job.data), tuning
        self.rng = np.random.default_rng([job.seed, index])
        point = tuning.points[index]
        self.place = _Place(point, *self.density.log_prob_grad(point))
        self.smallest_steps, self.rejections = list(SMALLEST_STEPS), 0
        self.diverging: list[bool] = []
        self.n_steps: list[int] = []

    def iterate(self) -> None:
        if self.rejections >= STUCK and len(self.smallest_steps) > 1:
            self.smallest_steps, self.rejections = self.smallest_steps[1:], 0
        step = self.tuning.step_size * self.rng.uniform(self.smallest_steps[0], 1)
        length = min(int(np.ceil(self.rng.uniform(*DURATION) / self.tuning.step_size)), 1023)
        momentum = self.rng.standard_normal(len(self.tuning.scales))
        self.n_steps.append(0)
        end = self._follow(self.place, momentum, step, length)
        if retried := end.diverged:
            end = self._follow(self.place, momentum, step / FINER, length * FINER)
        accepted = end.error < self.rng.exponential()
        if accepted and retried:
            # The move is reversible only if the way back would have been run again as well.
            accepted = self._follow(end.place, -end.momentum, step, length).diverged
        self.rejections = 0 if accepted else self.rejections + 1
        self.place = end.place if accepted else self.place
        self.diverging.append(end.diverged)

    def _follow(self, place: _Place, momentum: np.ndarray, step: float, length: int) -> _End:
        """Take leapfrog steps, stopping early at a divergence."""
        stride = step * self.tuning.scales
        half_stride, start = stride / 2, _energy(place.log_density, momentum)
        end, kick = _End(place, momentum, 0), half_stride * place.gradient
        for _ in range(length):
            momentum = momentum + kick
            point = place.point + stride * momentum
            place = _Place(point, *gradient_or_rejection(self.density, point))
            kick = half_stride * place.gradient
            momentum += kick
            self.n_steps[-1] += 1
            end = _End(place, momentum, _energy(place.log_density, momentum) - start)
            if end.diverged:
                break
        return end


def _energy(log_density: float, momentum: np.ndarray) -> float:
    # Not the dot product, whose rounding can depend on BLAS's number of threads.
    return float(np.einsum("i,i", momentum, momentum)) / 2 - log_density


class FixedLength:
    """Chains that go on from a tuning."""

    def __init__(self, job: Job, tuning: Tuning, variables: Variables) -> None:
        self.job, self.tuning, self.variables = job, tuning, variables
        self._chains = [_Chain(job, tuning, index) for index in range(job.chains)]
        self._kept = [Kept(variables) for _ in self._chains]

    def sample(self, iterations: int) -> Chains:
        stop, recording = threading.Event(), threading.Lock()

        def advance(chain: _Chain, kept: Kept) -> None:
            while (done := len(chain.n_steps)) < iterations and not stop.is_set():
                with np.errstate(all="ignore"):
                    chain.iterate()
                with recording:
                    kept.add(done, chain.place.point, iterations)

        bars = chain_bars(self.job.progress, self.job.chains, iterations)
        with ThreadPoolExecutor(self.job.cores) as pool, bars as show:
            try:
                running = list(
                    map(pool.submit, [advance] * self.job.chains, self._chains, self._kept)
                )
                while True:
                    unfinished = wait(running, timeout=0.2).not_done
                    show([len(chain.n_steps) for chain in self._chains])
                    if not unfinished:
                        break
            finally:
                stop.set()
        for future in running:
            future.result()
        return Chains(
            self.variables.split(gather(self._kept, iterations)),
            np.array([chain.diverging[:iterations] for chain in self._chains]),
            np.array([chain.n_steps[:iterations] for chain in self._chains]),
            self.tuning.gradients,
        )
