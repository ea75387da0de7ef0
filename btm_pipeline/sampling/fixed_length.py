"""Hamiltonian Monte Carlo with trajectories of a set length, for large models.

NUTS ends an iteration at a random point of its trajectory, on average less than half-way along.
The slowest parameters of a world fit move by diffusion, so they gain from using the whole
trajectory: here its end is accepted or rejected (Neal 2011, "MCMC using Hamiltonian dynamics").
nutpie has no such mode. NUTS copes better with the uneven geometry of small problems.
"""

import threading
from concurrent.futures import ThreadPoolExecutor, wait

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


class _Chain:
    def __init__(self, job: Job, tuning: Tuning, index: int) -> None:
        self.density, self.tuning = load_density(job.code, job.data), tuning
        self.rng = np.random.default_rng([job.seed, index])
        self.point = tuning.points[index]
        self.log_density, self.gradient = self.density.log_prob_grad(self.point)
        self.smallest_steps, self.rejections = list(SMALLEST_STEPS), 0
        self.diverging: list[bool] = []
        self.n_steps: list[int] = []

    def iterate(self) -> None:
        if self.rejections >= STUCK and len(self.smallest_steps) > 1:
            self.smallest_steps, self.rejections = self.smallest_steps[1:], 0
        step = self.tuning.step_size * self.rng.uniform(self.smallest_steps[0], 1)
        length = min(int(np.ceil(self.rng.uniform(*DURATION) / self.tuning.step_size)), 1023)
        stride = step * self.tuning.scales
        half_stride = stride / 2
        momentum = self.rng.standard_normal(len(stride))
        start = _energy(self.log_density, momentum)
        point, kick, taken, error = self.point, half_stride * self.gradient, 0, 0.0
        while taken < length and error < DIVERGENT_ENERGY:
            momentum += kick
            point = point + stride * momentum
            log_density, gradient = gradient_or_rejection(self.density, point)
            kick = half_stride * gradient
            momentum += kick
            taken, error = taken + 1, _energy(log_density, momentum) - start
        accepted = error < self.rng.exponential()  # false for NaN
        self.rejections = 0 if accepted else self.rejections + 1
        if accepted:
            self.point, self.log_density, self.gradient = point, log_density, gradient
        self.n_steps.append(taken)
        self.diverging.append(not error < DIVERGENT_ENERGY)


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
                    kept.add(done, chain.point, iterations)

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
