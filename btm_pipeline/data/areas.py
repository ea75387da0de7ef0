"""Give every row an area with a unique name, a code where it has one, and its regions."""

import re
import unicodedata
from collections import Counter, defaultdict
from dataclasses import asdict, dataclass, replace

import pandas as pd

from btm_pipeline.data import gazetteer
from btm_pipeline.data.cells import is_missing, key, listing, quoted
from btm_pipeline.data.encoding import repaired
from btm_pipeline.data.gazetteer import Country
from btm_pipeline.data.identity import Identifier, Identity
from btm_pipeline.data.options import ReadOptions
from btm_pipeline.data.parsing import one_spelling
from btm_pipeline.data.tables import RawTable
from btm_pipeline.errors import InputError

AREA_COLUMNS = ["area_code", "area", "region", "subregion", "country"]
#: The region of an area that neither the file nor the libraries place.
OTHER_REGION = "Other"

_GIVEN = ["area", "code", "country", "region", "subregion"]
_CONTROL = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1b\x7f]")
_COUNTRY_TYPES = ("country", "countryarea", "countryorarea", "4")
_EUROPE_AND_AMERICA = "Europe and Northern America"


@dataclass(frozen=True)
class _Area:
    area_code: int | None
    area: str
    region: str
    subregion: str
    country: str | None
    kind: str  # country, subnational, unknown, aggregate, or unlisted (by the edition)


def place_rows(
    raw: RawTable, indicator: str, options: ReadOptions
) -> tuple[pd.DataFrame, list[str]]:
    """For each raw row, ``AREA_COLUMNS`` and the ``kind`` of area; and notices for the user."""
    given = pd.DataFrame({role: _tidy(raw.frame, role) for role in _GIVEN})
    grouped = _typed_as_groups(raw.frame)
    label = given["area"].where(given["area"] != "", given["code"])
    live = (raw.frame["skipped"] == "") & ~grouped & (label != "")
    distinct = given.assign(row=raw.frame["row"])[live].drop_duplicates(_GIVEN)

    areas, notices = _resolve(raw, list(distinct.itertuples(index=False, name=None)), options)
    table = pd.DataFrame(map(asdict, areas), columns=[*AREA_COLUMNS, "kind"], index=distinct.index)
    if indicator != "tfr":
        filled = distinct["region"] == ""
        table.loc[filled, "region"] = survey_regions(table.loc[filled, "region"])
    keyed = distinct[_GIVEN].assign(position=range(len(distinct)))
    position = given.merge(keyed, how="left", on=_GIVEN)["position"].where(live)
    placed = table.reset_index(drop=True).reindex(position).set_axis(raw.frame.index)
    placed["area"] = placed["area"].fillna(label)
    placed.loc[grouped, "kind"] = "aggregate"
    return placed.astype(dict.fromkeys(placed, "str") | {"area_code": "Int64"}), notices


def survey_regions(regions: pd.Series) -> pd.Series:
    """The regions of the survey models, in which Europe and Northern America are one."""
    return regions.replace(dict.fromkeys(["Europe", "Northern America"], _EUROPE_AND_AMERICA))


def _tidy(frame: pd.DataFrame, role: str) -> pd.Series:
    if role not in frame:
        return pd.Series("", index=frame.index, dtype="str")
    cells = set(frame[role].unique())
    # NA is Namibia, except among numbers or where a region belongs.
    numbered = len(cells) > 1 and all(cell.isdigit() for cell in cells - {"NA", ""})
    names_countries = role in ("code", "country") or (role == "area" and "country" not in frame)
    namibia = "NA" if names_countries and not numbered else None

    def tidy(cell: str) -> str:
        if is_missing(cell) and cell != namibia:
            return ""
        return unicodedata.normalize("NFC", " ".join(_CONTROL.sub("", repaired(cell)).split()))

    tidied = frame[role].map({cell: tidy(cell) for cell in cells})
    if role in ("region", "subregion"):
        return one_spelling(tidied)
    if role == "area" and "country" in frame:
        return tidied.where(tidied != "", _tidy(frame, "country"))
    return tidied


def _typed_as_groups(frame: pd.DataFrame) -> pd.Series:
    """The rows that the file's own column of types sets apart from its countries."""
    types = frame.get("area_type", pd.Series("", index=frame.index))
    country = types.isin([cell for cell in types.unique() if key(cell) in _COUNTRY_TYPES])
    return ~country if country.any() else country


def _resolve(
    raw: RawTable, places: list[tuple[str, str, str, str, str, int]], options: ReadOptions
) -> tuple[list[_Area], list[str]]:
    pairs: dict[tuple[str, str], int] = {}
    for name, code, parent, _, _, row in places:
        pairs.setdefault((parent or name, code), row)
    identifier = Identifier(raw.file, pairs, options.areas)
    identities = identifier.identify()
    listed = _listed(raw.area_table)

    areas = []
    for name, code, parent, region, subregion, _ in places:
        identity, label = identities[parent or name, code], parent or name or code
        if listed is not None:
            area = _from_edition(name, code, listed)
        elif parent and not _is_whole(name, parent, identity.country):
            home = identity.country or identity.within
            area = _part_of(name, home.name if home and identity.coded else parent, home)
        else:
            area = _from_identity(options.areas.get(label) or label, identity)
        areas.append(_with_hierarchy(area, region, subregion))
    areas = _unify(raw.file, areas, places)
    return areas, [] if listed is not None else [*identifier.notices, *_unknown(areas)]


def _listed(table: pd.DataFrame | None) -> dict[str, Country] | None:
    if table is None:
        return None
    return {str(row[0]): Country(*row) for row in table.itertuples(index=False, name=None)}


def _country(country: Country, name: str) -> _Area:
    return _Area(country.code, name, country.region, country.subregion, None, "country")


def _from_edition(name: str, code: str, listed: dict[str, Country]) -> _Area:
    if country := listed.get(gazetteer.code_key(code)):
        return _country(country, name or country.name)
    known = gazetteer.by_code(code)
    kind = "aggregate" if gazetteer.is_aggregate_code(code) else "unlisted"
    return _Area(None, name or (known.name if known else code), "", "", None, kind)


def _from_identity(name: str, identity: Identity) -> _Area:
    if identity.country:
        return _country(identity.country, identity.country.name if identity.coded else name)
    if identity.within:
        return _part_of(name, identity.within.name, identity.within)
    return _Area(None, name, "", "", None, "aggregate" if identity.aggregate else "unknown")


def _is_whole(name: str, parent: str, country: Country | None) -> bool:
    """Whether a row of a subnational table is for the country as a whole."""
    around = [country.name, country.region, country.subregion] if country else []
    if key(name) in map(key, [parent, "national", *around]):
        return True
    return country is not None and country == gazetteer.by_name(name)


def _part_of(name: str, parent: str, country: Country | None) -> _Area:
    """A subnational area pools with the others of its country, which acts as its subregion."""
    kind = "aggregate" if key(name) in ("total", "all") else "subnational"
    return _Area(None, name, country.region if country else "", parent, parent, kind)


def _with_hierarchy(area: _Area, region: str, subregion: str) -> _Area:
    """The user's regions come first. The UN's subregions do not nest in other regions."""
    if region and key(region) != key(area.region) and area.kind == "country":
        area = replace(area, subregion="")
    region = region or area.region or OTHER_REGION
    return replace(area, region=region, subregion=subregion or area.subregion or region)


def _unify(
    file: str, areas: list[_Area], places: list[tuple[str, str, str, str, str, int]]
) -> list[_Area]:
    """Give each area one name and one hierarchy, however its rows differ, and no two one name."""
    members = defaultdict(list)
    for index, area in enumerate(areas):
        members[area.area_code or (area.area.casefold(), area.country)].append(index)
    homonyms = Counter(areas[indices[0]].area.casefold() for indices in members.values())
    unified = list(areas)
    for indices in members.values():
        for level, position in (("region", 3), ("subregion", 4)):
            stated = {places[i][position]: places[i][5] for i in indices if places[i][position]}
            if len(stated) > 1:
                raise InputError(
                    f"{file}, rows {listing(stated.values(), 2)}: {quoted(areas[indices[0]].area)} "
                    f"is in more than one {level}: {listing(stated)}. If these are parts of it, "
                    f"use --column area={level}; if they are countries, --column country={level}."
                )
        area = areas[max(indices, key=lambda i: (*map(bool, places[i][3:5]), places[i][3:5]))]
        names = sorted({areas[i].area for i in indices}, key=lambda name: (name.isupper(), name))
        name = names[0]
        if len({key(other) for other in names}) > 1:
            known = gazetteer.by_code(str(area.area_code))
            name = known.name if known else name
        if area.country and homonyms[name.casefold()] > 1:
            name = f"{name} ({area.country})"
        for index in indices:
            unified[index] = replace(area, area=name)
    return unified


def _unknown(areas: list[_Area]) -> list[str]:
    names = sorted({area.area for area in areas if area.kind == "unknown"})
    if not names:
        return []
    notices = [f"Not known as countries, and kept as areas of your own: {listing(names)}."]
    unplaced = sorted({a.area for a in areas if a.kind == "unknown" and a.region == OTHER_REGION})
    if unplaced:
        notices[0] += f" Those with no region column are in the region {OTHER_REGION!r}."
    taken = {area.area_code for area in areas}
    for name in (unplaced or names)[:20]:
        if (country := gazetteer.nearest(name)) and country.code not in taken:
            notices.append(
                f"If {quoted(name)} is {country.name}, say so with "
                f"--area {quoted(f'{name}={country.name}')}."
            )
    return notices
