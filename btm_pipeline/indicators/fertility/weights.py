"""The weights that the UN's editions bring, births / TFR, and the UN's own projections.

Births / TFR counts women by how likely their ages are to give birth, so a mean of TFRs with
these weights is close to the TFR of the pooled population.
"""

import io
from collections.abc import Mapping
from math import nan
from pathlib import Path

import pandas as pd

from btm_pipeline.data.areas import gazetteer
from btm_pipeline.data.source.locating import Source
from btm_pipeline.matching import LABEL_OFFSET, PERIOD

CELL = ["area_code", "year"]
AGES = [f"{age}-{age + 4}" for age in range(10, 55, 5)]
#: Populations are in whole thousands. This stands in for one that was rounded to 0.
FEWEST = 0.25


def read_weights(source: Source) -> pd.DataFrame:
    """An edition's births / TFR in thousands, by country and year, with each country's regions.

    An edition with no file of births has them worked out from populations and rates by age.
    """
    files = source.files
    if "births_projected" in files:
        births = _by_year(files["data"], files["births_projected"])
        table = births.assign(weight=births["value"] / _tfr(files)["value"])
    else:
        people = _by_age(files["data"], files["people_projected"])
        rates = _by_age(files["rates"], files["rates_projected"])[AGES]
        women = people[AGES].clip(lower=FEWEST) / 2
        table = people.assign(weight=(women * rates).sum(axis=1) / (PERIOD * rates.sum(axis=1)))
    table = table.reset_index()
    countries = {code: gazetteer.by_code(str(code)) for code in table["area_code"].unique()}
    known = pd.DataFrame([vars(country) for country in countries.values() if country])
    known = known.rename(columns={"code": "area_code", "name": "area"})
    table = known.merge(table[[*CELL, "weight"]]).query("weight > 0")
    return table.astype({"area_code": "Int64"})


def read_published(source: Source, step: int) -> pd.DataFrame:
    """The UN's own projection of countries and regions, in periods of ``step`` years.

    The columns are ``area_code, area, year, q50, q10, q90, label``. The bounds are NaN where the
    edition has none.
    """
    files, label = source.files, f"UN, WPP {source.name.removeprefix('wpp')[:4]}"
    if "median" in files:  # by five-year period, whatever the study's step
        ends = {"q10": _by_year(files["lower"])["value"], "q90": _by_year(files["upper"])["value"]}
        table = _by_year(files["median"]).assign(**ends).reset_index()
        return table.rename(columns={"value": "q50"}).assign(label=label)
    table = _tfr(files).assign(q10=nan, q90=nan)
    if "lower" in files:
        table = table.assign(
            q10=_by_year(files["lower"])["value"], q90=_by_year(files["upper"])["value"]
        )
    table = table.reset_index()
    if step == PERIOD:
        table["year"] += LABEL_OFFSET - table["year"] % PERIOD
        periods = table.groupby(
            ["area_code", "area", "year"],
        )
        table = periods.mean().where(periods.count() == PERIOD).dropna(subset="value").reset_index()
    return table.rename(columns={"value": "q50"}).assign(label=label)


def _tfr(files: Mapping[str, Path]) -> pd.DataFrame:
    """TFR as ``area`` and ``value`` by ``CELL``: the UN's estimates, then its medium variant."""
    if "tfr_projected" in files:
        return _by_year(files.get("tfr", files["data"]), files["tfr_projected"])
    rates = _by_age(files["rates"], files["rates_projected"])
    return rates[["area"]].assign(value=PERIOD * rates[AGES].sum(axis=1) / 1000)


def _by_year(*paths: Path) -> pd.DataFrame:
    """``area`` and ``value`` by ``CELL``, from files with a column for each year or period."""
    tables = []
    for path in paths:
        wide = pd.read_csv(path, sep="\t", encoding_errors="replace")
        wide = wide.set_axis(["area_code", "area", *wide.columns[2:]], axis="columns")
        dates = [name for name in wide.columns if name[:4].isdigit()]
        table = wide.melt(["area_code", "area"], dates, "year")
        labels = {date: int(date[:4]) + (LABEL_OFFSET if "-" in date else 0) for date in dates}
        tables.append(table.assign(year=table["year"].map(labels)))
    return pd.concat(tables).drop_duplicates(CELL).set_index(CELL)


def _by_age(*paths: Path) -> pd.DataFrame:
    """``area`` and ``AGES`` by ``CELL``, from the UN's sheets with a column for each age group."""
    area = "Region, subregion, country or area *"
    names = {"Location code": "area_code", area: "area", "Year": "year"}
    tables = []
    for path in paths:
        text = path.read_text(encoding="latin-1").replace("China, ", "China ")  # not quoted
        table = pd.read_csv(
            io.StringIO(text[text.index("Index,Variant") :]),
            usecols=[*names, *AGES],
            thousands=" ",
            skipinitialspace=True,
            na_values="...",
        )
        tables.append(table.rename(columns=names).dropna())
    return pd.concat(tables).astype({"year": int}).drop_duplicates(CELL).set_index(CELL)
