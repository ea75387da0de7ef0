"""Areas and shares as messages give them, in a form that another language can say its own way."""

from btm_pipeline.data.areas.gazetteer import shown_name
from btm_pipeline.data.cells.text import quoted
from btm_pipeline.language import Text


def quoted_area(area: str) -> str:
    """An area's name in quotation marks."""
    name = shown_name(area)
    return (
        Text.made(quoted(area), "'{}'", None, (name,)) if isinstance(name, Text) else quoted(area)
    )


def percent(share: float) -> Text:
    """A share as a percentage with one decimal."""
    return Text("{:.1%}", share)
