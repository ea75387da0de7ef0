"""The names and codes by which a report's search box and filters know its areas and groups."""

import json
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from btm_pipeline.data.areas.names import other_names
from btm_pipeline.matching import ABBREVIATIONS, FILLERS

#: How ``matching.name_key`` compares names, for the browser to do likewise.
NAMING = {"abbreviations": ABBREVIATIONS, "fillers": FILLERS}
_CODE = re.compile("[A-Z0-9_]+")


def search_script(areas: pd.DataFrame, links: Mapping[str, str], groups: Mapping[str, str]) -> str:
    """The text of ``areas.js``. ``links`` and ``groups`` give the areas' and groups' pages."""
    rows = areas[["area_code", "area", "subregion"]].astype("string").fillna("").to_numpy()
    index = [
        _entry(area, links[area], subregion, int(code) if code else None)
        for code, area, subregion in rows
    ]
    index += [_entry(name, link) for name, link in groups.items()]
    return f"const AREAS = {json.dumps(index)};\nconst NAMING = {json.dumps(NAMING)};\n"


def _entry(name: str, link: str, subregion: str = "", code: int | None = None) -> dict[str, Any]:
    """A place's page, with its other ``names``, and the ``codes`` that must be typed whole."""
    labels = dict.fromkeys([*other_names(name, code), *([str(code)] if code else [])])
    codes = [label for label in labels if _CODE.fullmatch(label)]
    names = [label for label in labels if label not in codes]
    return {"name": name, "link": link, "subregion": subregion, "names": names, "codes": codes}
