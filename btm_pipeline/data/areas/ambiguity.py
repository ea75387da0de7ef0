"""Names that may mean two places: a country or its part, or either of two countries.

In each function, ``where`` is the file and row that a question names.
"""

from btm_pipeline.data.areas import gazetteer
from btm_pipeline.data.areas.gazetteer import Country
from btm_pipeline.data.cells.text import key, quoted
from btm_pipeline.data.options import ReadOptions
from btm_pipeline.data.questions import Choice, Question


def refuse_shared_name(where: str, name: str, options: ReadOptions) -> None:
    """Ask which country a name such as ``Korea`` is."""
    if countries := [country.name for country in gazetteer.sharing(name)]:
        option = next((x for x in ("area_name", "country") if getattr(options, x) == name), None)
        choices = [
            Choice(f"it is {meant}", {option: meant} if option else {"areas": {name: meant}})
            for meant in countries
        ]
        raise Question(f"{where}: which country is {quoted(name)}?", choices)


def is_whole(
    where: str,
    name: str,
    parent: str,
    country: Country | None,
    siblings: set[str],
    options: ReadOptions,
) -> bool:
    """Whether an area that stands under a ``parent``, among ``siblings``, is all of that parent."""
    if name in options.areas:
        meant = options.areas[name]
        return key(meant) == key(parent) or gazetteer.names_whole(meant, country)
    around = [country.region, country.subregion] if country else []
    whole = key(name) in map(key, ["", parent, *around]) or gazetteer.names_whole(name, country)
    is_province = country in gazetteer.homes_of_province(name)
    as_part = Choice(f"it is a part of {parent}", {"areas": {name: ""}})
    if whole and country and is_province and gazetteer.by_name(name) and len(siblings) > 1:
        if any(not other or gazetteer.names_whole(other, None) for other in siblings):
            return False
        as_whole = Choice("it is the whole country", {"areas": {name: country.name}})
        problem = f"{quoted(name)} names both {country.name} and one of its parts."
        raise Question(f"{where}: {problem}", [as_whole, as_part])
    if options.country and not whole and not is_province and gazetteer.by_name(name):
        problem = f"{quoted(name)} is a country, but --country makes it a part of {parent}."
        raise Question(f"{where}: {problem}", [as_part])
    return whole
