"""The names and codes by which a report's search box and filters know its areas and groups."""

import re
from collections.abc import Mapping
from typing import Any

from btm_pipeline.data.areas.names import other_names
from btm_pipeline.matching import _ABBREVIATIONS
from btm_pipeline.report.inputs import ReportInputs

#: How ``matching.name_key`` compares names, for the browser to do likewise.
NAMING = {"abbreviations": _ABBREVIATIONS, "fillers": ("the", "of", "and")}
_CODE = re.compile("[A-Z0-9_]+")


def search_index(inputs: ReportInputs, groups: Mapping[str, str]) -> list[dict[str, Any]]:
    """An entry for each area, then for each of the ``groups``, which gives their pages by name."""
    areas = [
        _entry(area, inputs.links[area], subregion, int(code) if code else None)
        for code, area, _, subregion in inputs.areas.astype("string").fillna("").to_numpy()
    ]
    return areas + [_entry(name, link) for name, link in groups.items()]


def _entry(name: str, link: str, subregion: str = "", code: int | None = None) -> dict[str, Any]:
    """A place's page, with its other ``names``, and the ``codes`` that must be typed whole."""
    labels = dict.fromkeys([*other_names(name, code), *([str(code)] if code else [])])
    codes = [label for label in labels if _CODE.fullmatch(label)]
    names = [label for label in labels if label not in codes]
    return {"name": name, "link": link, "subregion": subregion, "names": names, "codes": codes}
