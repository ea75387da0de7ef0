"""Check `realtime` within one edition: on the paper's split, and on WPP 2024 whole and in part.

Exits 1 if a figure is over its limit, or a fit has not converged.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import click
import pandas as pd

import btm_pipeline
from btm_pipeline import data
from btm_pipeline.analysis.fit import SampledFit
from btm_pipeline.analysis.validation import predict_held_out
from btm_pipeline.indicators.fertility.models.base import FLOOR
from btm_pipeline.indicators.fertility.specs import PAPER
from proofs import editions

Check = tuple[str, float, float]
"""What is measured, its value and its limit."""
RIVAL = "robust-d2-k4"


def converged_fit(source: Path | pd.DataFrame, spec: str, cutoff: int | str = "full") -> SampledFit:
    fit = btm_pipeline.fit(source, spec, indicator="tfr", cutoff=cutoff, progress=False)
    if not fit.diagnostics.converged:
        raise click.ClickException(f"{fit} {fit.diagnostics}")
    return fit


def on_the_papers_split(folder: Path) -> Iterator[Check]:
    file, rows = editions.find(folder, editions.FILES[2019]), editions.estimates(folder, 2019)
    means = {}
    for spec in ("realtime", RIVAL):
        fits = (converged_fit(file, spec, cutoff) for cutoff in PAPER.cutoffs)
        scores = [predict_held_out(fit, rows).table()["interval_score"].mean() for fit in fits]
        means[spec] = sum(scores) / len(scores)
    name = f"Interval score on the paper's split, where `{RIVAL}` has {means[RIVAL]:.3f}"
    yield name, means["realtime"], 1.02 * means[RIVAL]


def on_the_newest_edition(folder: Path) -> Iterator[Check]:
    rows = data.load(editions.find(folder, editions.ANNUAL), "tfr", step=1).observations
    rows = rows[["area_code", "area", "year", "value"]]
    estimates = converged_fit(rows, "realtime").estimates()
    whole = estimates.pivot(index="area", columns="year", values="q50")
    recent = rows[rows["year"] >= 2021].groupby("area")["value"].mean()
    far = ((whole[2023] - recent).abs() > 0.2).sum()
    yield "Countries whose 2020-2025 median is over 0.2 from their 2021-2023 mean", far, 2
    floored = estimates.loc[estimates["q025"] <= FLOOR, "area"].nunique()
    yield "Countries with a 95% bound on the floor", floored, 10

    chosen = whole.index[::8]
    for what, lost, limit in [
        ("2005-2010 blank", rows["year"].between(2005, 2009), 0.06),
        ("2015-2020 blank", rows["year"].between(2015, 2019), 0.06),
        ("nothing before 2005", rows["year"] < 2005, 0.12),
    ]:
        part = converged_fit(rows[~(lost & rows["area"].isin(chosen))], "realtime").estimates(2048)
        shift = part[part["year"] == 2048].set_index("area")["q50"] - whole[2048]
        name = f"Mean absolute shift of the 2048 median in every eighth country, with {what}"
        yield name, shift[chosen].abs().mean(), limit


@click.command(help=__doc__)
@editions.data_option
@click.option("--only", type=click.Choice(["paper", "newest"]))
def main(folder: Path, only: str | None) -> None:
    print("| Check | Found | Limit |\n|---|---|---|")
    within = True
    for part, checks in {"paper": on_the_papers_split, "newest": on_the_newest_edition}.items():
        for name, found, limit in checks(folder) if only in (None, part) else ():
            print(f"| {name} | {found:.3g} | {limit:.3g} |", flush=True)
            within &= found <= limit
    sys.exit(0 if within else 1)


if __name__ == "__main__":
    main()
