"""Find the areas that a user names, in any way that a file could name them."""

from collections.abc import Iterable
from difflib import get_close_matches

import pandas as pd

from btm_pipeline.analysis.wording import quoted_area
from btm_pipeline.data.areas import gazetteer
from btm_pipeline.data.areas.un_groups import group_named
from btm_pipeline.errors import InputError
from btm_pipeline.language import Text, advice, joined
from btm_pipeline.matching import by_own_name, find_area, name_key


def spellings_of(areas: pd.DataFrame) -> dict[str, str]:
    """The codes and other names of those ``areas`` that are countries, for ``find_area``."""
    coded = areas.dropna(subset="area_code").drop_duplicates("area_code", keep=False)
    names = {int(code): name for code, name in coded[["area_code", "area"]].to_numpy()}
    known = {key: country.code for key, country in gazetteer.spellings().items()}
    known |= {str(code): code for code in names}
    return {key: names[code] for key, code in known.items() if code in names}


def area_meant(text: str | int, areas: pd.DataFrame) -> str | None:
    """The name in ``areas`` that a name or code means, if any."""
    text, names = str(text).strip(), areas["area"].tolist()
    return by_own_name(text, names) or find_area(text, names, spellings_of(areas))


def find_areas(wanted: Iterable[str | int], areas: pd.DataFrame, among: str) -> list[str]:
    """The names in ``areas`` that are meant by names or codes.

    ``among`` says what ``areas`` are, for the error that names one which is not there.
    """
    names, found = areas["area"].tolist(), []
    for text in (str(item).strip() for item in wanted):
        if (name := area_meant(text, areas)) is None:
            raise why_no_area(text) or _not_among(text, names, among)
        found.append(name)
    return list(dict.fromkeys(found))


def find_group(text: str | int, names: Iterable[str]) -> str | None:
    """The one of some aggregates' ``names`` that a name, abbreviation or code means, if any.

    >>> find_group("LDCs", ["World", "Least developed countries"])
    'Least developed countries'
    """
    text, names = str(text).strip(), list(names)
    if name := by_own_name(text, names):
        return name
    keys = [name_key(text)]
    if group := group_named(text):  # Its plain name may be that of a user's own group.
        keys += [name_key(group.qualified_name), name_key(group.name)]
    if country := gazetteer.by_label(text):  # The total of a country's parts.
        keys += [name_key(name) for name in names if gazetteer.by_name(name) == country]
    return next((name for key in keys for name in names if name_key(name) == key), None)


def find_groups(wanted: Iterable[str | int], names: Iterable[str], among: str) -> list[str]:
    """The aggregates' ``names`` that are meant. ``among`` is as for ``find_areas``."""
    names = list(dict.fromkeys(names))
    found = {text: find_group(text, names) for text in wanted}
    for text in (str(text) for text, name in found.items() if name is None):
        raise _not_among(text, names, among)
    return list(dict.fromkeys(filter(None, found.values())))


def why_no_area(text: str) -> InputError | None:
    """The error for a name that is known, and is of a group or of a place with no people."""
    country = gazetteer.by_label(text)
    if country and gazetteer.is_uninhabited(country.code):
        return InputError(
            Text(
                "{area} has no estimate: it has no data, and no families live there.",
                area=quoted_area(text if gazetteer.by_name(text) else country.name),
            )
        )
    if not country and (group := group_named(text)):
        return InputError(
            Text("{name} is a group of countries, and not an area.", name=repr(group.name))
            + advice(" A study with weights has it in the table aggregates.")
        )
    return None


def _not_among(text: str, names: list[str], among: str) -> InputError:
    close = [name for name in names if text and text.casefold() in name.casefold()]
    close = close[:3] or get_close_matches(text.title(), names, n=1)
    meant = joined(Text(" or "), map(quoted_area, close))
    hint = Text(" Did you mean {name}?", name=meant) if close else ""
    return InputError(
        Text("{name} is not among {among}.{hint}", name=repr(text), among=among, hint=hint)
    )
