"""The weights of a series' aggregates, and the UN's own figures of life expectancy."""

import pandas as pd

from btm_pipeline.data.options import ReadOptions
from btm_pipeline.data.source.locating import Source
from btm_pipeline.data.source.wpp import as_weights, by_age, by_year, label_of_edition
from btm_pipeline.data.weights import load_weights
from btm_pipeline.indicators.series.indicator import BOTH, FEMALE, MALE
from btm_pipeline.matching import PERIOD

AGES = [*(f"{age}-{age + 4}" for age in range(0, 100, 5)), "100+"]
#: Each age group is in whole thousands. This stands in for a place whose groups all round to 0.
FEWEST = 1


def read_weights(source: Source, options: ReadOptions, indicator: str) -> pd.DataFrame:
    """An edition's births or people, in thousands, or the weights in a user's file."""
    files = source.files
    if "births_projected" in files:
        births = by_year(files["data"], files["births_projected"])
        return as_weights(births.assign(weight=births["value"]))
    if "people_projected" in files:
        people = by_age(files["data"], files["people_projected"], ages=AGES)
        return as_weights(people.assign(weight=people[AGES].sum(axis=1).clip(lower=FEWEST)))
    return load_weights(source, options, regions=True, indicator=indicator)


def read_projections(source: Source) -> pd.DataFrame:
    """The UN's yearly estimates of countries and regions, and its projection of each sex.

    The columns are ``area_code, area, year, sex, q50, q10, q90, label``. Both sexes together have
    no projection, so they end with the last complete period: its single years would be compared
    with the whole of the next.
    """
    files = source.files
    both = by_year(files["data"])
    years = both.index.get_level_values("year")
    tables = [both[years < (years.max() + 1) // PERIOD * PERIOD].assign(sex=BOTH)]
    for sex in (FEMALE, MALE):
        lower, upper = (by_year(files[f"{sex}_{end}"])["value"] for end in ("lower", "upper"))
        medians = by_year(files[sex], files[f"{sex}_median"])
        tables.append(medians.assign(sex=sex, q10=lower, q90=upper))
    table = pd.concat(tables).reset_index().rename(columns={"value": "q50"})
    return table.assign(label=label_of_edition(source.name))
