"""Which areas make up the world, its regions, the user's groups and the UN's usual groups."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from btm_pipeline.analysis.lookup import find_areas
from btm_pipeline.data.areas import gazetteer
from btm_pipeline.data.areas.un_groups import UnGroup
from btm_pipeline.matching import name_key
from btm_pipeline.models.groups import groups_of

Groups = Mapping[str, Sequence[str | int]]


class Membership(NamedTuple):
    """An aggregate's ``scope`` and ``name``, and the names of its areas."""

    scope: str
    name: str
    areas: list[str]


def memberships(
    areas: pd.DataFrame, groups: Groups, un_groups: Sequence[UnGroup]
) -> list[Membership]:
    """Every aggregate of ``areas``. No area is counted beside its own country.

    One of the ``un_groups`` needs two countries among the areas. Its name is qualified if an
    area or another aggregate has it already.
    """
    found = list(_of_the_study(areas, groups))
    taken = set(map(name_key, [*areas["area"], *(each.name for each in found)]))
    nations = _nation_codes(areas)
    for group in un_groups:
        within = nations.isin(group.members)
        if nations[within].nunique() < 2:
            continue
        name = next((x for x in (group.name, group.qualified_name) if name_key(x) not in taken), "")
        if name:
            found.append(Membership(group.scope, name, _counted_once(areas[within])))
    return found


def _of_the_study(areas: pd.DataFrame, groups: Groups) -> Iterator[Membership]:
    """The aggregates that follow from the areas' own regions and countries, and the user's."""
    for scope, name, positions in groups_of(areas):
        yield Membership(scope, name, _counted_once(areas.iloc[positions]))
    for country, members in areas.groupby(_countries(areas)):
        yield Membership("country", str(country), members["area"].tolist())
    for name, wanted in groups.items():
        found = find_areas(wanted, areas, f"the study's areas, but the group {name!r} lists it")
        yield Membership("group", name, _counted_once(areas[areas["area"].isin(found)]))


def _countries(areas: pd.DataFrame) -> pd.Series:
    """The country of each area that is a part of one, and NaN for the others."""
    countries = areas.reindex(columns=["country"])["country"]
    return countries.where(countries != areas["area"])


def _counted_once(members: pd.DataFrame) -> list[str]:
    return members.loc[~_countries(members).isin(members["area"]), "area"].tolist()


def _nation_codes(areas: pd.DataFrame) -> pd.Series:
    """The M49 code of each area, or of the country that it is a part of."""
    countries = _countries(areas).dropna()
    codes = {name: nation.code for name in set(countries) if (nation := gazetteer.by_name(name))}
    return areas["area_code"].astype("Float64").fillna(countries.map(codes).astype("Float64"))
