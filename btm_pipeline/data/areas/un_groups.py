"""The UN's usual groups of countries: SDG regions, groups by development, and income groups."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from btm_pipeline.data.areas import gazetteer
from btm_pipeline.matching import code_key, words

#: By its ``scope`` in the table ``aggregates``, what a kind of group is called.
SCOPES = {"sdg_region": "SDG region", "development": "Development group", "income": "Income group"}


@dataclass(frozen=True)
class UnGroup:
    """A group of countries. ``labels`` are its other names and codes; ``members`` are M49 codes."""

    scope: str
    name: str
    labels: tuple[str, ...]
    members: frozenset[int]

    @property
    def qualified_name(self) -> str:
        """The group's name where a region, or a group of the user's, has its plain one."""
        return f"{self.name} ({SCOPES[self.scope] if self.scope == 'sdg_region' else 'UN'})"


@cache
def usual_groups() -> tuple[UnGroup, ...]:
    """Every group, with its members as ``un_groups.toml`` gives them."""
    listed = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    return tuple(_group(scope, entry) for scope in SCOPES for entry in listed[scope])


def with_members(listed: Mapping[str, frozenset[int]]) -> tuple[UnGroup, ...]:
    """Every group, with the members that an edition has ``listed`` under any of its names."""
    own = {group_named(name): members for name, members in listed.items()}
    return tuple(replace(group, members=own.get(group, group.members)) for group in usual_groups())


def group_named(text: str) -> UnGroup | None:
    """The group with this name, abbreviation or code.

    >>> group_named("LDCs").name, group_named("202").name, group_named("Oceania")
    ('Least developed countries', 'Sub-Saharan Africa', None)
    """
    return _by_label().get(_key(text))


@cache
def _by_label() -> dict[str, UnGroup]:
    return {
        _key(label): group
        for group in usual_groups()
        for label in (group.name, group.qualified_name, *group.labels)
    }


def _key(label: str) -> str:
    """A label without case, accents, spaces, "and" or "the"."""
    return "".join(word for word in words(code_key(label)) if word not in ("and", "the"))


def _group(scope: str, entry: dict[str, Any]) -> UnGroup:
    name, *others = entry["names"]
    listed, subregions = entry.get("members", "").split(), entry.get("subregions", [])
    members = frozenset(
        country.code
        for iso3, country in gazetteer.countries().items()
        if iso3 in listed or country.subregion in subregions
    )
    return UnGroup(scope, name, (*others, *map(str, entry["codes"])), members)
