"""Fit `un2021` as family planning, and score it at 2010 and 2015 beside the last survey.

Exits 1 if a fit has not converged, if a married women's measure other than modern use errs more
than the last survey carried forward, or if the intervals of any measure of either group of women
cover too much or too little. That is judged by exact binomial tests, at 5% for all of them together
(Bonferroni). The 80% intervals are tested too: 100 surveys cannot show a 95% one to be too wide.
"""

import sys
from pathlib import Path

import click
import pandas as pd
from scipy import stats

from btm_pipeline.analysis.fit import SampledFit
from btm_pipeline.analysis.validation import predict_held_out
from btm_pipeline.indicators.family_planning.indicator import FAMILY_PLANNING
from btm_pipeline.indicators.family_planning.measures import GROUPS
from btm_pipeline.indicators.family_planning.surveys import SURVEY
from btm_pipeline.models.split import scored_rows
from btm_pipeline.workspace import Workspace
from proofs.editions import named
from proofs.forecasts import HEADINGS, scores
from proofs.workspaces import btm

CUTOFFS = (2010, 2015)
CONFIG = f"""\
[studies.fp]
indicator = "family-planning"
source = "un2021"
cutoffs = {list(CUTOFFS)}
spec = "{{spec}}"
specs = ["{{spec}}"]
"""
JUDGED = ("traditional", "unmet", "satisfied_modern")
ALPHA = 0.05
SERIES = ["area_code", "marital", "year", "measure"]
LARGEST_DIFFERENCE = 0.02


def of_the_paper(fit: SampledFit, observations: pd.DataFrame, paper: pd.DataFrame) -> pd.DataFrame:
    """The observations, with no later ones but those of the surveys that `mcpr` is scored on."""
    wanted = scored_rows(paper, paper[fit.cutoff.trains_on(paper, "mcpr")], "mcpr", fit.cutoff)
    modern = observations.query("marital == 'married' and measure == 'modern'")
    surveys = modern.loc[modern["row"].isin(wanted["row"]), SURVEY]
    earlier = observations[fit.cutoff.trains_on(observations, fit.indicator)]
    return pd.concat([earlier, observations.merge(surveys)], ignore_index=True)


def forecasts_hold(workspace: Workspace, paper: pd.DataFrame) -> bool:
    """Print the scores on the study's own split, and on the paper's surveys."""
    print(f"| Cutoff | Surveys | Measure | {HEADINGS} | In 80% |\n" + "|---" * 11 + "|")
    observations, holds = workspace.dataset("fp").observations, True
    p: dict[tuple[int, str, str, float], float] = {}
    for cutoff in CUTOFFS:
        fit = workspace.fit("fp", workspace.study("fp").config.spec, cutoff)
        assert isinstance(fit, SampledFit)
        own = workspace.table("fp", "predictions", fit.spec, cutoff)
        papers = predict_held_out(fit, of_the_paper(fit, observations, paper)).table()
        splits = {group: own[own["marital"] == group] for group in GROUPS} | {"the paper's": papers}
        for name, rows in splits.items():
            for measure in ("modern", *JUDGED):
                series = rows[rows["measure"] == measure]
                found, central = (
                    scores(series, fit.training),
                    series["pit"].between(0.1, 0.9).mean(),
                )
                print(f"| {cutoff} | {name} | `{measure}` | {found} | {central:.3f} |", flush=True)
                if name != "unmarried" and measure in JUDGED:
                    holds &= found.absolute_error < found.carried_forward
                if name in GROUPS:
                    for level, share in {0.95: found.included, 0.8: central}.items():
                        test = stats.binomtest(round(share * found.n), found.n, level)
                        p[cutoff, name, measure, level] = test.pvalue
    worst = min(p, key=p.__getitem__)
    print(
        f"Of {len(p)} tests of coverage, {worst} has the least adjusted p: {p[worst] * len(p):.2g}"
    )
    return holds and p[worst] * len(p) >= ALPHA


def agrees_with(workspace: Workspace, file: Path) -> bool:
    """Print how far the medians are from published ones, by series and where they are furthest."""
    names = {"m49": "area_code", "group": "marital", "indicator": "measure"}
    theirs = pd.read_csv(file).rename(columns=names)[[*SERIES, "median"]]
    both = workspace.table("fp", "estimates").merge(theirs, on=SERIES)
    both["difference"] = (both["q50"] - both["median"]).abs()
    by_series = both.groupby(["marital", "measure"])["difference"].agg(["size", "median"])
    print(f"\n{by_series.round(4).to_string()}\n")
    largest = both.sort_values("difference", ascending=False).drop_duplicates("area").head(10)
    columns = ["area", *SERIES[1:], "surveyed", "q025", "q50", "q975", "median"]
    print(largest[columns].round(3).to_string(index=False))
    return bool(by_series["median"].max() <= LARGEST_DIFFERENCE)


@click.command(help=__doc__)
@click.option("--data", type=Path, help="A folder that holds the editions' files.")
@click.option("--published", type=Path, help="The UN's 2021 estimates, to compare medians with.")
@click.option("--workspace", "root", type=Path, default="build/family-planning", show_default=True)
@click.option("--spec", default=FAMILY_PLANNING.new.spec, show_default=True)
def main(data: Path | None, published: Path | None, root: Path, spec: str) -> None:
    root.mkdir(parents=True, exist_ok=True)
    (root / "btm.toml").write_text(CONFIG.format(spec=spec), encoding="utf-8")
    btm(root, data, "run", "--all")
    workspace = Workspace.open(root)
    holds = forecasts_hold(workspace, named("un2021", (data,) if data else ()).observations)
    holds &= not published or agrees_with(workspace, published)
    sys.exit(0 if holds and workspace.table("fp", "diagnostics")["converged"].all() else 1)


if __name__ == "__main__":
    main()
