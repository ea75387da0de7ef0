"""Run the paper's whole grid and print our validation rows beside the published ones."""

import sys
from pathlib import Path

import click
import pandas as pd

from btm_pipeline.workspace import Workspace
from proofs.published import MEASURES, PUBLISHED
from proofs.workspaces import btm

SCORED = {2003: 161, 2008: 161, 2013: 161, 2010: 133, 2015: 99}


def misses(study: str, spec: str, ours: pd.Series, published: tuple[float, ...]) -> list[str]:
    """The measures that differ by more than Monte Carlo noise and a different sampler explain."""
    included, width, error = (0.035, 0.04, 0.008) if study == "mcpr" else (0.035, 0.03, 0.02)
    if spec == "double-logistic":
        included, width, error = 0.05, 0.10, 0.04
    limits = (included, width * published[1], error, error)
    compared = zip(MEASURES, published, limits, strict=True)
    return [name for name, value, limit in compared if not abs(ours[name] - value) <= limit]


def compare(workspace: Workspace) -> bool:
    """Print a Markdown table for each study, and say whether everything agrees and converged."""
    agrees = True
    for study in ("tfr", "mcpr"):
        totals = workspace.table(study, "validation").query("region == 'all'")
        table = {(int(row["cutoff"]), row["spec"]): row for _, row in totals.iterrows()}
        print(f"\n{study}: ours / published\n")
        print("| Cutoff | Spec | n | Included | Width | Median error | Median abs. error", end="")
        print(" | Interval score | CRPS | Outside tolerance |\n" + "|---" * 10 + "|")
        for cutoff in (year for name, year in PUBLISHED if name == study):
            for spec, published in PUBLISHED[study, cutoff].items():
                ours = table[cutoff, spec]
                missed = misses(study, spec, ours, published)
                missed += ["n"] if ours["n"] != SCORED[cutoff] else []
                agrees &= not missed
                pairs = zip(MEASURES, published, strict=True)
                cells = [f"{ours[name]:.3f} / {value:.3f}" for name, value in pairs]
                scores = [f"{ours['interval_score']:.3f}", f"{ours['crps']:.4f}"]
                row = [cutoff, f"`{spec}`", ours["n"], *cells, *scores, ", ".join(missed)]
                print("|", " | ".join(map(str, row)), "|")
        fits = workspace.table(study, "diagnostics")
        print(f"\n{fits['converged'].sum()} of {len(fits)} fits converged.")
        agrees &= bool(fits["converged"].all())
    return agrees


@click.command(help=__doc__)
@click.option("--data", help="A folder that holds the editions' files.")
@click.option("--workspace", type=Path, default="build/paper", show_default=True)
def main(data: str | None, workspace: Path) -> None:
    if not (workspace / "btm.toml").exists():
        btm(workspace, data, "init", "--paper")
    btm(workspace, data, "run", "--all")
    sys.exit(0 if compare(Workspace.open(workspace)) else 1)


if __name__ == "__main__":
    main()
