"""Spell out in the records what a publisher's conventions leave implied."""

import re

import pandas as pd

from btm_pipeline.data.areas import gazetteer
from btm_pipeline.data.cells.columns import passing, skip
from btm_pipeline.data.cells.people import MARRIED, UNMARRIED, women_named
from btm_pipeline.data.cells.text import number
from btm_pipeline.data.layout.binding import PLACE, Binding
from btm_pipeline.data.layout.layouts import PLAIN
from btm_pipeline.data.layout.meanings import cell_says
from btm_pipeline.data.rules import Rules
from btm_pipeline.language import Text

_BOUND = r"[<>]=? ?[.\d]"
_NUTS = re.compile(r"[A-Z]{2}[A-Z\d]{1,3}")
_CODES: dict[str, dict[str | None, str]] = {
    "in_union": {MARRIED: "Y", UNMARRIED: "N"},
    "population": {MARRIED: "MW", UNMARRIED: "UW"},
}


def spell_out(records: pd.DataFrame, binding: Binding, rules: Rules) -> list[str]:
    """Rewrite the ``records`` in place, as the layout's publisher means them. Returns notices."""
    layout = binding.layout
    if layout.blank_is_aggregate:
        blank = (records[[role for role in PLACE if role in records]] == "").all(axis="columns")
        skip(records, blank, "aggregate of several areas")
    if layout is not PLAIN:
        skip(records, records["value"].str.match(_BOUND), "only a bound is given")
    if "since_pregnancy" in records:
        raised = passing(records.pop("since_pregnancy"), lambda cell: cell_says(cell, "yes"))
        skip(records, raised, "of methods used since the last pregnancy, and not of current use")
    _spell_groups(records)
    if layout.nuts and "country" not in records:
        _place_nuts_regions(records)
    if binding.spread and rules.positive:
        zero = passing(records["value"], lambda cell: number(cell) == 0)
        records.loc[zero, "value"] = ""
        if zero.any():
            return [Text("A value of 0 is read as missing ({n:,} in all).", n=zero.sum())]
    return []


def _spell_groups(records: pd.DataFrame) -> None:
    """Write groups of women in the UN's codes, in the columns whose rules expect those."""
    for role, codes in _CODES.items():
        if role in records:
            cells = records[role]
            records[role] = cells.map({x: codes.get(women_named(x), x) for x in cells.unique()})


def _place_nuts_regions(records: pd.DataFrame) -> None:
    """Put each of the EU's NUTS regions under the country with which its code starts."""
    codes = records["code" if "code" in records else "area"].copy()
    countries = {
        code: country.name
        for code in codes.unique()
        if _NUTS.fullmatch(code)
        and not gazetteer.is_aggregate_name(code)
        and (country := gazetteer.by_code(code[:2]))
    }
    if all(map(str.isalpha, countries)):  # letters alone may be ISO3 codes
        return
    regional = codes.isin(countries)
    records["country"] = codes.map(countries).where(regional, "")
    if "area" not in records:
        records["area"] = codes.where(regional, "")
    if "code" in records:
        records["code"] = codes.mask(regional, "")
