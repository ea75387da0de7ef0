"""Groups of women in words, for messages. ``cells/people.py`` finds the groups in a file."""

from collections.abc import Iterable

from btm_pipeline.data.cells import people
from btm_pipeline.language import Text, advice, joined

_WOMEN = {
    people.MARRIED: Text("married women"),
    people.UNMARRIED: Text("unmarried women"),
    people.ALL_WOMEN: Text("all women"),
    people.NEVER_MARRIED: Text("never-married women"),
    people.EVER_MARRIED: Text("ever-married women"),
    people.FORMERLY_MARRIED: Text("formerly married women"),
    people.SEXUALLY_ACTIVE: Text("sexually active women"),
}


def women(group: str) -> Text:
    """The women of a group, which may be one of the user's own.

    >>> women("married")
    'married women'
    """
    return _WOMEN.get(group) or Text("{group} women", group=group)


def women_listed(groups: Iterable[str]) -> Text:
    """The women of several groups.

    >>> women_listed(["married", "unmarried"])
    'married, unmarried women'
    """
    groups = list(groups)
    return advice(f"{', '.join(groups)} women", joined(", ", map(women, groups)))
