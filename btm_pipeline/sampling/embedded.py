"""The default engine: stanli's gradients under nutpie's NUTS, one thread a chain.

Chains run up to the iteration asked for and wait there. Asking for more resumes them, so the
draws depend on the seed alone and never on timing.
"""

import ctypes
import itertools
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np

from btm_pipeline.errors import BtmError
from btm_pipeline.sampling.density import Variables, load_density
from btm_pipeline.sampling.job import Chains, Job, Sampler, thinning
from btm_pipeline.sampling.progress import chain_bars

with warnings.catch_warnings():
    warnings.simplefilter("ignore", FutureWarning)  # ArviZ announces its next version on import
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc


class _Run:
    def __init__(self, job: Job) -> None:
        self.job = job
        self.variables = Variables(job.code, job.data)
        self.rows: list[dict[int, np.ndarray]] = [{} for _ in range(job.chains)]
        self.done = [0] * job.chains
        self.slots = itertools.count()
        self.wanted = 0
        self.closed = False
        self.gate = threading.Condition()
        crowded = job.cores < job.chains
        self.core = threading.Semaphore(job.cores) if crowded else nullcontext()
        self.nuts: Any = None

    def start(self) -> None:
        job, density = self.job, load_density(self.job.code, self.job.data)

        def initial_point(seed: int) -> np.ndarray:
            with self.gate:
                return density.unconstrain(job.initial_values(np.random.default_rng(seed)))

        model = from_pyfunc(
            density.n_unconstrained,
            self._make_gradient,
            self._make_recorder,
            [np.dtype("float64")],
            [(1,)],
            ["slot"],
            make_initial_point_fn=initial_point,
        )
        self.nuts = nutpie.sample(
            model,
            tune=job.warmup,
            draws=job.most_draws + 1,
            chains=job.chains,
            cores=job.chains,
            seed=job.seed,
            target_accept=job.target_accept,
            progress_bar=False,
            blocking=False,
            return_raw_trace=True,
        )

    def _make_gradient(self) -> Callable[[np.ndarray], tuple[float, np.ndarray]]:
        # nutpie calls this on the chain's own thread. Unless that thread keeps its Python state,
        # the state is built and freed for each gradient, which costs more than a TFR gradient.
        ctypes.pythonapi.PyGILState_Ensure()
        density = load_density(self.job.code, self.job.data)

        def gradient(point: np.ndarray) -> tuple[float, np.ndarray]:
            try:
                if not self.closed:
                    with self.core:
                        return density.log_prob_grad(point)
            except RuntimeError:
                pass  # Stan rejected the point
            return -np.inf, np.zeros_like(point)

        return gradient

    def _make_recorder(self, *_seeds: int) -> Callable[[np.ndarray], dict[str, np.ndarray]]:
        """nutpie does not say which chain this serves, so it notes its slot in the trace."""
        slot = None

        def record(point: np.ndarray) -> dict[str, np.ndarray]:
            nonlocal slot
            with self.gate:
                slot = next(self.slots) if slot is None else slot
                draw = self.done[slot] - self.job.warmup
                self.gate.wait_for(lambda: self.closed or draw < self.wanted)
                if not self.closed and draw >= 0 and draw % thinning(self.wanted) == 0:
                    self.rows[slot][draw] = self.variables.row(point).astype(np.float32)
                self.done[slot] += 1
            return {"slot": np.array([float(slot)])}

        return record

    def sample(self, iterations: int) -> Chains:
        warmup, total = self.job.warmup, self.job.warmup + iterations
        with self.gate:
            self.wanted = iterations
            self.gate.notify_all()
        if self.nuts is None:
            self.start()
        with chain_bars(self.job.progress, len(self.done), total) as show:
            while True:
                if min(self.done) >= total:
                    trace, stats = self.nuts.inspect().get_arrow_trace()
                    if min(chain.num_rows for chain in stats) >= total:
                        break
                self._wait()
                show(self.done)
            show(self.done)

        kept = range(0, iterations, thinning(iterations))
        self.rows[:] = [{draw: rows[draw] for draw in kept} for rows in self.rows]
        order = [int(np.ravel(chain.column("slot")[0].as_py())[0]) for chain in trace]
        table = np.array([list(self.rows[slot].values()) for slot in order])
        diverging, n_steps = (
            np.array([np.asarray(chain.column(name).to_pylist()[:total]) for chain in stats])
            for name in ("diverging", "n_steps")
        )
        return Chains(
            self.variables.split(table),
            diverging[:, warmup:],
            n_steps[:, warmup:],
            int(n_steps[:, :warmup].sum()),
        )

    def _wait(self) -> None:
        try:
            self.nuts.wait(timeout=0.1)
        except TimeoutError:
            return
        except RuntimeError as error:
            raise BtmError(f"The sampler stopped: {error}") from error

    def close(self) -> None:
        with self.gate:
            self.closed = True
            self.gate.notify_all()
        if self.nuts is not None:
            self.nuts.cancel()


@contextmanager
def engine(job: Job) -> Iterator[Sampler]:
    run = _Run(job)
    try:
        yield run.sample
    finally:
        run.close()
