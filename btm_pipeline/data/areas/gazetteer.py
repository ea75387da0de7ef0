"""Countries by code or name, from pycountry and our own tables."""

import gettext
import re
import tomllib
from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any

from btm_pipeline.language import Text, country_name
from btm_pipeline.matching import code_key, name_key, words

_OWN = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
_COUNTRIES = tomllib.loads(Path(__file__).with_name("countries.toml").read_text(encoding="utf-8"))
_AGGREGATE_NAME = re.compile("|".join(f"(?:{pattern})" for pattern in _OWN["aggregate_names"]))
_AGGREGATE_CODES = frozenset(_OWN["aggregate_codes"].split())
_GROUP_WORD = re.compile(rf"\b(?:{'|'.join(_OWN['group_words'])})\b")
_WHOLE_WORDS = frozenset(words(_OWN["whole_words"]))
_BESIDE_WHOLE = frozenset(words(_OWN["beside_whole"]))
#: By M49 code, the UN's names of the areas whose everyday names would not do in a ministry's brief.
_AS_THE_UN_SAYS = {
    104: Text("Myanmar"),
    178: Text("Congo"),
    180: Text("Democratic Republic of the Congo"),
    275: Text("State of Palestine"),
    336: Text("Holy See"),
    344: Text("China, Hong Kong SAR"),
    408: Text("Democratic People's Republic of Korea"),
    410: Text("Republic of Korea"),
    412: Text("Kosovo (under UNSC res. 1244)"),
    446: Text("China, Macao SAR"),
}
_FIRST_GROUP_CODE = 900
#: Numbers that files give to an area that has none.
_NO_CODE = (999, 9999)
#: Words that add nothing to the name of a country, and of a province.
_OF_STATES = frozenset(words("the of and republic rep state kingdom federal islamic plurinational"))
_OF_PROVINCES = frozenset(words("city county district governorate province region state"))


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
def countries() -> dict[str, Country]:
    """Every country, by its ISO3 code."""
    found = {}
    for region, subregions in _COUNTRIES["regions"].items():
        for subregion, members in subregions.items():
            for iso3 in members.split():
                entry: Any = _iso_entries().get(iso3)
                code = int(entry.numeric) if entry else _COUNTRIES["unlisted"][iso3]
                names = _COUNTRIES["names"].get(iso3) or [getattr(entry, "common_name", entry.name)]
                found[iso3] = Country(code, names[0], region, subregion)
    return found


@cache
def _codes() -> dict[str, Country]:
    """Every country, by each of its codes: ISO3, M49, ISO2 and publishers' own."""
    known = countries()
    others = {entry.alpha_2: iso3 for iso3, entry in _iso_entries().items()} | _OWN["codes"]
    return (
        known
        | {str(country.code): country for country in known.values()}
        | {other: known[iso3] for other, iso3 in others.items() if iso3 in known}
    )


@cache
def _iso_names() -> dict[str, Country]:
    return {
        name: country
        for iso3, country in countries().items()
        for field in ("name", "official_name", "common_name")
        if (name := getattr(_iso_entries().get(iso3), field, None))
    }


@cache
def _written_now() -> dict[str, Country]:
    """Every country, by its English names today."""
    ours = {n: countries()[iso3] for iso3, names in _COUNTRIES["names"].items() for n in names}
    return _iso_names() | ours


@cache
def _written_otherwise() -> dict[str, Country]:
    """Every country, by its former names and its names in the main languages."""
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
    return found


@cache
def _present_names() -> dict[str, Country]:
    return {name_key(name): country for name, country in _written_now().items()}


@cache
def _other_names() -> dict[str, Country]:
    return {name_key(name): country for name, country in _written_otherwise().items()}


def labels_of(country: Country) -> list[str]:
    """A country's names as they are written, and its codes."""
    known = _written_otherwise() | _written_now() | _codes()
    return [label for label, named in known.items() if named is country]


def is_uninhabited(code: object) -> bool:
    """Whether an M49 code is that of a place where no families live, such as Bouvet Island."""
    return by_code(str(code)) in map(by_code, _COUNTRIES["uninhabited"].split())


def spellings() -> dict[str, Country]:
    """Every name key and code key that ``by_name`` and ``by_code`` know."""
    return _codes() | _other_names() | _present_names()


def by_code(code: str) -> Country | None:
    """The country with this M49, ISO3 or ISO2 code."""
    return _codes().get(code_key(code))


def shown_name(name: str) -> str:
    """An area's name as a ``Text`` that other languages replace, if it is a country's."""
    country = by_name(name)
    if country and country.code in _AS_THE_UN_SAYS:
        return Text.made(name, "{}", None, (_AS_THE_UN_SAYS[country.code],))
    iso2 = _iso2_codes().get(country.code) if country else None
    return country_name(name, iso2) if iso2 else name


@cache
def _iso2_codes() -> dict[int, str]:
    return {int(entry.numeric): entry.alpha_2 for entry in _iso_entries().values()}


def whole_of(code: str) -> Country | None:
    """The country of which a publisher's code, such as ``GBR_SCO``, names a part."""
    return by_code(_OWN["parts"][code][0]) if code in _OWN["parts"] else None


def part_name(code: str) -> str | None:
    """The name of the part of a country that has a publisher's code, such as ``GBR_SCO``."""
    return _OWN["parts"][code][1] if code in _OWN["parts"] else None


def by_present_name(name: str) -> Country | None:
    """The country that has this short or official English name today."""
    return _present_names().get(name_key(name))


def by_name(name: str) -> Country | None:
    """The country with exactly this name: present, former, or in another main language."""
    return by_present_name(name) or _other_names().get(name_key(name))


def is_aggregate_name(name: str) -> bool:
    """Whether a name is that of a group of countries."""
    text = " ".join(words(name))
    if _AGGREGATE_NAME.fullmatch(text):
        return not by_name(name)
    rest = re.sub("south africa|central african rep|united states( of america)?", "", text)
    if not _GROUP_WORD.search(rest) or by_name(name) or homes_of_province(name):
        return False
    return not get_close_matches(name_key(name), _present_names(), n=1, cutoff=0.85)


def is_un_region(name: str) -> bool:
    """Whether a name is that of one of the UN's regions or subregions."""
    regions = _COUNTRIES["regions"]
    return name_key(name) in map(name_key, chain(regions, *regions.values()))


def by_label(label: str) -> Country | None:
    """The country with this name or code."""
    return by_name(label) or by_code(label)


def sharing(name: str) -> list[Country]:
    """The countries that a name such as ``Korea`` may mean, if there are several."""
    for names, codes in _OWN["shared_names"]:
        if name_key(name) in map(name_key, names):
            return [_codes()[code] for code in codes]
    return []


def names_whole(name: str, country: Country | None) -> bool:
    """Whether a name among a country's parts stands for all of it: ``Total``, ``Peru (total)``."""
    worded = [word for word in words(name) if not word.isdigit()]  # as in "00 Total Nacional"
    rest = [word for word in worded if word not in _WHOLE_WORDS]
    if set(rest) <= _BESIDE_WHOLE:
        return len(rest) < len(worded) or (country is not None and by_code(name) == country)
    if country is None or (homes_of_province(name) and not by_name(name)):
        return False
    return by_label(" ".join(rest)) == country or name_key(" ".join(rest)) in _every_name(country)


def may_name(name: str, country: Country) -> bool:
    """Whether a name can be a country's: translated, with a remark, misspelt or as initials."""
    if named := by_name(name):
        return named == country
    if country in (homes := homes_of_province(name)):
        return False
    remarks = re.findall(r"\(([^()]*)\)", name)
    if any(country in homes_of_province(x) or words(x) in (["urban"], ["rural"]) for x in remarks):
        return False
    name, known = re.sub(r"\([^()]*\)", "", name), _every_name(country)
    parts = set(name_key(name).split()) - _OF_STATES
    initials = [sorted(word[0] for word in other.split()) for other in known if " " in other]
    if name.isupper() and len(name) > 2 and sorted(name.lower()) in initials:
        return True
    if parts and any(parts <= set(other.split()) for other in known):
        return True
    return not homes and bool(get_close_matches(name_key(name), known, n=1, cutoff=0.8))


@cache
def _every_name(country: Country) -> list[str]:
    """The keys of a country's names in all the languages that pycountry has."""
    known = [key for key, named in (_other_names() | _present_names()).items() if named == country]
    english = [name for name, named in _iso_names().items() if named == country]
    translated = (catalogue.gettext(name) for catalogue in _catalogues() for name in english)
    return [*known, *set(map(name_key, translated))]


@cache
def _catalogues() -> list[gettext.NullTranslations]:
    import pycountry

    languages = sorted(folder.name for folder in Path(pycountry.LOCALES_DIR).iterdir())
    return [
        gettext.translation("iso3166-1", pycountry.LOCALES_DIR, [language], fallback=True)
        for language in languages
    ]


def homes_of_province(name: str) -> set[Country]:
    """The countries that have a province, state or county of this name in ISO 3166-2."""
    return _provinces().get(_province_key(name), set())


@cache
def _provinces() -> dict[str, set[Country]]:
    import pycountry

    homes = defaultdict(set)
    for entry in pycountry.subdivisions:
        for name in re.split(r" ?\[|\]", entry.name):
            if (key := _province_key(name)) and (country := by_code(entry.country_code)):
                homes[key].add(country)
    return dict(homes)


def provinces_of(name: str) -> list[str]:
    """The names of a country's first level of regions in ISO 3166-2. None for any other name."""
    import pycountry

    country = by_name(name)
    iso2 = _iso2_codes().get(country.code) if country else None
    listed = (each for each in pycountry.subdivisions if each.country_code == iso2)
    return sorted(each.name.partition(" [")[0] for each in listed if not each.parent_code)


def _province_key(name: str) -> str:
    return " ".join(word for word in name_key(name).split() if word not in _OF_PROVINCES)


def is_aggregate_code(code: str) -> bool:
    """Whether a publisher uses this code for a group of countries."""
    code = code_key(code)
    if re.fullmatch("[0-9]{1,6}", code):
        return int(code) >= _FIRST_GROUP_CODE and int(code) not in _NO_CODE
    return code in _AGGREGATE_CODES


def nearest(name: str) -> Country | None:
    """The country that an unknown name resembles. Only ever offered, never applied."""
    names, parts = _present_names(), set(name_key(name).split())
    starts = {c for c in countries().values() if words(c.name)[: len(parts)] == words(name)}
    if len(starts) == 1:
        return starts.pop()
    close = get_close_matches(name_key(name), names, n=1, cutoff=0.8)
    close = close or [key for key in names if parts >= set(key.split())]
    return names[max(close, key=len)] if close else None


def provinces_among(names: Collection[str], unknown: Collection[str]) -> set[str]:
    """The ``names`` that are provinces of the country to which most ``unknown`` ones belong.

    This tells the state of Georgia, listed among other states, from the country.
    """
    votes = Counter(home for name in unknown for home in homes_of_province(name)).most_common(1)
    if not votes or 2 * votes[0][1] < len(unknown):
        return set()
    return {name for name in names if votes[0][0] in homes_of_province(name)}
