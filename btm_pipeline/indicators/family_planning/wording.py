"""Measures and groups of women in messages: a label at the command line, and words on the page."""

from btm_pipeline.indicators.family_planning.measures import ALL, MARRIED, UNMARRIED
from btm_pipeline.language import Text, advice

_WOMEN = {
    MARRIED: Text("married women"),
    UNMARRIED: Text("unmarried women"),
    ALL: Text("all women"),
}
_MEASURES = {
    "modern": Text("modern use"),
    "traditional": Text("traditional use"),
    "any": Text("use of any method"),
    "unmet": Text("unmet need"),
    "unmet_modern": Text("unmet need for modern methods"),
    "demand": Text("total demand"),
    "satisfied": Text("demand satisfied"),
    "satisfied_modern": Text("demand satisfied by modern methods"),
    "emu": Text("EMU"),
}


def women(group: str) -> str:
    """A group's label followed by "women"."""
    return _WOMEN[group]


def measure(label: str) -> str:
    """A measure's label, which the page says in words."""
    return advice(label, _MEASURES.get(label, label))
