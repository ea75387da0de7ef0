"""Countries by code or name, from pycountry and our own tables."""

import gettext
import re
import tomllib
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Any

from btm_pipeline.matching import code_key, name_key, words

_OWN = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
_COUNTRIES = tomllib.loads(Path(__file__).with_name("countries.toml").read_text(encoding="utf-8"))
_AGGREGATE_NAME = re.compile("|".join(f"(?:{pattern})" for pattern in _OWN["aggregate_names"]))
_AGGREGATE_CODES = frozenset(_OWN["aggregate_codes"].split())
_FIRST_GROUP_CODE = 900


@dataclass(frozen=True)
class Country:
    """A country or territory with its M49 number and its place in the UN's regions."""

    code: int
    name: str
    region: str
    subregion: str


@cache
def _iso_entries() -> dict[str, Any]:
    import pycountry

    return {entry.alpha_3: entry for entry in pycountry.countries}


@cache
def _countries() -> dict[str, Country]:
    """By ISO3 code."""
    countries = {}
    for region, subregions in _COUNTRIES["regions"].items():
        for subregion, members in subregions.items():
            for iso3 in members.split():
                entry = _iso_entries().get(iso3)
                code = int(entry.numeric) if entry else _COUNTRIES["unlisted"][iso3]
                names = _COUNTRIES["names"].get(iso3) or [_short_name(entry)]
                countries[iso3] = Country(code, names[0], region, subregion)
    return countries


def _short_name(entry: Any) -> str:
    return getattr(entry, "common_name", entry.name)


@cache
def _codes() -> dict[str, Country]:
    countries = _countries()
    others = {entry.alpha_2: iso3 for iso3, entry in _iso_entries().items()} | _OWN["codes"]
    return (
        countries
        | {str(country.code): country for country in countries.values()}
        | {other: countries[iso3] for other, iso3 in others.items() if iso3 in countries}
    )


@cache
def _iso_names() -> dict[str, Country]:
    return {
        name: country
        for iso3, country in _countries().items()
        for field in ("name", "official_name", "common_name")
        if (name := getattr(_iso_entries().get(iso3), field, None))
    }


@cache
def _present_names() -> dict[str, Country]:
    own = {n: _countries()[iso3] for iso3, names in _COUNTRIES["names"].items() for n in names}
    return {name_key(name): country for name, country in (_iso_names() | own).items()}


@cache
def _other_names() -> dict[str, Country]:
    import pycountry

    found: dict[str, Country] = {}
    for language in _OWN["languages"]:
        catalogue = gettext.translation("iso3166-1", pycountry.LOCALES_DIR, [language])
        found |= {catalogue.gettext(name): country for name, country in _iso_names().items()}
    for entry in pycountry.historic_countries:
        if entry.alpha_4 in _OWN["renamed"]:
            names = (entry.name, entry.name.split(",")[0], entry.alpha_3)
            found |= dict.fromkeys(names, _codes()[entry.alpha_4[2:]])
    for iso3, other_names in _OWN["names"].items():
        found |= dict.fromkeys(other_names, _codes()[iso3])
    return {name_key(name): country for name, country in found.items()}


def spellings() -> dict[str, Country]:
    """Every name key and code key that ``by_name`` and ``by_code`` know."""
    return _codes() | _other_names() | _present_names()


def by_code(code: str) -> Country | None:
    """The country with this M49, ISO3 or ISO2 code."""
    return _codes().get(code_key(code))


def whole_of(code: str) -> Country | None:
    """The country of which a publisher's code, such as ``GBR_SCO``, names a part."""
    return by_code(_OWN["parts"][code][0]) if code in _OWN["parts"] else None


def part_name(code: str) -> str | None:
    """The name of such a part."""
    return _OWN["parts"][code][1] if code in _OWN["parts"] else None


def by_present_name(name: str) -> Country | None:
    """The country that has this short or official English name today."""
    return _present_names().get(name_key(name))


def by_name(name: str) -> Country | None:
    """The country with exactly this name: present, former, or in another main language."""
    return by_present_name(name) or _other_names().get(name_key(name))


def is_aggregate_name(name: str) -> bool:
    """Whether a name is that of a group of countries."""
    return bool(_AGGREGATE_NAME.fullmatch(" ".join(words(name)))) and not by_name(name)


def is_aggregate_code(code: str) -> bool:
    """Whether a publisher uses this code for a group of countries."""
    code = code_key(code)
    numbered = code.isascii() and code.isdigit() and len(code) <= 6
    return int(code) >= _FIRST_GROUP_CODE if numbered else code in _AGGREGATE_CODES


def nearest(name: str) -> Country | None:
    """The country that an unknown name resembles. Only ever offered, never applied."""
    names, given = _present_names(), set(name_key(name).split())
    starts = {c for c in _countries().values() if words(c.name)[: len(given)] == words(name)}
    if len(starts) == 1:
        return starts.pop()
    close = get_close_matches(name_key(name), names, n=1, cutoff=0.8)
    close = close or [key for key in names if given >= set(key.split())]
    return names[max(close, key=len)] if close else None


def provinces_among(names: Collection[str], unknown: Collection[str]) -> set[str]:
    """Those ``names`` that are provinces of the country to which most ``unknown`` ones belong.

    This tells the state of Georgia, listed among other states, from the country.
    """
    import pycountry

    provinces = {(name_key(entry.name), entry.country_code) for entry in pycountry.subdivisions}
    wanted = set(map(name_key, unknown))
    votes = Counter(country for name, country in provinces if name in wanted).most_common(1)
    if not votes or 2 * votes[0][1] < len(unknown):
        return set()
    return {name for name in names if (name_key(name), votes[0][0]) in provinces}
