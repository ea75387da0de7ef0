"""How files of any positive rate are checked, and what they tell of its unit and direction."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from btm_pipeline.contract import FALLING, RISING
from btm_pipeline.data.cells.parsing import Parser, text_of
from btm_pipeline.data.cells.text import listing, quoted, without_code
from btm_pipeline.data.observations.directions import against, net_changes
from btm_pipeline.data.rules import Cleaned, Objection
from btm_pipeline.data.statement import Fact
from btm_pipeline.data.tables import Dataset
from btm_pipeline.indicators.series.cleaning import COLUMNS, QUERIES, SeriesRules
from btm_pipeline.language import Text

#: A change of this much in the logarithm, from an area's first years to its last, is a clear one.
CLEAR_CHANGE = 0.2
#: An area that had a zero within so many years of its last value cannot be projected.
RECENT_YEARS = 10
ZERO, ENDS_IN_ZERO = Text("a zero, which has no logarithm"), Text("its area has a recent zero")
_UNIT = re.compile(r"\(([^()]*(?:\bper\b|\bpour\b|%)[^()]*)\)|\b(per \d[\d, ]*\d[\w ]*)", re.I)


class RateRules(SeriesRules):
    """Positive values of any size, in the file's own unit."""

    def checked(self, cells: pd.DataFrame, parser: Parser) -> tuple[pd.DataFrame, list[str]]:
        raw = parser.raw
        stated = [unit for unit in text_of(raw, "unit")[cells["reason"].isna()].unique() if unit]
        if len(stated) > 1:
            units = text_of(raw, "unit")
            cause = Text("the unit is {cell}, and not {first}.", cell="{}", first=quoted(stated[0]))
            parser.note((units != stated[0]) & (units != ""), units, cause)
        names = [*raw.series, raw.headings.get("value", "")]
        unit = next(map(without_code, stated), None) or next(
            filter(None, map(unit_within, names)), ""
        )
        parser.facts.append(Fact("unit", unit or Text("as in the file"), "file", unit))
        return super().checked(cells, parser)

    def usable(self, cells: pd.DataFrame, parser: Parser) -> tuple[pd.DataFrame, list[str]]:
        """Leave out zeros, and the whole of an area whose series ends among them."""
        kept = cells[cells["reason"].isna()]
        zero = kept["value"] == 0
        recent = kept["year"] > kept.groupby("area")["year"].transform("max") - RECENT_YEARS
        ended = (zero & recent).groupby(kept["area"]).transform("any")
        cells.loc[kept.index[ended], "reason"] = str(ENDS_IN_ZERO)
        cells.loc[kept.index[zero], "reason"] = str(ZERO)
        notice = Text(
            "{areas} had a value of 0 in the last {years} years of data, and a rate is modelled by "
            "its logarithm. Without the zeros a projection would be too high, so there is none.",
            areas=listing(sorted(kept.loc[ended, "area"].unique())),
            years=RECENT_YEARS,
        )
        return cells, [notice] if ended.any() else []

    def observe(self, cells: pd.DataFrame, parser: Parser, step: int) -> Cleaned:
        observations, reasons, notices = super().observe(cells, parser, step)
        if len(changes := log_changes(observations)):
            falls, words = direction_of(observations) == FALLING, {"areas": len(changes)}
            text = Text("rising in {n} of {areas} areas", n=(changes > 0).sum(), **words)
            if falls:
                text = Text("falling in {n} of {areas} areas", n=(changes < 0).sum(), **words)
            parser.facts.append(Fact("when", text, "file"))
        return observations, reasons, notices

    def implied_settings(self, dataset: Dataset) -> dict[str, Any]:
        values, said = dataset.observations["value"], dataset.statement
        unit = "".join(fact.value for fact in said.about("unit")) if said else ""
        name = "".join(fact.value for fact in said.about("measure")) if said else ""
        name = without_code(name).replace(f"({unit})", "").strip(" ,")
        # Two figures show of a low value, and three of a usual one.
        decimals = max(1 - math.log10(values.quantile(0.05)), 2 - math.log10(values.median()))
        implied = {"name": name[:200], "unit": unit[:80]}
        return {key: text for key, text in implied.items() if text} | {
            "direction": direction_of(dataset.observations),
            "decimals": int(np.clip(math.ceil(decimals), 0, 6)),
        }

    def objection(self, observations: pd.DataFrame, stated: Mapping[str, Any]) -> Objection | None:
        lowest = observations.iloc[observations["value"].to_numpy().argmin()]
        if lowest["value"] <= stated.get("floor", 0):
            return Objection(
                f"row {lowest['row']}: {lowest['area']} has {lowest['value']:g} in "
                f"{lowest['year']}, which is not above the floor of {stated['floor']:g}. Give a "
                "floor below every value, in the file's unit."
            )
        if "direction" not in stated:
            return None
        changes = log_changes(observations)
        return against(changes, changes.abs() > CLEAR_CHANGE, stated)


def unit_within(name: str) -> str:
    """The unit that the name of a series gives, if any.

    >>> unit_within("Mortality rate, under-5 (per 1,000 live births)")
    'per 1,000 live births'
    """
    found = _UNIT.search(name)
    return (found[1] or found[2]).strip() if found else ""


def log_changes(observations: pd.DataFrame) -> pd.Series:
    """Each area's net change in the logarithm, if it has values of several years."""
    return net_changes(observations.assign(value=np.log(observations["value"])))


def direction_of(observations: pd.DataFrame) -> str:
    """The direction in which the middle area moves. If none moves, it is ``falling``."""
    return RISING if log_changes(observations).median() > 0 else FALLING


RULES = RateRules(
    {"value": ["rate|ratio"], "unit": ["unit(of)?measure|units?"]},
    layouts=("wpp-sheet", "wpp-long"),
    periods=True,
    queries=QUERIES,
    columns=COLUMNS,
    of_women=False,
)
