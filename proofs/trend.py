"""Forecasts of married women's mCPR by `trend-d2-k5`, against the paper's model.

Both are scored on the paper's split of `un2021`, and, fitted to all of it, on each area's latest
year of the surveys that only `un2024` has.
"""

import logging
from pathlib import Path

import click

from btm_pipeline.analysis.task import FitTask
from btm_pipeline.analysis.validation import predict_held_out
from btm_pipeline.models.split import Cutoff
from btm_pipeline.sampling.settings import SamplerSettings
from proofs.editions import named
from proofs.forecasts import HEADINGS, only_later, scores

SPECS = ("spline-d2-k5", "trend-d2-k5")
CUTOFFS = ("2005", "2010", "2015", "full")


@click.command(help=__doc__)
@click.argument("cutoffs", nargs=-1, type=click.Choice(CUTOFFS))
@click.option("--data", type=Path, multiple=True, help="A folder that holds the editions' files.")
@click.option("--draws", type=int, help="Stop after this many draws, converged or not.")
@click.option("--keep", type=Path, default="build/trend", help="Where the predictions are kept.")
def main(cutoffs: tuple[str, ...], data: tuple[Path, ...], draws: int | None, keep: Path) -> None:
    logging.disable(logging.WARNING)
    earlier, later = (named(edition, data).observations for edition in ("un2021", "un2024"))
    sampler = SamplerSettings(draws=draws, attempts=1) if draws else SamplerSettings()
    keep.mkdir(parents=True, exist_ok=True)
    print(f"| Held out | Spec | {HEADINGS} | Converged |\n" + "|---" * 10 + "|")
    for cutoff in cutoffs or CUTOFFS:
        for spec in SPECS:
            fit = FitTask(earlier, "mcpr", spec, Cutoff.parse(cutoff), sampler=sampler).run(False)
            held_out = (
                only_later(fit, later, "un2024")
                if cutoff == "full"
                else predict_held_out(fit, earlier)
            )
            rows = held_out.table()
            rows.to_csv(keep / f"{spec}_{cutoff}.csv", index=False)
            converged = "yes" if fit.diagnostics.converged else "no"
            cells = rows["cutoff"][0], f"`{spec}`", scores(rows, fit.training), converged
            print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
