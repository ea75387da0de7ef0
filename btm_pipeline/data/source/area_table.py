"""Read the list of areas that comes with an edition."""

from pathlib import Path

import pandas as pd

from btm_pipeline.data.areas import gazetteer
from btm_pipeline.data.cells.text import key
from btm_pipeline.data.formats.files import open_sheets
from btm_pipeline.data.tables import AREA_COLUMNS

#: The headings of WPP's location tables, then those of the contraceptive use tables.
_HEADINGS = {
    "name": "area",
    "countrycode": "area_code",
    "areaname": "region",
    "regname": "subregion",
    "locationtype": "location_type",
    "countryorarea": "area",
    "divisionnumericcode": "area_code",
    "isocode": "area_code",
    "majorarea": "region",
    "region": "subregion",
}
_COUNTRY_TYPE = "4"
_NOT_A_COUNTRY = "Other non-specified areas"


def read_area_table(path: Path) -> pd.DataFrame:
    """The edition's countries: ``area_code, area, region, subregion``."""
    table = _cells(path)
    if "location_type" in table:
        table = table[table["location_type"] == _COUNTRY_TYPE]
    table = table[table["area"] != _NOT_A_COUNTRY]
    return table.assign(
        area_code=table["area_code"].astype("int64"),
        area=list(map(_spelt, table["area"], table["area_code"])),
        subregion=table["subregion"].where(table["subregion"] != "", table["region"]),
    )[AREA_COLUMNS].reset_index(drop=True)


def read_memberships(path: Path) -> dict[str, frozenset[int]]:
    """The M49 codes of the members of each group that the edition lists, by the group's name.

    WPP has a column ``agcode_...`` that holds the group's code in its members' rows. The
    contraceptive use tables have a column of Yes and No under the group's name.
    """
    table, groups = _cells(path), {}
    names = dict(zip(table["area_code"], table["area"], strict=True))
    if "location_type" in table:
        table = table[table["location_type"] == _COUNTRY_TYPE]
    for heading, cells in table.items():
        for cell, codes in table["area_code"].groupby(cells):
            if cell == "Yes":
                groups[str(heading)] = frozenset(map(int, codes))
            elif str(heading).startswith("agcode") and cell in names:
                groups[names[cell]] = frozenset(map(int, codes))
    return groups


def _cells(path: Path) -> pd.DataFrame:
    """The file's cells as text, under our names for the columns that ``_HEADINGS`` knows."""
    (sheet,) = open_sheets(path, path.name)
    header, *rows = (cells for _, cells in sheet.rows() if any(cells))
    return pd.DataFrame(rows, columns=list(map(key, header))).rename(columns=_HEADINGS)


def _spelt(name: str, code: str) -> str:
    """Some of these tables have garbled accents, so an accented name comes from the library."""
    country = gazetteer.by_code(code)
    return name if name.isascii() or country is None else country.name
