"""The headings of a table's columns, and the names by which each can be asked for."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from btm_pipeline.data.cells.text import is_missing, key, listing, quoted
from btm_pipeline.errors import did_you_mean
from btm_pipeline.language import Text

#: SDMX headings, as in ``REF_AREA:Geographic area`` and ``geo\\TIME_PERIOD``.
_CODED = re.compile(r"([A-Z_]+|[a-z_]+)[:\\]")


@dataclass(frozen=True)
class Heading:
    """A column's heading, which may span several rows.

    Attributes:
        text: The words of all its rows.
        last_row: The words of its lowest row.
        names: Keys to match, from the fullest to the loosest: that of ``text``, of ``last_row``,
            and of ``last_row`` without units in brackets.
        sample: The first cells under it that are not missing.
    """

    text: str
    last_row: str
    names: tuple[str, str, str]
    sample: tuple[str, ...] = ()

    @classmethod
    def of(cls, cell: str, above: str = "", sample: Iterable[str] = ()) -> "Heading":
        """The heading that a cell makes with any text above it, and the ``sample`` below."""
        text = " ".join(f"{above} {cell}".split())[:300]
        last_row = cell[:300]
        without_units = re.sub(r"\([^()]*\)|\[[^\[\]]*\]", "", last_row)
        if coded := _CODED.match(last_row):
            without_units = coded[1]
        return cls(text, last_row, (key(text), key(last_row), key(without_units)), tuple(sample))


def stacked(rows: list[list[str]], below: Sequence[list[str]] = ()) -> list[Heading]:
    """The headings that one or more rows make. An upper cell spans the blank ones to its right."""
    headings, spanning = [], [""] * len(rows)
    for column, cells in enumerate(zip_longest(*rows, fillvalue="")):
        for level, cell in enumerate(cells):
            if cell or not any(cells[level:]):
                spanning[level:] = [cell] + [""] * (len(rows) - level - 1)
        *above, lowest = list(dict.fromkeys(filter(None, spanning))) or [""]
        sample = [row[column] for row in below if column < len(row) and not is_missing(row[column])]
        headings.append(Heading.of(lowest, " ".join(above), sample))
    return headings


def matching(pattern: str, headings: Iterable[tuple[int, Heading]]) -> list[int]:
    """The columns that match by their fullest name, or failing that by a looser one."""
    headings, matches = list(headings), re.compile(pattern).fullmatch
    for rank in range(3):
        if found := [column for column, heading in headings if matches(heading.names[rank])]:
            return found
    return []


def named(name: str, headings: Iterable[tuple[int, Heading]]) -> list[int]:
    """The columns that a user means by ``name``. Exact spelling tells ``n`` from ``N``."""
    headings = list(headings)
    exact = [column for column, heading in headings if name in (heading.text, heading.last_row)]
    return exact or (matching(re.escape(key(name)), headings) if key(name) else [])


def not_found(name: str, headings: Iterable[Heading]) -> str:
    """The end of a message that no column has this name, with the one that may be meant."""
    texts = [heading.text for heading in headings if heading.text]
    problem = Text("has no column {heading}.", heading=quoted(name))
    if nearest := did_you_mean(name, texts, "{!r}"):
        return problem + Text(" Did you mean {name}?", name=nearest)
    return problem + Text(" It has {headings}.", headings=listing(texts, 20))
