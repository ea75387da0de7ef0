"""Give every row an area with a unique name, a code where it has one, and its regions."""

import re
import unicodedata
from collections import Counter, defaultdict
from dataclasses import asdict, dataclass, replace
from typing import NamedTuple

import pandas as pd

from btm_pipeline.data.areas import gazetteer
from btm_pipeline.data.areas.gazetteer import Country, shown_name
from btm_pipeline.data.areas.identity import Identifier, Identity, is_whole_of, refuse_shared_name
from btm_pipeline.data.cells.columns import map_cells, passing, unskipped
from btm_pipeline.data.cells.parsing import one_spelling, text_of
from btm_pipeline.data.cells.text import is_missing, key, listing, quoted, without_code, words
from btm_pipeline.data.formats.encoding import repaired
from btm_pipeline.data.layout.layouts import LAYOUTS
from btm_pipeline.data.layout.places import OTHER_REGION
from btm_pipeline.data.options import ReadOptions
from btm_pipeline.data.questions import Choice, Question
from btm_pipeline.data.rules import rules_of
from btm_pipeline.data.tables import AREA_COLUMNS, TEXT, RawTable
from btm_pipeline.language import Text, advice

#: ``country`` is that of a subnational area.
LOCATION_COLUMNS = [*AREA_COLUMNS, "country"]

_ROLES = ["area", "code", "country", "region", "subregion", "part"]
_CONTROL = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1b\x7f]")
_STANDARD = re.compile("iso|m49|numericcode|locid|countrycode")
#: A publisher's words for the source of a value that it worked out for a group of countries.
_AVERAGE = r"(?i)weighted (?:mean|average)|regional (?:estimate|average)|aggregate"
_COUNTRY_TYPES = ("country", "countryarea", "countryorarea", "4")


class _Place(NamedTuple):
    """What a file says of an area, and the first row to say it."""

    name: str
    code: str
    parent: str
    region: str
    subregion: str
    part: str  # a subgroup of its people, such as Urban
    row: int

    @property
    def country_label(self) -> tuple[str, str]:
        """The name and code that may be a country's."""
        return self.parent or self.name, self.code


@dataclass(frozen=True)
class _Area:
    """An area as the model will know it. ``country`` is set only for a part of one."""

    area_code: int | None
    area: str
    region: str
    subregion: str
    country: str | None
    kind: str  # country, subnational, unknown, aggregate, or unlisted (by the edition)


def place_rows(
    raw: RawTable, indicator: str, options: ReadOptions
) -> tuple[pd.DataFrame, list[str]]:
    """For each raw row, ``LOCATION_COLUMNS`` and the ``kind`` of area; and notices for the user."""
    stated = pd.DataFrame({role: _tidy(raw.frame, role) for role in _ROLES})
    grouped = _typed_as_groups(raw.frame)
    label = stated["area"].where(stated["area"] != "", stated["country"])
    label = label.where(label != "", stated["code"])
    if options.country is not None:
        stated = _under(options.country, stated, label, raw)
    live = unskipped(raw.frame) & ~grouped & (label != "")
    distinct = stated.assign(row=raw.frame["row"])[live].drop_duplicates(_ROLES)
    places = [_Place(*place) for place in distinct.itertuples(index=False)]

    if raw.area_table is None:
        areas, notices = _identified(raw, places, options)
    else:
        areas, notices = _listed(raw.area_table, places), []
    areas = [_with_hierarchy(*pair, indicator) for pair in zip(areas, places, strict=True)]
    areas = _unified(raw, areas, places)
    if raw.area_table is None:
        notices += _on_unknown([area for area in areas if area.area != options.country])

    table = pd.DataFrame(map(asdict, areas), columns=[*LOCATION_COLUMNS, "kind"])
    keyed = distinct[_ROLES].assign(position=range(len(distinct)))
    position = stated.merge(keyed, how="left", on=_ROLES)["position"].where(live)
    placed = table.reindex(position).set_axis(raw.frame.index)
    placed = placed.astype(dict.fromkeys(placed, TEXT) | {"area_code": "Int64"})
    placed["area"] = placed["area"].fillna(label)
    averaged = text_of(raw, "source").str.contains(_AVERAGE) & (placed["kind"] == "unknown")
    among_countries = "country" in set(table["kind"])
    placed.loc[grouped | (averaged & among_countries), "kind"] = "aggregate"
    return placed, notices


def model_region(region: str, indicator: str) -> str:
    """A UN region as the indicator's models pool it."""
    joined = rules_of(indicator).pooled_regions
    return " and ".join(joined) if region in joined else region


def _tidy(frame: pd.DataFrame, role: str) -> pd.Series:
    """The labels of a role, without control characters, garbled accents or SDMX codes."""
    if role not in frame:
        return pd.Series("", index=frame.index, dtype="str")
    cells = set(frame[role].unique())
    # NA is Namibia, except among numbers or where no country belongs.
    numbered = len(cells) > 1 and all(cell.isdigit() for cell in cells - {"NA", ""})
    names_countries = role in ("code", "country") or (role == "area" and "country" not in frame)
    namibia = "NA" if names_countries and not numbered else None
    labelled = all(without_code(cell) != cell for cell in cells - {""})

    def tidy(cell: str) -> str:
        cell = without_code(cell) if labelled else cell
        if is_missing(cell) and cell != namibia:
            return ""
        return unicodedata.normalize("NFC", " ".join(_CONTROL.sub("", repaired(cell)).split()))

    tidied = map_cells(frame[role], tidy)
    return one_spelling(tidied) if role in ("region", "subregion", "part") else tidied


def _under(country: str, stated: pd.DataFrame, label: pd.Series, raw: RawTable) -> pd.DataFrame:
    """Put the areas under the country that the user names, which the file must not contradict."""
    unplaced = stated["country"] == ""
    named = stated.loc[~unplaced & unskipped(raw.frame), "country"].unique()
    if len(set(map(_country_key, [country, *named]))) > 1:
        raise _other_countries(country, list(named), raw)
    return stated.assign(area=stated["area"].mask(unplaced, label), code="", country=country)


def _other_countries(country: str, named: list[str], raw: RawTable) -> Question:
    """Ask which is meant of the countries that a file has ``named``, if not all are ``country``."""
    heading, choices = raw.headings.get("country"), []
    for name in named:
        label = Text("only the parts of {country} are to be read", country=shown_name(name))
        if len(named) == 1:
            choices.append(Choice(label, {"country": name}))
        elif heading and (raw.frame["country"] == name).any():
            choices.append(Choice(label, {"country": name, "where": {heading: name}}))
    problem = Text(
        "{file} has parts of {named}, which cannot all be parts of {country}.",
        file=raw.file,
        named=listing(named),
        country=shown_name(country),
    )
    remedy = advice(
        " Leave out --country, or choose rows with --where.", Text(" Keep the rows of one country.")
    )
    return Question(problem + remedy, choices, spelt=0)


def _typed_as_groups(frame: pd.DataFrame) -> pd.Series:
    """The rows that the file's own column of types sets apart from its countries."""
    types = frame.get("area_type", pd.Series("", index=frame.index))
    country = passing(types, lambda cell: key(cell) in _COUNTRY_TYPES)
    return ~country if country.any() else country


def _listed(table: pd.DataFrame, places: list[_Place]) -> list[_Area]:
    """An edition's areas, which are those of its own table and no others."""
    listed = {str(row[0]): Country(*row) for row in table.itertuples(index=False)}
    areas = []
    for name, code, *_ in places:
        if country := listed.get(gazetteer.code_key(code)):
            areas.append(_country(country, name or country.name))
        else:
            kind = "aggregate" if gazetteer.is_aggregate_code(code) else "unlisted"
            areas.append(_Area(None, name or code, "", "", None, kind))
    return areas


def _identified(
    raw: RawTable, places: list[_Place], options: ReadOptions
) -> tuple[list[_Area], list[str]]:
    """The area that each place in a user's file is, by its name and code; and notices."""
    first_rows = {place.country_label: place.row for place in reversed(places)}
    wording = key(raw.headings.get("code", "") + raw.headings.get("country", ""))
    parts = {place.name for place in places if place.parent}
    identifier = Identifier(
        raw.file,
        first_rows,
        {name: meant for name, meant in options.areas.items() if name not in parts},
        bool(_STANDARD.search(wording)),
        published=LAYOUTS[raw.layout].published or LAYOUTS[raw.layout].surveys,
        heading=raw.headings.get("code", "code"),
    )
    identities, names_under = identifier.identify(), defaultdict(set)
    for place in places:
        names_under[place.parent].add(place.name)
    areas, notices = [], identifier.notices
    for place in places:
        identity, label = identities[place.country_label], place.parent or place.name or place.code
        where = Text("{file}, row {row}", file=raw.file, row=place.row)
        if identity == Identity() and label not in options.areas:
            refuse_shared_name(where, label, options)
        home = identity.country or identity.within
        name = home.name if home and identity.coded else identifier.meant.get(label) or label
        siblings = names_under[place.parent]
        if not place.parent:
            area = _from_identity(name, identity)
        elif is_whole_of(where, place.name, place.parent, home, siblings, options):
            area = _from_identity(name, identity)
            if place.name and len(siblings) > 1 and place.name != name:
                notices.append(
                    Text(
                        "{label} is read as {country} as a whole.",
                        label=quoted(place.name),
                        country=shown_name(name),
                    )
                )
        else:
            part = options.areas.get(place.name) or place.name
            area = _part_of(f"{part} ({name})" if key(part) == key(name) else part, name, home)
        areas.append(_subgroup_of(area, place.part) if place.part else area)
    return areas, list(dict.fromkeys(notices))


def _country(country: Country, name: str) -> _Area:
    return _Area(country.code, name, country.region, country.subregion, None, "country")


def _from_identity(name: str, identity: Identity) -> _Area:
    if identity.country:
        return _country(identity.country, name)
    if identity.within:
        name = gazetteer.part_name(name) or name
        return _part_of(name, identity.within.name, identity.within)
    return _Area(None, name, "", "", None, "aggregate" if identity.aggregate else "unknown")


def _part_of(name: str, parent: str, country: Country | None) -> _Area:
    """A subnational area pools with the others of its country, which acts as its subregion."""
    return _Area(None, name, country.region if country else "", parent, parent, "subnational")


def _subgroup_of(area: _Area, label: str) -> _Area:
    """Some of an area's people are a part of it, named as in ``Kenya (Urban)``."""
    if area.kind == "aggregate":
        return area
    whole = area.country or area.area
    return _Area(None, f"{area.area} ({label})", area.region, whole, whole, "subnational")


def _with_hierarchy(area: _Area, place: _Place, indicator: str) -> _Area:
    """The area in the regions that the file gives, or else in the UN's.

    The UN's subregions do not nest in a user's own regions, so there they are not used.
    """
    usual = model_region(area.region, indicator)
    region = place.region or usual or OTHER_REGION
    nested = area.kind != "country" or key(region) in (key(usual), key(area.region))
    subregion = place.subregion or (area.subregion if nested else "") or region
    return replace(area, region=region, subregion=subregion)


def _unified(raw: RawTable, areas: list[_Area], places: list[_Place]) -> list[_Area]:
    """Give each area one name and one hierarchy, however its rows differ, and no two one name."""
    areas = _under_one_name(areas)
    keys = list(map(_area_key, areas))
    members = defaultdict(list)
    for same, area, place in zip(keys, areas, places, strict=True):
        members[same].append((area, place))
    merged = {same: _merged(raw, group) for same, group in members.items()}
    homonyms = Counter(area.area.casefold() for area in merged.values())
    for same, area in merged.items():
        if homonyms[area.area.casefold()] > 1 and (mark := area.country or area.area_code):
            merged[same] = replace(area, area=f"{area.area} ({mark})")
    return [merged[same] for same in keys]


def _area_key(area: _Area) -> object:
    """What the spellings of one area share. The name of a part may end in a stray full stop."""
    name = area.area.casefold()
    return area.area_code or (name.rstrip(".") if area.country else name, area.country)


def _country_key(name: str) -> Country | str:
    """What the spellings of one country share, whether or not the gazetteer knows it."""
    return gazetteer.by_label(name) or key(name)


def _under_one_name(areas: list[_Area]) -> list[_Area]:
    """The areas, with one spelling of each country among all of its parts."""
    wholes = sorted({area.country for area in areas if area.country}, key=_spelling_order)
    first = {_country_key(name): name for name in reversed(wholes)}
    meant = {name: first[_country_key(name)] for name in wholes}
    return [
        replace(area, country=name, subregion=meant.get(area.subregion, area.subregion))
        if (name := meant.get(area.country or ""))
        else area
        for area in areas
    ]


def _spelling_order(name: str) -> tuple[bool, str]:
    return name.isupper(), name


def _merged(raw: RawTable, group: list[tuple[_Area, _Place]]) -> _Area:
    """One area from all the rows' versions of it, which must agree on its regions."""
    area, _ = max(group, key=lambda pair: (pair[1].region, pair[1].subregion))
    for level in ("region", "subregion"):
        stated = {getattr(place, level): place.row for _, place in group if getattr(place, level)}
        if len(stated) > 1:
            raise _in_several(raw, area.area, level, stated)
    names = sorted({member.area for member, _ in group}, key=_spelling_order)
    country = gazetteer.by_code(str(area.area_code))
    renamed = len(set(map(key, names))) > 1
    return replace(area, area=country.name if country and renamed else names[0])


def _in_several(raw: RawTable, area: str, level: str, rows: dict[str, int]) -> Question:
    """Ask about an area in several regions or subregions. ``rows`` has a row that states each."""
    heading = raw.headings[level]
    parts = {"area": heading, "country": raw.headings.get("area", "")}
    choices = [
        Choice(Text("these are parts of it"), {"columns": parts}),
        Choice(Text("each has a part of that name"), {"columns": {"country": heading}}),
    ]
    problem = Text(
        "{file}, rows {rows}: {area} is in more than one {level}: {names}.",
        file=raw.file,
        rows=listing(rows.values(), 2),
        area=quoted(area),
        level=Text("region") if level == "region" else Text("subregion"),
        names=listing(rows),
    )
    return Question(problem, choices)


def _on_unknown(areas: list[_Area]) -> list[str]:
    """Notices of the areas that are not countries, and of the countries that they resemble."""
    notices: list[str] = []
    if groups := sorted({area.area for area in areas if area.kind == "aggregate"}):
        notices.append(Text("Taken as aggregates: {names}.", names=listing(groups, 5)))
    unknown = {area.area: area.region for area in areas if area.kind == "unknown"}
    if unknown:
        unplaced = OTHER_REGION in unknown.values()
        notices.append(
            Text(
                "Not known as countries, and kept as areas of your own: {names}.",
                names=listing(sorted(unknown)),
            )
            + advice(f" Those with no region are in {OTHER_REGION!r}." if unplaced else "")
        )
    listed = {area.area_code for area in areas}
    for name in sorted(unknown)[:20]:
        country = None if gazetteer.homes_of_province(name) else gazetteer.nearest(name)
        # Beside France, "Metropolitan France" is not another spelling of it.
        if country and not (country.code in listed and set(words(country.name)) < set(words(name))):
            label, setting = quoted(name), quoted(f"{name}={country.name}")
            notices.append(
                advice(
                    f"If {label} is {country.name}, say so with --area {setting}.",
                    Text(
                        "If {label} is {country}, correct its name.",
                        label=label,
                        country=shown_name(country.name),
                    ),
                )
            )
    return notices
