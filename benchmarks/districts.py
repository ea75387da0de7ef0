"""Time `btm run --cutoff full` on simulated districts, each with about three surveys.

The districts of a country share its survey years, from 1993 to 2022, as in the DHS.
"""

import resource
import tempfile
import time
from functools import partial
from pathlib import Path

import click
import numpy as np
import pandas as pd
from scipy.special import expit

from btm_pipeline.indicators.proportion.models.process import Process, Transition
from btm_pipeline.indicators.proportion.models.surveys import draw_surveys
from btm_pipeline.indicators.proportion.simulator import nested_effects
from btm_pipeline.models.basis import SplineBasis
from btm_pipeline.workspace import Workspace
from proofs.workspaces import btm

FIRST, REFERENCE, LAST = 1993, 2010, 2022
COUNTRY_SIZE, REGION_SIZE = 20, 16
SOURCE_SD = 0.03
STUDY = "districts"


def surveys(districts: int, seed: int) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    country = np.arange(districts) // COUNTRY_SIZE
    region = country // REGION_SIZE
    nested = partial(nested_effects, rng, region, country)

    transition = Transition(SplineBasis(2, 5), (0.01, 0.3), (0.5, 1), logistic=False)
    asymptote = transition.asymptote(rng.normal(1, 1, (districts, 1)))
    coefficients = transition.coefficients(nested(-1, 0.5, transition.n_rates), asymptote)
    rho, tau = np.array([0.6]), np.array([0.05])
    process = Process(transition, asymptote, coefficients, rho, tau, REFERENCE - FIRST)
    levels = expit(process.from_reference(nested(0, 0.6, 1)[..., 0], LAST - FIRST + 1, rng))

    rounds = [rng.choice(len(levels), rng.integers(1, 6), replace=False) for _ in set(country)]
    area = np.repeat(np.arange(districts), [len(rounds[each]) for each in country])
    year = np.concatenate([rounds[each] for each in country])
    se = rng.uniform(0.015, 0.05, len(area))
    value = draw_surveys(levels[year, area, 0], np.hypot(se, SOURCE_SD), False, rng)
    return pd.DataFrame(
        {
            "area": [f"District {i + 1:04}" for i in area],
            "region": [f"Region {i + 1}" for i in region[area]],
            "subregion": [f"Country {i + 1:02}" for i in country[area]],
            "year": FIRST + year,
            "value": value.round(4),
            "se": se.round(4),
        }
    )


@click.command(help=__doc__)
@click.option("--districts", default=1600, show_default=True)
@click.option("--seed", default=1, show_default=True, help="Of the simulated surveys.")
@click.option("--workspace", type=Path, help="A new folder, to keep the results in.")
def main(districts: int, seed: int, workspace: Path | None) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        root = workspace or Path(scratch)
        btm(root, None, "init", "--empty")
        surveys(districts, seed).to_csv(file := root / f"{STUDY}.csv", index=False)
        btm(root, None, "add", STUDY, str(file), "--indicator", "proportion")
        began = time.perf_counter()
        btm(root, None, "run", "--cutoff", "full")
        seconds = time.perf_counter() - began
        [fit] = Workspace.open(root).table(STUDY, "diagnostics").itertuples()
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss // 1024
    print("| Districts | Seconds | Of them sampling | Gradients | Peak MB | Converged |")
    print("|---" * 6 + "|")
    cells = f"{districts:,}", f"{seconds:.0f}", f"{fit.seconds:.0f}", f"{fit.gradients:,}"
    print("|", " | ".join(cells), f"| {peak:,} | {'yes' if fit.converged else 'no'} |")


if __name__ == "__main__":
    main()
