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
    (sheet,) = open_sheets(path, path.name)
    header, *rows = (cells for _, cells in sheet.rows() if any(cells))
    table = pd.DataFrame(rows, columns=list(map(key, header)))
    table = table.filter(items=list(_HEADINGS)).rename(columns=_HEADINGS)
    if "location_type" in table:
        table = table[table["location_type"] == _COUNTRY_TYPE]
    table = table[table["area"] != _NOT_A_COUNTRY]
    return table.assign(
        area_code=table["area_code"].astype("int64"),
        area=list(map(_spelt, table["area"], table["area_code"])),
        subregion=table["subregion"].where(table["subregion"] != "", table["region"]),
    )[AREA_COLUMNS].reset_index(drop=True)


def _spelt(name: str, code: str) -> str:
    """Some of these tables have garbled accents, so an accented name comes from the library."""
    country = gazetteer.by_code(code)
    return name if name.isascii() or country is None else country.name
