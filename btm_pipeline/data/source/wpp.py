"""Read the pinned tables of the World Population Prospects that give weights and projections."""

import io
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from btm_pipeline.data.areas import gazetteer
from btm_pipeline.matching import LABEL_OFFSET

CELL = ["area_code", "year"]


def by_year(*paths: Path) -> pd.DataFrame:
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


def by_age(*paths: Path, ages: Sequence[str]) -> pd.DataFrame:
    """``area`` and ``ages`` by ``CELL``, from the UN's sheets with a column for each age group."""
    area = "Region, subregion, country or area *"
    names = {"Location code": "area_code", area: "area", "Year": "year"}
    tables = []
    for path in paths:
        text = path.read_text(encoding="latin-1").replace("China, ", "China ")  # not quoted
        table = pd.read_csv(
            io.StringIO(text[text.index("Index,Variant") :]),
            usecols=[*names, *ages],
            thousands=" ",
            skipinitialspace=True,
            na_values="...",
        )
        tables.append(table.rename(columns=names).dropna())
    return pd.concat(tables).astype({"year": int}).drop_duplicates(CELL).set_index(CELL)


def as_weights(table: pd.DataFrame) -> pd.DataFrame:
    """A table of ``weight`` by ``CELL``, cut to the countries, with their names and regions."""
    table = table.reset_index()
    countries = {code: gazetteer.by_code(str(code)) for code in table["area_code"].unique()}
    known = pd.DataFrame([vars(country) for country in countries.values() if country])
    known = known.rename(columns={"code": "area_code", "name": "area"})
    table = known.merge(table[[*CELL, "weight"]]).query("weight > 0")
    return table.astype({"area_code": "Int64"})


def label_of_edition(edition: str) -> str:
    """What the UN's own figures are called beside a study's.

    >>> label_of_edition("wpp2024_projections")
    'UN, WPP 2024'
    """
    return f"UN, WPP {edition.removeprefix('wpp')[:4]}"
