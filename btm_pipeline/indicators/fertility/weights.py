"""The weights that the UN's editions bring, births / TFR, and the UN's own projections.

Births / TFR counts women by how likely their ages are to give birth, so a mean of TFRs with
these weights is close to the TFR of the pooled population.
"""

from collections.abc import Mapping
from math import nan
from pathlib import Path

import pandas as pd

from btm_pipeline.data.source.locating import Source
from btm_pipeline.data.source.wpp import as_weights, by_age, by_year, label_of_edition
from btm_pipeline.matching import LABEL_OFFSET, PERIOD

AGES = [f"{age}-{age + 4}" for age in range(10, 55, 5)]
#: Populations are in whole thousands. This stands in for one that was rounded to 0.
FEWEST = 0.25


def read_weights(source: Source) -> pd.DataFrame:
    """An edition's births / TFR in thousands, by country and year, with each country's regions.

    An edition with no file of births has them worked out from populations and rates by age.
    """
    files = source.files
    if "births_projected" in files:
        births = by_year(files["data"], files["births_projected"])
        table = births.assign(weight=births["value"] / _tfr(files)["value"])
    else:
        people = by_age(files["data"], files["people_projected"], ages=AGES)
        rates = by_age(files["rates"], files["rates_projected"], ages=AGES)[AGES]
        women = people[AGES].clip(lower=FEWEST) / 2
        table = people.assign(weight=(women * rates).sum(axis=1) / (PERIOD * rates.sum(axis=1)))
    return as_weights(table)


def read_published(source: Source, step: int) -> pd.DataFrame:
    """The UN's own projection of countries and regions, in periods of ``step`` years.

    The columns are ``area_code, area, year, q50, q10, q90, label``. The bounds are NaN where the
    edition has none.
    """
    files, label = source.files, label_of_edition(source.name)
    if "median" in files:  # by five-year period, whatever the study's step
        ends = {"q10": by_year(files["lower"])["value"], "q90": by_year(files["upper"])["value"]}
        table = by_year(files["median"]).assign(**ends).reset_index()
        return table.rename(columns={"value": "q50"}).assign(label=label)
    table = _tfr(files).assign(q10=nan, q90=nan)
    if "lower" in files:
        table = table.assign(
            q10=by_year(files["lower"])["value"], q90=by_year(files["upper"])["value"]
        )
    table = table.reset_index()
    if step == PERIOD:
        table["year"] += LABEL_OFFSET - table["year"] % PERIOD
        periods = table.groupby(["area_code", "area", "year"])
        table = periods.mean().where(periods.count() == PERIOD).dropna(subset="value").reset_index()
    return table.rename(columns={"value": "q50"}).assign(label=label)


def _tfr(files: Mapping[str, Path]) -> pd.DataFrame:
    """TFR as ``area`` and ``value`` by ``CELL``: the UN's estimates, then its medium variant."""
    if "tfr_projected" in files:
        return by_year(files.get("tfr", files["data"]), files["tfr_projected"])
    rates = by_age(files["rates"], files["rates_projected"], ages=AGES)
    return rates[["area"]].assign(value=PERIOD * rates[AGES].sum(axis=1) / 1000)
