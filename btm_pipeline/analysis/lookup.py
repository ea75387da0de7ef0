"""Find the areas that a user names."""

from collections.abc import Iterable
from difflib import get_close_matches

import pandas as pd

from btm_pipeline.errors import InputError


def find_areas(wanted: Iterable[str | int], areas: pd.DataFrame, among: str) -> list[str]:
    """The names in ``areas`` that are meant by names, in any case, or by M49 codes.

    ``among`` says what ``areas`` are, for the error that names one which is not there.
    """
    names = areas["area"].tolist()
    coded = areas.dropna(subset="area_code")
    known = {str(int(code)): name for code, name in coded[["area_code", "area"]].to_numpy()}
    known |= {name.casefold(): name for name in names} | {name: name for name in names}
    found = []
    for text in (str(item).strip() for item in wanted):
        name = known.get(text) or known.get(text.casefold().lstrip("0"))
        if name is None:
            close = [name for name in names if text and text.casefold() in name.casefold()]
            close = close[:3] or get_close_matches(text.title(), names, n=1)
            hint = f" Did you mean {' or '.join(map(repr, close))}?" if close else ""
            raise InputError(f"{text!r} is not among {among}.{hint}")
        found.append(name)
    return list(dict.fromkeys(found))
