"""Simulation-based calibration (Talts et al. 2018) of the models.

If the density and the sampler are right, the rank of a true value among its posterior draws is
uniform over problems drawn from the prior. Each model is also run with a wrong Jacobian, which
the same test must reject. `finished` is `trend` as a large fit samples it: thinned, and with every
area then finished by local moves. Its planted fault is that those count each survey four times.

The test is of the ranks' mean and spread, at 1% for all of a model's quantities together. The wrong
Jacobian of a proportion moves the mean rank of rho by about 0.12. To find that 49 times in 50 takes
200 problems, so those models get 200, and the others 100.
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

from btm_pipeline.models.base import Draws, Model
from btm_pipeline.models.programs import program_text
from btm_pipeline.sampling.embedded import engine
from btm_pipeline.sampling.fixed_length import STEPS_A_CORRECTION
from btm_pipeline.sampling.job import Job
from proofs.priors import Problem, mcpr_problem, ratio_problem, realtime_problem, tfr_problem
from proofs.series_prior import series_problem

PROBLEMS: dict[str, Callable[..., Problem]] = {
    "tfr": tfr_problem,
    "mcpr": mcpr_problem,
    "trend": partial(mcpr_problem, family="trend"),
    "varying": partial(mcpr_problem, family="varying"),
    "finished": partial(mcpr_problem, family="trend"),
    "realtime": realtime_problem,
    "ratio": ratio_problem,
    "series": series_problem,
}
PROPORTIONS = ("mcpr", "trend", "varying", "finished")
# These drop a Jacobian. The others count one twice, as dropping it leaves no proper posterior.
PLANTED = {
    "tfr": ("beta_sd ~ std_normal();", "beta_sd ~ std_normal(); target += sum(log(beta_sd));"),
    **dict.fromkeys(PROPORTIONS, ("tau_power * log1m(rho)", "0")),
    "realtime": ("tau ~ normal(0, 1);", "tau ~ normal(0, 1); target += sum(log(beta_sd));"),
    "ratio": ("prior_group_sd);", "prior_group_sd); target += sum(log(group_sd));"),
    "series": ("pace_z ~ normal(0, 1);", "pace_z ~ normal(0, 1); target += log(catch_up);"),
}
ITERATIONS = {"tfr": 400, "realtime": 1000, "ratio": 400, "series": 1000}
ITERATIONS |= dict.fromkeys(PROPORTIONS, 2000)
WRONG_ITERATIONS = 500
"""The most for a wrong Jacobian, which is sampled by NUTS to spare compiling each problem."""
WARMUP, KEPT, ALPHA = 150, 50, 0.01


def ranks(name: str, planted: bool, seed: int) -> dict[str, float]:
    """Each true quantity's rank among the draws, spread uniformly over (0, 1)."""
    rng = np.random.default_rng(seed)
    problem = PROBLEMS[name](rng)
    model, code = problem.model, program_text(problem.model.program)
    if planted and name != "finished":
        code = code.replace(*PLANTED[name])
    length = min(ITERATIONS[name], WRONG_ITERATIONS) if planted else ITERATIONS[name]
    thin = length // KEPT
    job = Job(code, model.stan_data(), model.initial_values, 1, seed, 1, WARMUP, length, 0.9, None)
    job = replace(job, fixed_length=model.effort.fixed_length and not planted)
    if name == "finished":
        job, thin = replace(job, most_kept=length // STEPS_A_CORRECTION), thin // STEPS_A_CORRECTION
    with engine(job) as first:
        draws = {key: values[0, ::thin] for key, values in first(length).variables.items()}
    if name == "finished":
        move_every_area(model, draws, rng, planted=planted)
    drawn = problem.read(draws)
    return {
        quantity: ((values < problem.truth[quantity]).sum() + rng.uniform()) / (len(values) + 1)
        for quantity, values in drawn.items()
    }


def move_every_area(model: Model, draws: Draws, rng: np.random.Generator, *, planted: bool) -> None:
    """Finish each area by local moves, in place. If ``planted``, each survey counts four times."""
    if planted:
        model = type(model)(model.spec, pd.concat([model.training] * 4), model.settings)
    for area in range(len(model.areas)):
        model.move_area(draws, area, rng)


def worst(table: pd.DataFrame) -> tuple[str, float]:
    """The least uniform quantity and its p-value, adjusted for the number of tests.

    The mean of the ranks finds bias, and that of their distance from 1/2 a wrong spread. Both are
    means of uniform numbers if all is right.
    """
    means = pd.concat([table.mean(), (2 * table - 1).abs().mean()])
    p = (means - 0.5).abs().mul(np.sqrt(12 * len(table))).map(stats.norm.sf) * 2
    return str(p.idxmin()), min(1.0, p.min() * len(p))


@click.command(help=__doc__)
@click.argument("models", nargs=-1, type=click.Choice(list(PROBLEMS)))
@click.option("--problems", type=int, help="For each model, in place of 100 or 200.")
def main(models: tuple[str, ...], problems: int | None) -> None:
    print("| Model | Problems | Quantities | Least uniform | Adjusted p | Verdict |")
    print("|---" * 6 + "|")
    as_expected = True
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for name in models or PROBLEMS:
            seeds = range(problems or (200 if name in PROPORTIONS else 100))
            for planted in (False, True):
                table = pd.DataFrame(pool.map(partial(ranks, name, planted), seeds))
                quantity, p = worst(table)
                as_expected &= (p < ALPHA) == planted
                label = f"{name}, planted fault" if planted else name
                verdict = "rejected" if p < ALPHA else "uniform"
                cells = label, len(table), table.shape[1], quantity, f"{p:.2g}", verdict
                print("|", " | ".join(map(str, cells)), "|", flush=True)
    sys.exit(0 if as_expected else 1)


if __name__ == "__main__":
    main()
