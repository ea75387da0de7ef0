"""Hamiltonian Monte Carlo with trajectories of a set length, for the models of surveys.

NUTS ends an iteration at a random point of its trajectory, on average less than half-way along.
The slowest parameters of a world fit move by diffusion, so they gain from using the whole
trajectory: here its end is accepted or rejected (Neal 2011, "MCMC using Hamiltonian dynamics").
nutpie has no such mode. A whole trajectory can also run as compiled code, outside Python.

A long chain now and then meets a place far stiffer than any in its warm-up. It gets through by
delayed rejection: a second proposal, with finer steps, where the first one diverged.
"""

import threading
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple

import numpy as np

from btm_pipeline.sampling.density import Variables
from btm_pipeline.sampling.job import Chains, Job
from btm_pipeline.sampling.kept import Kept, gather
from btm_pipeline.sampling.leapfrog import Compiled, Exact, Place, energy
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


class _End(NamedTuple):
    place: Place
    log_density: float
    momentum: np.ndarray
    error: float

    @property
    def diverged(self) -> bool:
        return not self.error < DIVERGENT_ENERGY  # true for NaN


class _Chain:
    def __init__(self, job: Job, tuning: Tuning, fast: Compiled | None, index: int) -> None:
        self.exact, self.tuning = Exact(job.code, job.data), tuning
        self.leapfrog = fast or self.exact
        self.rng = np.random.default_rng([job.seed, index])
        self.place = self.leapfrog.place(tuning.points[index])
        self.log_density = self.exact.place(self.place.point).log_density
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
        end = self._follow(self.place, self.log_density, momentum, step, length)
        if retried := end.diverged:
            end = self._follow(self.place, self.log_density, momentum, step / FINER, length * FINER)
        accepted = end.error < self.rng.exponential()
        if accepted and retried:
            # The move is reversible only if the way back would have been run again as well.
            back = self._follow(end.place, end.log_density, -end.momentum, step, length)
            accepted = back.diverged
        self.rejections = 0 if accepted else self.rejections + 1
        if accepted:
            self.place, self.log_density = end.place, end.log_density
        self.diverging.append(end.diverged)

    def _follow(
        self, start: Place, log_density: float, momentum: np.ndarray, step: float, length: int
    ) -> _End:
        """The steps may be rough, but the energy error is by stanli's density at both ends."""
        stride = step * self.tuning.scales
        place, last_momentum, peak = self.leapfrog.follow(start, momentum, stride, length)
        self.n_steps[-1] += length
        if not peak - energy(start.log_density, momentum) < DIVERGENT_ENERGY:
            return _End(place, -np.inf, last_momentum, np.inf)
        exact = self.exact.place(place.point).log_density
        error = energy(exact, last_momentum) - energy(log_density, momentum)
        return _End(place, exact, last_momentum, error)


class FixedLength:
    """Chains that go on from a tuning."""

    def __init__(
        self, job: Job, tuning: Tuning, variables: Variables, fast: Compiled | None = None
    ) -> None:
        self.job, self.tuning, self.variables = job, tuning, variables
        self._chains = [_Chain(job, tuning, fast, index) for index in range(job.chains)]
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
