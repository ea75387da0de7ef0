"""Hamiltonian Monte Carlo (HMC) with trajectories whose length is chosen in advance.

NUTS ends an iteration at a random point of its trajectory, on average less than half-way along. The
slowest parameters of a world fit move by diffusion, so they gain from using the whole trajectory:
here its end is accepted or rejected. nutpie has no such mode. A whole trajectory can also run as
compiled code, outside Python.
"""

import threading
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np

from btm_pipeline.sampling.density import Variables
from btm_pipeline.sampling.hmc import State, corrected, hmc_step
from btm_pipeline.sampling.job import STATS, Chains, Job, thinning
from btm_pipeline.sampling.leapfrog import Compiled, Exact
from btm_pipeline.sampling.nuts import Tuning
from btm_pipeline.sampling.progress import chain_bars
from btm_pipeline.sampling.thinned import ThinnedDraws, gather

DURATION = (2.5, 7.0)
"""The range of a trajectory's duration at the tuned step. A whitened normal has the period 2 pi."""
SMALLEST_STEPS: tuple[float, ...] = (0.55, 0.3, 0.1)
"""Each step size is a uniform share of the tuned one, from the first of these to 1. Small steps get
through regions of high curvature, and shorten the trajectory rather than raise its cost."""
STUCK = 25
"""After so many rejections in a row, a chain moves on to the next of ``SMALLEST_STEPS`` for good.
As that can happen only twice, the chain still converges to the posterior."""
FEW_PARAMETERS = 200
"""A model this small spends its time in Python, where a second thread only gets in the way."""
STEPS_A_CORRECTION = 4
"""A chain that is thinned at least this much asks for the exact density only once in so many
iterations, at those that may be kept. It costs as much as eight compiled gradients."""


class _Chain:
    """One chain's state, with the statistics of each iteration so far."""

    def __init__(
        self, job: Job, tuning: Tuning, variables: Variables, fast: Compiled | None, index: int
    ) -> None:
        self.exact, self.tuning = Exact(job.code, job.data), tuning
        self.leapfrog, self.shared = fast or self.exact, variables  # `exact` loads only if used.
        self.rng = np.random.default_rng([job.seed, index])
        position = self.leapfrog.at(tuning.points[index])
        self.state = self.checked = State(position, variables.log_density(position.point))
        self.smallest_steps, self.rejections = SMALLEST_STEPS, 0
        self.diverging: list[bool] = []
        self.n_steps: list[int] = []
        self.stats: list[tuple[float, ...]] = []

    def iterate(self, *, is_thinned: bool) -> None:
        """Take one HMC step, of a random step size and length.

        If the chain ``is_thinned``, steps are judged by the leapfrog's own density, and corrected
        together.
        """
        rng, tuning, position = self.rng, self.tuning, self.state.position
        if self.rejections >= STUCK and len(self.smallest_steps) > 1:
            self.smallest_steps, self.rejections = self.smallest_steps[1:], 0
        size = tuning.step_size * rng.uniform(self.smallest_steps[0], 1)
        step = hmc_step(
            self.leapfrog,
            None if is_thinned else self.exact,
            State(position, position.log_density) if is_thinned else self.state,
            stride=size * tuning.scales,
            length=min(int(np.ceil(rng.uniform(*DURATION) / tuning.step_size)), 1023),
            momentum=rng.standard_normal(len(tuning.scales)),
            allowance=rng.exponential(),
        )
        self.state, self.rejections = step.state, 0 if step.accepted else self.rejections + 1
        error = self.checked.error if is_thinned else 0.0
        heights = step.state.log_density + error, step.energy - error
        if is_thinned and len(self.n_steps) % STEPS_A_CORRECTION == 0:
            self.checked = corrected(
                self.shared, self.checked, step.state.position, rng.exponential()
            )
            self.state = self.checked
        self.stats.append((*heights, step.acceptance_rate, size))
        self.diverging.append(step.diverged)
        self.n_steps.append(step.n_steps)


class FixedLength:
    """HMC chains that continue from where NUTS's warm-up left them, each on a thread.

    ``fast`` is the compiled gradient. Without it, stanli's is used.
    """

    def __init__(
        self, job: Job, tuning: Tuning, variables: Variables, fast: Compiled | None = None
    ) -> None:
        self.job, self.tuning, self.variables = job, tuning, variables
        self._chains = [_Chain(job, tuning, variables, fast, index) for index in range(job.chains)]
        self._draws = [ThinnedDraws(variables, job.most_kept) for _ in self._chains]
        self._is_thinned: bool | None = None if fast else False

    def sample(self, iterations: int) -> Chains:
        """Each chain's first ``iterations``, sampling those that are lacking: a ``Sampler``."""
        stop = threading.Event()
        if self._is_thinned is None:  # Thinning only grows, so the first length decides.
            self._is_thinned = thinning(iterations, self.job.most_kept) >= STEPS_A_CORRECTION
        rows = gather(self._draws, iterations)

        def advance(chain: _Chain, draws: ThinnedDraws) -> None:
            while (done := len(chain.n_steps)) < iterations and not stop.is_set():
                with np.errstate(all="ignore"):
                    chain.iterate(is_thinned=bool(self._is_thinned))
                draws.add(done, chain.state.position.point, iterations)

        bars = chain_bars(self.job.progress, self.job.chains, iterations)
        threads = self.job.cores if len(self.tuning.scales) > FEW_PARAMETERS else 1
        with ThreadPoolExecutor(threads) as pool, bars as show:
            try:
                work = zip(self._chains, self._draws, strict=True)
                running = unfinished = [pool.submit(advance, chain, draws) for chain, draws in work]
                while unfinished:
                    unfinished = list(wait(running, timeout=0.2).not_done)
                    show([len(chain.n_steps) for chain in self._chains])
            finally:
                stop.set()
        for future in running:
            future.result()
        stats = np.array([chain.stats[:iterations] for chain in self._chains])
        return Chains(
            self.variables.split(rows),
            np.array([chain.diverging[:iterations] for chain in self._chains]),
            np.array([chain.n_steps[:iterations] for chain in self._chains]),
            self.tuning.gradients,
            dict(zip(STATS, np.moveaxis(stats, 2, 0), strict=True)),
        )
