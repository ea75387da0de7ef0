"""The headings of a table's columns, and the names by which each can be asked for."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import zip_longest

from btm_pipeline.data.cells import key, listing, quoted


@dataclass(frozen=True)
class Heading:
    """A heading of one or two rows. ``names`` go from the fullest to the loosest."""

    text: str
    last_row: str
    names: tuple[str, str, str]

    @classmethod
    def of(cls, cell: str, above: str = "") -> "Heading":
        """The heading that a cell makes with the one above it, if there is one."""
        text = " ".join(f"{above} {cell}".split())[:300]
        own = (cell or above)[:300]
        without_units = re.sub(r"\([^()]*\)|\[[^\[\]]*\]", "", own)
        return cls(text, own, (key(text), key(own), key(without_units)))


def one_row(cells: list[str]) -> list[Heading]:
    """The headings in a row."""
    return [Heading.of(cell) for cell in cells]


def two_rows(top: list[str], bottom: list[str]) -> list[Heading]:
    """The headings in two rows, where a top cell spans the blank ones to its right."""
    headings, group = [], ""
    for above, cell in zip_longest(top, bottom, fillvalue=""):
        group = above or (group if cell else "")
        headings.append(Heading.of(cell, group))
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
    """Say that no column has this name, and which may be meant."""
    texts = [heading.text for heading in headings if heading.text]
    nearest = get_close_matches(name, texts, n=1)
    hint = f"Did you mean {quoted(nearest[0])}?" if nearest else f"It has {listing(texts, 20)}."
    return f"has no column {quoted(name)}. {hint}"
