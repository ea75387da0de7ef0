"""What an earlier release offered for family planning, and nothing here needs."""

from btm_pipeline.data.cells.people import women_within
from btm_pipeline.indicators.family_planning.labels import modelled_as


def group_within(text: str) -> str | None:
    """The group that the name of a series speaks of, if any. ``""`` is one that is not modelled."""
    group = women_within(text)
    return None if group is None else modelled_as(group)
