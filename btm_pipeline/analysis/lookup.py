"""Find the areas that a user names, in any way that a file could name them."""

from collections.abc import Iterable
from difflib import get_close_matches

import pandas as pd

from btm_pipeline.analysis.wording import quoted_area
from btm_pipeline.data.areas import gazetteer
from btm_pipeline.errors import InputError
from btm_pipeline.language import Text, joined
from btm_pipeline.matching import by_own_name, find_area


def spellings_of(areas: pd.DataFrame) -> dict[str, str]:
    """The codes and other names of those ``areas`` that are countries, for ``find_area``."""
    coded = areas.dropna(subset="area_code").drop_duplicates("area_code", keep=False)
    names = {int(code): name for code, name in coded[["area_code", "area"]].to_numpy()}
    known = {key: country.code for key, country in gazetteer.spellings().items()}
    known |= {str(code): code for code in names}
    return {key: names[code] for key, code in known.items() if code in names}


def find_areas(wanted: Iterable[str | int], areas: pd.DataFrame, among: str) -> list[str]:
    """The names in ``areas`` that are meant by names or codes.

    ``among`` says what ``areas`` are, for the error that names one which is not there.
    """
    names, found = areas["area"].tolist(), []
    for text in (str(item).strip() for item in wanted):
        name = by_own_name(text, names) or find_area(text, names, spellings_of(areas))
        if name is None:
            close = [name for name in names if text and text.casefold() in name.casefold()]
            close = close[:3] or get_close_matches(text.title(), names, n=1)
            meant = joined(Text(" or "), map(quoted_area, close))
            hint = Text(" Did you mean {name}?", name=meant) if close else ""
            raise InputError(
                Text("{name} is not among {among}.{hint}", name=repr(text), among=among, hint=hint)
            )
        found.append(name)
    return list(dict.fromkeys(found))
