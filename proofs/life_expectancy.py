"""Fit life expectancy in WPP 2012, 2015 and 2017 as each stood, and score 2015-2020 beside the UN.

The judge is WPP 2024. Each fit's revision error is learnt from its edition and earlier ones alone.
Exits 1 if a fit has not converged, if coverage over both sexes is outside 0.72 to 0.88, or if the
interval score is not 15% below the UN's.
"""

import sys
from functools import cache
from pathlib import Path

import click
import numpy as np
import pandas as pd

from btm_pipeline import data
from btm_pipeline.analysis.task import FitTask
from btm_pipeline.analysis.validation import FUTURES
from btm_pipeline.indicators.series.indicator import FEMALE, LIFE_EXPECTANCY, MALE
from btm_pipeline.indicators.series.models.presets import LifeExpectancyModel
from btm_pipeline.matching import period_name
from btm_pipeline.models.revisions import Revisions, learn_revisions
from proofs import editions
from proofs.realtime import COVERAGE, FITTED, JUDGE, QUANTILES, YEAR, print_rows, scores

EDITIONS = 2010, 2012, 2015, 2017, 2019, 2022, 2024
LETTERS = {FEMALE: "F", MALE: "M"}
LEAST_GAIN = 0.15
#: The edition and the period on which choices were made.
DESIGN = 2012, 2013


@cache
def estimates(folder: Path, edition: int) -> pd.DataFrame:
    """An edition's five-year observations of women and men."""
    names = (f"wpp{edition}_e0{letter}{'5' * (edition > 2020)}.txt" for letter in LETTERS.values())
    options = data.ReadOptions(last_year=edition)
    read = (data.load(editions.find(folder, name), LIFE_EXPECTANCY.name, options) for name in names)
    return pd.concat([each.observations for each in read], ignore_index=True)


def learnt_by(folder: Path, edition: int) -> tuple[Revisions, Revisions]:
    """The revisions of the sexes' mean and of their gap, in an edition and those before it."""
    means, gaps = {}, {}
    for year in (each for each in EDITIONS if each <= edition):
        cell = ["area_code", "region", "subregion", "year"]
        by_sex = estimates(folder, year).pivot_table("value", cell, "sex")
        means[year] = by_sex.mean(axis="columns").rename("value").reset_index()
        gaps[year] = (by_sex[FEMALE] - by_sex[MALE]).rename("value").reset_index()
    level, gap = (learn_revisions(each, pd.Series.sub) for each in (means, gaps))
    return level, gap


def un_projection(folder: Path, edition: int, sex: str, year: int) -> pd.DataFrame:
    """The UN's median and 80% interval for the period with this label, by area code."""
    stem, ends = f"e0{LETTERS[sex]}proj", {"lower": "80l", "median": "", "upper": "80u"}
    return editions.projection(folder, edition, period_name(year, 5), stem, ends)


def compare(folder: Path, edition: int, year: int) -> tuple[pd.DataFrame, int, bool]:
    """The scores by forecaster and sex, the number of countries, and whether the fit converged."""
    task = FitTask(estimates(folder, edition), LIFE_EXPECTANCY.name, LIFE_EXPECTANCY.new.spec)
    fit = task.run(progress=False)
    model, rng = task.build(), np.random.default_rng(fit.seed)
    assert isinstance(model, LifeExpectancyModel)
    model.learnt = learnt_by(folder, edition)
    futures = [model.trajectories(fit.draws, year, rng).sel(year=year) for _ in range(FUTURES)]
    last = fit.training.groupby("area_code")["year"].max()
    judged = estimates(folder, JUDGE).query(f"year == {year}").set_index("area_code")
    rows: dict[str, pd.Series] = {}
    for sex in LETTERS:
        draws = np.concatenate([each.sel(sex=sex) for each in futures])
        bounds = np.quantile(draws, list(QUANTILES.values()), axis=0)
        theirs = un_projection(folder, edition, sex, year)
        truth = judged.loc[judged["sex"] == sex, "value"]
        truth = truth[truth.index.isin(last.index[last < year].intersection(theirs.index))]
        ours = pd.DataFrame(bounds.T, fit.areas["area_code"], list(QUANTILES))
        rows |= {f"Ours, {sex}": scores(ours, truth), f"UN, {sex}": scores(theirs, truth)}
    return pd.DataFrame(rows).T, len(truth), fit.diagnostics.converged


@click.command(help=__doc__)
@editions.data_option
@click.option("--design", is_flag=True, help="Score 2010-2015 from WPP 2012, and nothing later.")
def main(folder: Path, design: bool) -> None:
    print("| Fitted to | Forecast | 80% coverage | Interval score | Mean absolute error |")
    print("|---" * 5 + "|")
    tables, all_converged = [], True
    for edition, year in [DESIGN] if design else [(each, YEAR) for each in FITTED]:
        table, countries, converged = compare(folder, edition, year)
        doubt = "" if converged else ", NOT converged"
        print_rows(f"WPP {edition}, {countries} countries{doubt}", table)
        tables.append(table)
        all_converged &= converged
    mean = pd.concat(tables).groupby(level=0, sort=False).mean()
    print_rows("Mean", mean)
    both = mean.groupby(mean.index.str.partition(",").get_level_values(0)).mean()
    print_rows("Both sexes", both)
    gain = 1 - both["interval score"]["Ours"] / both["interval score"]["UN"]
    print(f"\nThe interval score is {gain:.1%} below the UN's.")
    calibrated = COVERAGE[0] <= both["coverage"]["Ours"] <= COVERAGE[1]
    sys.exit(0 if all_converged and calibrated and gain >= LEAST_GAIN else 1)


if __name__ == "__main__":
    main()
