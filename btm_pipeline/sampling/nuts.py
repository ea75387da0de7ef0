"""The No-U-Turn Sampler (NUTS) of the library nutpie, made resumable.

Chains run up to the iteration asked for and wait there. Asking for more resumes them, so the draws
depend on the seed alone and never on timing.
"""

import ctypes
import itertools
import threading
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from btm_pipeline.errors import BtmError
from btm_pipeline.sampling.deferred import arviz_deferred
from btm_pipeline.sampling.density import Variables, load_density, loaded_once
from btm_pipeline.sampling.job import STATS, Chains, Job
from btm_pipeline.sampling.leapfrog import Compiled, Exact
from btm_pipeline.sampling.progress import chain_bars
from btm_pipeline.sampling.thinned import ThinnedDraws, gather

with arviz_deferred():
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc


@dataclass(frozen=True)
class Tuning:
    """The result of warm-up: each chain's last point, and the chains' average step size and scales.

    ``scales`` are the roots of the diagonal inverse mass matrix, one for each parameter.
    ``gradients`` counts the evaluations spent.
    """

    points: list[np.ndarray]
    step_size: float
    scales: np.ndarray
    gradients: int


class Nuts:
    """One run of nutpie. Close it to release the chains. ``fast`` gradients serve only to tune."""

    def __init__(self, job: Job, fast: Compiled | None = None) -> None:
        self.job, self._fast = job, fast
        self.variables = loaded_once(Variables, job.code, job.data)
        self._draws = [ThinnedDraws(self.variables, job.most_kept) for _ in range(job.chains)]
        self._points = [np.empty(0)] * job.chains
        self._done = [0] * job.chains
        self._slots = itertools.count()
        self._wanted = 0
        self._closed = False
        self._gate = threading.Condition()
        self._core = threading.Semaphore(job.cores) if job.cores < job.chains else nullcontext()
        self._sampler: Any = None

    def sample(self, iterations: int) -> Chains:
        """Each chain's first ``iterations``, sampling those that are lacking: a ``Sampler``."""
        slots, stats = self._advance(iterations, self.job.progress)
        warmup = self.job.warmup
        diverging, n_steps = (np.array(stats(name)) for name in ("diverging", "n_steps"))
        columns = zip(STATS, ("logp", "energy", "mean_tree_accept", "step_size"), strict=True)
        return Chains(
            self.variables.split(gather([self._draws[slot] for slot in slots], iterations)),
            diverging[:, warmup:],
            n_steps[:, warmup:],
            int(n_steps[:, :warmup].sum()),
            {name: np.array(stats(column))[:, warmup:] for name, column in columns},
        )

    def tune(self) -> Tuning:
        """Run only the warm-up, for another sampler to go on from."""
        label = self.job.progress and f"{self.job.progress}, tuning"
        slots, stats = self._advance(1, label, is_last=True)
        variances = [chain.drop_null()[-1].as_py() for chain in stats("mass_matrix_inv")]
        return Tuning(
            [self._points[slot] for slot in slots],
            step_size=float(np.mean([chain[-1].as_py() for chain in stats("step_size")])),
            scales=np.exp(np.log(variances).mean(axis=0) / 2),
            gradients=int(np.array(stats("n_steps")).sum()),
        )

    def close(self) -> None:
        """Stop the chains, whose threads would otherwise wait for ever."""
        self._let_go()
        if self._sampler is not None:
            self._sampler.cancel()
            self._sampler = None

    def _let_go(self) -> None:
        with self._gate:
            self._closed = True
            self._gate.notify_all()

    def _advance(
        self, iterations: int, label: str | None, *, is_last: bool = False
    ) -> tuple[list[int], Callable[[str], list[Any]]]:
        """Let the chains run to ``iterations`` after warm-up, and wait until they have.

        Returns each chain's slot in this object's lists, and a function from the name of a
        statistic to each chain's values of it, as Arrow arrays. If this ``is_last``, the chains are
        stopped, which spares a copy of their statistics: three vectors for each iteration.
        """
        total = self.job.warmup + iterations
        with self._gate:
            self._wanted = iterations
            self._gate.notify_all()
        self._sampler = self._sampler or self._start()
        with chain_bars(label, self.job.chains, total) as show:
            while True:
                show(self._done)
                if min(self._done) >= total and is_last:
                    self._let_go()
                    ended, self._sampler = self._sampler.abort(), None
                    trace, stats = ended.get_arrow_trace()
                    break
                if min(self._done) >= total:
                    trace, stats = self._sampler.inspect().get_arrow_trace()
                    if min(chain.num_rows for chain in stats) >= total:
                        break
                self._wait()
            show(self._done)
        slots = [int(np.ravel(chain.column("slot")[0].as_py())[0]) for chain in trace]
        return slots, lambda name: [pa.array(chain.column(name))[:total] for chain in stats]

    def _start(self) -> Any:
        job, density = self.job, loaded_once(load_density, self.job.code, self.job.data)

        def initial_point(seed: int) -> np.ndarray:
            with self._gate:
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
        options = {"store_mass_matrix": True, "maxdepth": 6} if job.fixed_length else {}
        return nutpie.sample(
            model,
            tune=job.warmup,
            draws=2 if job.fixed_length else job.most_draws + 1,
            chains=job.chains,
            cores=job.chains,
            seed=job.seed,
            target_accept=job.target_accept,
            progress_bar=False,
            blocking=False,
            return_raw_trace=True,
            **options,
        )

    def _make_gradient(self) -> Callable[[np.ndarray], tuple[float, np.ndarray]]:
        # nutpie calls this on the chain's own thread. Unless that thread keeps its Python state,
        # the state is built and freed for each gradient, which costs more than a TFR gradient.
        ctypes.pythonapi.PyGILState_Ensure()
        density = self._fast or Exact(self.job.code, self.job.data)

        def gradient(point: np.ndarray) -> tuple[float, np.ndarray]:
            if self._closed:
                return -np.inf, np.zeros_like(point)
            with self._core:
                return density.at(point)[1:]

        return gradient

    def _make_recorder(self, *_seeds: int) -> Callable[[np.ndarray], dict[str, np.ndarray]]:
        """A callback that keeps one chain's draws, and blocks the chain once it has enough.

        nutpie does not say which chain it serves, so it takes a free slot and notes it in the
        trace.
        """
        slot = None

        def record(point: np.ndarray) -> dict[str, np.ndarray]:
            nonlocal slot
            with self._gate:
                slot = next(self._slots) if slot is None else slot
                draw = self._done[slot] - self.job.warmup
                self._gate.wait_for(lambda: self._closed or draw < self._wanted)
                if not self._closed and draw >= 0:
                    self._draws[slot].add(draw, point, self._wanted)
                    self._points[slot] = np.array(point)
                self._done[slot] += 1
            return {"slot": np.array([float(slot)])}

        return record

    def _wait(self) -> None:
        try:
            self._sampler.wait(timeout=0.1)
        except TimeoutError:
            return
        except RuntimeError as error:
            cause = str(error).partition("Stack backtrace")[0].strip()
            raise BtmError(f"The sampler stopped: {cause}") from error
