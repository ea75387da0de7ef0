"""The table ``exclusions``: each value that was left out, whose it was, and why."""

import pandas as pd

from btm_pipeline.data.areas import gazetteer
from btm_pipeline.data.cells import people
from btm_pipeline.data.cells.columns import map_cells
from btm_pipeline.data.cells.parsing import text_of
from btm_pipeline.data.layout.meanings import union_status
from btm_pipeline.data.tables import TEXT, RawTable

_DESCRIBING = ("source", "marital", "measure")
_TYPES = {"row": "Int64", "area": TEXT, "year": "Int64", "reason": TEXT}
_TYPES |= {"source": TEXT, "value": "float64", "marital": TEXT, "measure": TEXT}
#: The women that the UN's codes of populations stand for.
_POPULATIONS = {
    "MW": people.MARRIED,
    "UW": people.UNMARRIED,
    "AL": people.ALL_WOMEN,
    "SA": people.SEXUALLY_ACTIVE,
    "EM": people.EVER_MARRIED,
}


def as_exclusions(rows: pd.DataFrame) -> pd.DataFrame:
    """``rows`` in the table's columns. What they do not say is empty."""
    table = rows.reindex(columns=list(_TYPES)).astype(object)
    table[list(_DESCRIBING)] = table[list(_DESCRIBING)].where(table.notna(), "")
    table["value"] = pd.to_numeric(table["value"])
    return table.astype(_TYPES).reset_index(drop=True)


def exclusions_of(cells: pd.DataFrame, raw: RawTable, areas: pd.DataFrame) -> pd.DataFrame:
    """The screened ``cells`` that have a reason, each under its name in the dataset's ``areas``.

    A row of another series has no ``value``, as its unit is unknown.
    """
    rows = cells[cells["reason"].notna()].reindex(columns=list(_TYPES))
    skipped = raw.frame.loc[rows.index, "skipped"]
    is_ours = (skipped == "") | skipped.str.startswith("of ")  # of other ages, women or methods
    # A row that was skipped was never placed, and so has the file's own label.
    coded = areas.dropna(subset="area_code")
    names = dict(zip(coded["area_code"], coded["area"], strict=True))
    labels = set(rows.loc[skipped != "", "area"].dropna()) - set(areas["area"])
    countries = {label: gazetteer.by_label(label) for label in labels}
    placed = {label: names.get(it.code, label) for label, it in countries.items() if it}
    area = rows["area"].mask(skipped != "", rows["area"].map(lambda x: placed.get(x, x)))
    return as_exclusions(rows.assign(area=area, value=rows["value"].where(is_ours)))


def women_asked(raw: RawTable, usual: str) -> pd.Series:
    """Each row's women: the ``usual`` unless the file names others, or "" if it is unclear who."""
    population = text_of(raw, "population").str.upper()
    women = population.map(_POPULATIONS | {"": usual}).fillna("")
    in_union = map_cells(text_of(raw, "in_union"), lambda cell: cell and union_status(cell))
    women = women.mask(in_union == people.UNMARRIED, people.UNMARRIED)
    named = raw.frame["skipped"].str.extract("^of (.*) women, and not of")[0]
    return named.fillna(women)
