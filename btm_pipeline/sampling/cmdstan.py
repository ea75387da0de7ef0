"""The ``cmdstan`` engine: the user's CmdStan through cmdstanpy, one process a chain.

Chains advance in batches. The first batch includes warm-up; each later one starts from the last
draw, with the step size and metric that warm-up found and a seed of its own.
"""

import re
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import cmdstanpy
import numpy as np

from btm_pipeline.errors import BtmError
from btm_pipeline.sampling.cmdstan_build import executable
from btm_pipeline.sampling.job import STATS, Chains, Job, Sampler, thinning
from btm_pipeline.sampling.progress import chain_bars
from btm_pipeline.sampling.worker_process import Worker, WorkerError, worker_process

BATCH = 1000
"""The most iterations in a batch. CmdStan writes each as text, so this bounds disk and memory."""

_DIGITS = 12
"""Significant digits in CmdStan's output: enough that a draw near a bound is a valid start."""

_CHAIN_LINE = re.compile(r"Chain \[(\d+)\] *(.*?) *(?=Chain \[|$)")  # two chains may share a line
_ITERATION = re.compile(r"Iteration: +(\d+)")
_SETTING = re.compile(r"\w*( =.*)?")
_LINES_SHOWN = 8


class _Batch(NamedTuple):
    chains: Chains
    resume: dict[str, Any]
    """The arguments of cmdstanpy's ``sample`` that carry on from here."""


class _Console:
    """Reads progress from what CmdStan prints, and keeps its messages in case it fails."""

    def __init__(self, chains: int, before: int, show: Callable[[Sequence[int]], None]) -> None:
        self.before, self.show = before, show
        self.done = [before] * chains
        self.messages: list[list[str]] = [[] for _ in range(chains)]

    def hear(self, line: str) -> None:
        """Take in one line of CmdStan's output."""
        for number, text in _CHAIN_LINE.findall(line):
            chain = int(number) - 1
            if iteration := _ITERATION.match(text):
                self.done[chain] = self.before + int(iteration[1])
                self.messages[chain].clear()
                self.show(self.done)
            elif not _SETTING.fullmatch(text):
                self.messages[chain].append(text)

    def last_words(self) -> list[str]:
        """The messages of the chain that got least far, since its last sign of progress."""
        said = self.messages[self.done.index(min(self.done))]
        return list(dict.fromkeys(said))[-_LINES_SHOWN:]


class _Run:
    """The chains of one job, batch by batch. ``parts`` holds every ``thin``-th draw so far."""

    def __init__(self, job: Job, program: Path, worker: Worker) -> None:
        self.job, self.program, self.worker = job, program, worker
        self.rng = np.random.default_rng(job.seed)
        self.resume: dict[str, Any] = {
            "inits": [_arrays(job.initial_values(rng)) for rng in self.rng.spawn(job.chains)],
            "iter_warmup": job.warmup,
            "adapt_delta": job.target_accept,
            "save_warmup": True,
        }
        self.parts: list[Chains] = []
        self.done = 0
        self.thin = 1

    def sample(self, iterations: int) -> Chains:
        job, thin = self.job, thinning(iterations, self.job.most_kept)
        with chain_bars(job.progress, job.chains, job.warmup + iterations) as show:
            kept = [_thin(part, thin // self.thin) for part in self.parts]
            while self.done < iterations:
                before = job.warmup + self.done if self.done else 0
                count = min(BATCH, iterations - self.done)
                kept.append(self._advance(count, thin, _Console(job.chains, before, show)))
        self.parts, self.thin = [_join(kept)], thin
        return self.parts[0]

    def _advance(self, count: int, thin: int, console: _Console) -> Chains:
        """Sample a batch of ``count`` iterations, and keep every ``thin``-th of the whole chain."""
        job = self.job
        options = {
            **self.resume,
            "data": _arrays(job.data),
            "chains": job.chains,
            "parallel_chains": job.cores,
            "seed": int(self.rng.integers(2**31)),
            "iter_sampling": count,
        }
        kept = slice(-self.done % thin, None, thin)
        try:
            batch = self.worker.call(partial(_sample, self.program, options, kept), console.hear)
        except WorkerError as error:
            lines = [f"CmdStan could not sample. {error}", *console.last_words()]
            raise BtmError("\n".join(lines)) from error
        self.resume = batch.resume
        self.done += count
        return batch.chains


def _arrays(values: dict[str, Any]) -> dict[str, np.ndarray]:
    """Values as arrays. cmdstanpy would write a Python tuple as a Stan tuple, not as a vector."""
    return {name: np.asarray(value) for name, value in values.items()}


def _thin(chains: Chains, factor: int) -> Chains:
    variables = {name: values[:, ::factor] for name, values in chains.variables.items()}
    return replace(chains, variables=variables)


def _join(parts: list[Chains]) -> Chains:
    return Chains(
        {name: np.hstack([part.variables[name] for part in parts]) for name in parts[0].variables},
        np.hstack([part.diverging for part in parts]),
        np.hstack([part.n_steps for part in parts]),
        sum(part.warmup_steps for part in parts),
        {name: np.hstack([part.stats[name] for part in parts]) for name in STATS},
    )


def _sample(program: Path, options: dict[str, Any], kept: slice) -> _Batch:
    """Runs in the worker: one batch, of which the ``kept`` iterations' variables are returned."""
    with tempfile.TemporaryDirectory() as folder, cmdstanpy.disable_logging():
        model = cmdstanpy.CmdStanModel(exe_file=program)
        try:
            fit = model.sample(
                **options,
                output_dir=folder,
                sig_figs=_DIGITS,
                refresh=10,
                show_console=True,
                force_one_process_per_chain=True,
            )
        except RuntimeError as error:  # its text points to files that are about to be deleted
            if codes := re.search(r"retcodes=\[(.*)\]", str(error)):
                raise BtmError(f"The chains' exit codes were {codes[1]}.") from error
            raise
        table = fit.draws(inc_warmup=True).swapaxes(0, 1)
        tuning = options
        if options["iter_warmup"]:
            assert fit.step_size is not None and fit.inv_metric is not None
            tuning = {"step_size": fit.step_size.tolist(), "inv_metric": list(fit.inv_metric)}

    warmup, draws = np.split(table, [options["iter_warmup"]], axis=1)
    layout, column = fit.metadata.stan_vars, fit.column_names.index
    columns = zip(STATS, ("lp__", "energy__", "accept_stat__", "stepsize__"), strict=True)
    chains = Chains(
        {name: v.extract_reshape(draws[:, kept]).astype(np.float32) for name, v in layout.items()},
        draws[:, :, column("divergent__")].astype(bool),
        draws[:, :, column("n_leapfrog__")].astype(int),
        int(warmup[:, :, column("n_leapfrog__")].sum()),
        {name: draws[:, :, column(heading)].copy() for name, heading in columns},
    )
    parameters = [name for name in options["inits"][0] if name in layout]
    resume = {
        "inits": [
            {p: layout[p].extract_reshape(last) for p in parameters} for last in draws[:, -1]
        ],
        "step_size": tuning["step_size"],
        "inv_metric": tuning["inv_metric"],
        "iter_warmup": 0,
        "adapt_engaged": False,
    }
    return _Batch(chains, resume)


@contextmanager
def engine(job: Job) -> Iterator[Sampler]:
    """The ``Engine`` that runs CmdStan. It compiles the job's program if that is not cached."""
    program = executable(job.code)
    with worker_process() as worker:
        yield _Run(job, program, worker).sample
