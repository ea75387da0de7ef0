"""Measures and kinds of records in messages: a label at the command line, and words on the page."""

from collections.abc import Iterable

from btm_pipeline.data.cells.text import listing
from btm_pipeline.data.groups import women
from btm_pipeline.indicators.family_planning.measures import ALL, GROUPS, MEASURES
from btm_pipeline.language import Text, advice, joined

#: The words for each group of women and each measure.
LABELS = {group: women(group) for group in (*GROUPS, ALL)} | {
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
_RECORDS = {
    "clients": Text("commodities to clients"),
    "facilities": Text("commodities to facilities"),
    "visits": Text("visits"),
    "users": Text("users"),
}


def measure(label: str) -> Text:
    """A measure."""
    return advice(label, LABELS[label])


def listed(labels: Iterable[str]) -> Text:
    """Several measures, which the command line quotes."""
    labels = list(labels)
    return advice(listing(labels), joined(", ", map(measure, labels)))


def records(kind: str) -> Text:
    """A type of service statistics."""
    return advice(kind, _RECORDS[kind])


THE_MEASURES = Text(" The measures are {measures}.", measures=joined(", ", map(measure, MEASURES)))
