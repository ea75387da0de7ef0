"""Time, gradients and peak memory of each model on the paper's data, and on 10 times the areas.

Each case runs in a process of its own. A case is INDICATOR:SPEC, with :10 for ten copies of
every area; the spec `plain` is the baseline, which is never run to convergence. TFR with :newest
is WPP 2024 in five-year steps, and with :annual in single years. So is life expectancy, of both
sexes. Family planning is on `un2024`.
"""

import resource
import tempfile
import time
import timeit
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import click
import numpy as np
import pandas as pd

from benchmarks.plain import PlainMcpr
from btm_pipeline.analysis.task import FitTask
from btm_pipeline.models.base import Model
from btm_pipeline.models.composite import Composite
from btm_pipeline.models.programs import program_text
from btm_pipeline.models.specs import parse_spec
from btm_pipeline.sampling.density import load_density
from btm_pipeline.sampling.embedded import engine
from btm_pipeline.sampling.job import Job
from btm_pipeline.sampling.leapfrog import Compiled, Exact
from btm_pipeline.sampling.settings import SamplerSettings
from proofs import editions

EDITIONS = {"tfr": "wpp2019", "mcpr": "un2021", "family-planning": "un2024"}
MODELS = [
    *(f"tfr:{spec}" for spec in ("spline-d2-k4", "double-logistic", "robust-d2-k4")),
    *(f"mcpr:{spec}" for spec in ("spline-d2-k5", "logistic", "robust-d2-k5", "trend-d2-k5")),
]
NEWEST, STEPS = {"tfr": "wpp2024", "life-expectancy": "wpp2024_e0"}, {"newest": 5, "annual": 1}
CASES = [*(f"tfr:realtime:{name}" for name in STEPS), *MODELS, "mcpr:plain"]
CASES += [f"life-expectancy:spline-d2-k8:{name}" for name in STEPS]
CASES += ["family-planning:trend-d2-k5", *(f"{model}:10" for model in MODELS)]
HEADINGS = (
    "Case | Areas | ms a gradient | Compiled | Iterations | Gradients | Seconds | Peak MB"
    " | Converged"
)
PLAIN_WARMUP, PLAIN_DRAWS = 80, 10


def observations(indicator: str, uncut: bool, kind: str, folders: tuple[Path, ...]) -> pd.DataFrame:
    edition, copies = (
        (NEWEST[indicator], 1) if kind in STEPS else (EDITIONS[indicator], int(kind or 1))
    )
    rows = (
        editions.named(edition, folders, STEPS.get(kind, 5), indicator).seen_by(uncut).observations
    )
    named = [rows.assign(area=rows["area"] + f" {copy}") for copy in range(1, copies)]
    return pd.concat([rows, *named], ignore_index=True)


def milliseconds(leapfrog: Exact | Compiled, point: np.ndarray) -> str:
    """Of one gradient, with its leapfrog step."""
    position, still = leapfrog.at(point), np.zeros_like(point)
    times = timeit.repeat(lambda: leapfrog.follow(position, still, still, 40), number=1, repeat=9)
    return f"{1000 * np.median(times) / 40:.2f}"


def gradient_costs(model: Model | PlainMcpr) -> list[str]:
    """By stanli, and compiled. A model that is sampled in parts has no one gradient."""
    if isinstance(model, Composite):
        return ["", ""]
    code = model.code if isinstance(model, PlainMcpr) else program_text(model.program)
    data = model.stan_data()
    point = load_density(code, data).unconstrain(model.initial_values(np.random.default_rng(0)))
    compiles = not isinstance(model, PlainMcpr) and model.effort.fixed_length
    return [
        milliseconds(Exact(code, data), point),
        milliseconds(Compiled(code, data), point) if compiles else "",
    ]


def measure(
    case: str, folders: tuple[Path, ...], iterations: int | None, seed: int
) -> list[object]:
    indicator, spec, *kind = case.split(":")
    uncut = spec != "plain" and parse_spec(spec, indicator).uncut
    rows = observations(indicator, uncut, "".join(kind), folders)
    short = {"warmup": iterations, "draws": iterations, "attempts": 1} if iterations else {}
    task = FitTask(
        rows, indicator, spec, sampler=SamplerSettings.model_validate(short | {"seed": seed})
    )
    model = PlainMcpr(rows) if spec == "plain" else task.build()
    each = gradient_costs(model)

    began = time.perf_counter()
    if isinstance(model, PlainMcpr):
        job = Job(
            model.code,
            model.stan_data(),
            model.initial_values,
            2,
            seed,
            2,
            PLAIN_WARMUP,
            PLAIN_DRAWS,
            0.8,
            None,
        )
        with engine(job) as first:
            chains = first(PLAIN_DRAWS)
        counts = [chains.n_steps.size, chains.warmup_steps + int(chains.n_steps.sum())]
        converged = f"not tried; {chains.n_steps.mean():.0f} gradients an iteration"
    else:
        fit = task.run(progress=False)
        with tempfile.TemporaryDirectory() as folder:
            fit.save(folder)
        counts = [fit.diagnostics.iterations, fit.diagnostics.gradients]
        converged = "not tried" if iterations else "yes" if fit.diagnostics.converged else "no"
    seconds = time.perf_counter() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    costs = [*(f"{count:,}" for count in counts), f"{seconds:.0f}", f"{peak:,}"]
    return [f"`{case}`", rows["area"].nunique(), *each, *costs, converged]


@click.command(help=__doc__)
@click.argument("cases", nargs=-1)
@click.option("--data", type=Path, multiple=True, help="A folder that holds the editions' files.")
@click.option("--iterations", type=int, help="Stop after this much warm-up and as many draws.")
@click.option("--seed", default=1, show_default=True)
def main(cases: tuple[str, ...], data: tuple[Path, ...], iterations: int | None, seed: int) -> None:
    print(f"| {HEADINGS} |\n" + "|---" * 9 + "|")
    for case in cases or CASES:
        with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
            cells = pool.submit(measure, case, data, iterations, seed).result()
        print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
