"""The layouts and headings described in ``layouts.toml``."""

import re
import tomllib
from dataclasses import dataclass, field
from pathlib import Path

from btm_pipeline.data.rules import all_rules, rules_of

_DESCRIBED = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


@dataclass(frozen=True)
class Split:
    """A kind of column that divides a table into series, and the series to prefer."""

    column: str
    prefer: str | None = None
    always: bool = False
    ages: bool = False


class _Held:
    """The indicators that a layout can hold, or ``None`` if it can hold any.

    Unless they are given, they are those whose rules list the layout. The rules are asked only when
    this is read, because an indicator's cleaning imports this module.
    """

    def __get__(self, layout: "Layout | None", _: type) -> list[str] | None:
        if layout is None:
            return None
        rules = all_rules() | {"weights": rules_of("weights")}
        listing = [name for name in rules if layout.name in rules[name].layouts]
        return vars(layout)["indicators"] or listing or None

    def __set__(self, layout: "Layout", given: list[str] | None) -> None:
        vars(layout)["indicators"] = given


@dataclass(frozen=True)
class Layout:
    """One publisher's way to lay out a table. ``layouts.toml`` explains the fields."""

    name: str
    title: str
    signature: list[str]
    indicators: _Held = _Held()
    sheets: str | None = None
    percent: bool = False
    sources: list[str] | None = None
    summed: str | None = None
    factor: float = 1.0
    columns: dict[str, list[str]] = field(default_factory=dict)
    ignored: str | None = None
    regions: str | None = None
    surveys: bool = False
    flags: bool = False
    cited: bool = False
    nuts: bool = False
    blank_is_aggregate: bool = False
    published: bool = False
    estimates: bool = False

    def patterns(self, role: str, indicator: str) -> list[str]:
        """The headings that may fill a role, best first. A layout's empty list means none."""
        if self.columns.get(role) == []:
            return []
        tables = (self.columns, rules_of(indicator).headings, _DESCRIBED["columns"])
        return [pattern for table in tables for pattern in table.get(role, [])]


def compiled(table: dict[str, list[str]]) -> dict[str, re.Pattern[str]]:
    """For each list of patterns in a table, one pattern that matches any of them."""
    return {name: re.compile("|".join(patterns)) for name, patterns in table.items()}


SPLITS = [Split(**entry) for entry in _DESCRIBED["splits"]]
LAYOUTS = {entry["name"]: Layout(**entry) for entry in _DESCRIBED["layouts"]}
PLAIN = LAYOUTS["plain"]
PROJECTED = re.compile(_DESCRIBED["projected"])
VARIANT = re.compile(f"{PROJECTED.pattern}|{'|'.join(_DESCRIBED['variants'])}")
GROUPS = compiled(_DESCRIBED["groups"])
