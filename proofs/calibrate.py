"""Simulation-based calibration (Talts et al. 2018) of the models.

If the density and the sampler are right, the rank of a true value among its posterior draws is
uniform over problems drawn from the prior. Each model is also run with a wrong Jacobian, which
the same test must reject.
"""

import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from multiprocessing import get_context

import click
import numpy as np
import pandas as pd
from scipy import stats

from btm_pipeline.models.programs import program_text
from btm_pipeline.sampling.embedded import engine
from btm_pipeline.sampling.job import Job
from proofs.priors import Problem, mcpr_problem, ratio_problem, realtime_problem, tfr_problem

PROBLEMS: dict[str, Callable[..., Problem]] = {
    "tfr": tfr_problem,
    "mcpr": mcpr_problem,
    "trend": partial(mcpr_problem, family="trend"),
    "realtime": realtime_problem,
    "ratio": ratio_problem,
}
# mCPR drops a Jacobian. The others count one twice, as dropping it leaves no proper posterior.
PLANTED = {
    "tfr": ("beta_sd ~ std_normal();", "beta_sd ~ std_normal(); target += sum(log(beta_sd));"),
    "mcpr": ("tau_power * log1m(rho)", "0"),
    "trend": ("tau_power * log1m(rho)", "0"),
    "realtime": ("tau ~ normal(0, 1);", "tau ~ normal(0, 1); target += sum(log(beta_sd));"),
    "ratio": ("prior_group_sd);", "prior_group_sd); target += sum(log(group_sd));"),
}
ITERATIONS = {"tfr": 400, "mcpr": 2000, "trend": 2000, "realtime": 1000, "ratio": 400}
WARMUP, KEPT, ALPHA = 150, 50, 0.01


def ranks(name: str, planted: bool, seed: int) -> dict[str, float]:
    """Each true quantity's rank among the draws, spread uniformly over (0, 1)."""
    rng = np.random.default_rng(seed)
    problem = PROBLEMS[name](rng)
    model, code = problem.model, program_text(problem.model.program)
    if planted:
        code = code.replace(*PLANTED[name])
    length, thin = ITERATIONS[name], ITERATIONS[name] // KEPT
    job = Job(code, model.stan_data(), model.initial_values, 1, seed, 1, WARMUP, length, 0.9, None)
    with engine(replace(job, fixed_length=model.effort.fixed_length)) as first:
        variables = first(length).variables
    drawn = problem.read({variable: values[0, ::thin] for variable, values in variables.items()})
    return {
        quantity: ((values < problem.truth[quantity]).sum() + rng.uniform()) / (len(values) + 1)
        for quantity, values in drawn.items()
    }


def worst(table: pd.DataFrame) -> tuple[str, float]:
    """The least uniform quantity and its p-value, adjusted for the number of tests.

    Kolmogorov-Smirnov on the ranks finds bias, and on their distance from 1/2 a wrong spread.
    """
    views = (table, (2 * table - 1).abs())
    p = pd.concat([view.apply(lambda x: stats.kstest(x, "uniform").pvalue) for view in views])
    return str(p.idxmin()), min(1.0, p.min() * len(p))


@click.command(help=__doc__)
@click.argument("models", nargs=-1, type=click.Choice(list(PROBLEMS)))
@click.option("--problems", default=100, show_default=True)
def main(models: tuple[str, ...], problems: int) -> None:
    print("| Model | Problems | Quantities | Least uniform | Adjusted p | Verdict |")
    print("|---" * 6 + "|")
    as_expected = True
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for name in models or PROBLEMS:
            for planted in (False, True):
                table = pd.DataFrame(pool.map(partial(ranks, name, planted), range(problems)))
                quantity, p = worst(table)
                as_expected &= (p < ALPHA) == planted
                label = f"{name}, wrong Jacobian" if planted else name
                verdict = "rejected" if p < ALPHA else "uniform"
                cells = label, problems, table.shape[1], quantity, f"{p:.2g}", verdict
                print("|", " | ".join(map(str, cells)), "|", flush=True)
    sys.exit(0 if as_expected else 1)


if __name__ == "__main__":
    main()
