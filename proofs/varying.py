"""Family planning's `varying-d2-k5` against `trend-d2-k5`, on `un2024`.

`earlier` scores modern use at the cutoffs on which `varying`'s form was chosen, with short chains.
It sees no survey from 2018 on. `latest` scores those, and then, from the fits of all the data, the
later surveys that only `track20_2026` has. It exits 1 if `varying`'s CRPS of modern use, for both
groups of women, is over 1% above `trend`'s on the first of these sets or on the two together, or if
an area whose last three surveys rose falls by over a point from 2020 to 2030.
"""

import sys
from pathlib import Path
from typing import cast

import click
import pandas as pd

from btm_pipeline.analysis.fit import SampledFit
from btm_pipeline.analysis.task import FitTask
from btm_pipeline.analysis.validation import predict_held_out
from btm_pipeline.indicators.family_planning.measures import MODERN
from btm_pipeline.models.split import Cutoff
from btm_pipeline.sampling.settings import SamplerSettings
from btm_pipeline.workspace import Workspace
from proofs.editions import named
from proofs.forecasts import HEADINGS, only_later, scores
from proofs.workspaces import btm

TREND, VARYING = SPECS = ("trend-d2-k5", "varying-d2-k5")
EARLIER, LATEST, LATER = (2008, 2013), 2018, "track20_2026"
CONFIG = f"""\
[studies.fp]
indicator = "family-planning"
source = "un2024"
spec = "{VARYING}"
specs = {list(SPECS)}
cutoffs = ["rolling-{LATEST}"]
"""
SHORT = SamplerSettings(draws=700, attempts=1)
WORSE, FALL = 1.01, 0.01
SERIES = ["area", "marital"]


def printed_crps(predictions: pd.DataFrame, training: pd.DataFrame) -> pd.Series:
    """Print the scores of modern use, by group of women. Gives each survey's CRPS."""
    rows = predictions[predictions["measure"] == MODERN]
    for name, own in [*rows.groupby("marital"), ("both", rows)]:
        spec, cutoff = own.iloc[0][["spec", "cutoff"]]
        print(f"| {cutoff} | `{spec}` | {name} | {scores(own, training)} |", flush=True)
    return rows["crps"].reset_index(drop=True)


def changes(estimates: pd.DataFrame, observations: pd.DataFrame) -> pd.DataFrame:
    """Each series' ``change`` in modern use to 2030, and whether its last three surveys ``rose``.

    Surveys of one year count as one.
    """
    medians = estimates[estimates["measure"] == MODERN].pivot(
        index=SERIES, columns="year", values="q50"
    )
    surveys = observations[observations["measure"] == MODERN]
    last = surveys.groupby([*SERIES, "year"])["value"].mean().groupby(SERIES).tail(3)
    rose = (last.groupby(SERIES).diff() > 0).groupby(SERIES).sum() == 2
    return pd.DataFrame({"change": medians[2030] - medians[2020], "rose": rose}).dropna()


def earlier(data: tuple[Path, ...]) -> None:
    """Fit modern use alone, which the other measures do not inform, at the earlier cutoffs."""
    rows = named("un2024", data, indicator="family-planning").observations
    rows = rows[(rows["year"] < LATEST) & (rows["measure"] == MODERN)]
    for year in EARLIER:
        for spec in SPECS:
            fit = FitTask(
                rows, "family-planning", spec, Cutoff(year, rolling=True), sampler=SHORT
            ).run(False)
            printed_crps(predict_held_out(fit, rows).table(), fit.training)


def falls_against_surveys(workspace: Workspace, spec: str) -> int:
    """Print a spec's falls. Gives the number of series that fall though their surveys rose."""
    observations = workspace.dataset("fp").observations
    found = changes(workspace.table("fp", "estimates", spec), observations)
    against = found.loc[found["rose"].astype(bool) & (found["change"] < -FALL), "change"]
    for group, own in found["change"].groupby("marital"):
        falls, far = (own < 0).sum(), (own < -FALL).sum()
        print(f"{spec}, {group}: {falls} of {len(own)} fall, {far} by over a point.")
    print(f"{len(against)} fall against their own surveys: {against.round(3).to_dict()}")
    return len(against)


def latest(data: tuple[Path, ...], root: Path) -> bool:
    """Run both specs as a study, and judge ``varying``."""
    root.mkdir(parents=True, exist_ok=True)
    (root / "btm.toml").write_text(CONFIG, encoding="utf-8")
    btm(root, None, "run", "--all", *(f"--data={folder}" for folder in data))
    workspace = Workspace.open(root)
    observations, crps = workspace.dataset("fp").observations, {}
    later = named(LATER, data, indicator="family-planning").observations
    for spec in SPECS:
        predictions = workspace.table("fp", "predictions", spec, f"rolling-{LATEST}")
        own = printed_crps(predictions, observations[observations["year"] < LATEST])
        fit = cast(SampledFit, workspace.fit("fp", spec))
        unseen = printed_crps(only_later(fit, later, LATER).table(), observations)
        crps[spec] = pd.concat({"un2024": own, LATER: unseen})
    against = {spec: falls_against_surveys(workspace, spec) for spec in SPECS}
    ratios = {}
    for name in (["un2024"], [LATER], ["un2024", LATER]):
        ours, theirs = crps[VARYING][name], crps[TREND][name]
        ratios[" and ".join(name)] = ratio = ours.mean() / theirs.mean()
        error = (ours - theirs).sem() / theirs.mean()
        print(f"CRPS of {VARYING} over {TREND} on {name}: {ratio:.3f}, standard error {error:.3f}")
    del ratios[LATER]  # too few surveys to judge by alone
    converged = workspace.table("fp", "diagnostics")["converged"].all()
    holds = max(ratios.values()) <= WORSE and not against[VARYING]
    return bool(holds and converged)


@click.command(help=__doc__)
@click.argument("parts", nargs=-1, type=click.Choice(["earlier", "latest"]))
@click.option("--data", type=Path, multiple=True, help="A folder that holds the editions' files.")
@click.option("--workspace", "root", type=Path, default="build/varying", show_default=True)
def main(parts: tuple[str, ...], data: tuple[Path, ...], root: Path) -> None:
    print(f"| Cutoff | Spec | Women | {HEADINGS} |\n" + "|---" * 10 + "|")
    if not parts or "earlier" in parts:
        earlier(data)
    if not parts or "latest" in parts:
        sys.exit(0 if latest(data, root) else 1)


if __name__ == "__main__":
    main()
