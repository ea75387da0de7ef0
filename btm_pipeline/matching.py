"""Which area a name or code means, and which period holds a year.

Every registered model carries a copy of this file, so it imports only the standard library.
"""

import re
import unicodedata
from collections.abc import Iterable, Mapping

#: The years in a period, and how far its label lies after its first: 2015-2020 is 2018.
PERIOD, LABEL_OFFSET = 5, 3

FILLERS = ("the", "of", "and")
ABBREVIATIONS = {
    "dem": "democratic",
    "fed": "federated",
    "is": "islands",
    "rep": "republic",
    "saint": "st",
    "sts": "states",
}


def words(text: str) -> list[str]:
    """The words of a text, without case, accents or punctuation."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c)))


def name_key(name: str) -> str:
    """A form of a name that ignores word order, abbreviations and "the", "of" and "and".

    >>> name_key("Korea, Rep."), name_key("The Republic of Korea")
    ('korea republic', 'korea republic')
    """
    spelt_out = (ABBREVIATIONS.get(word, word) for word in words(name))
    return " ".join(sorted(word for word in spelt_out if word not in FILLERS))


def code_key(code: str) -> str:
    """A form of an area's code that ignores case, leading zeros and a spreadsheet's decimals.

    >>> code_key("004"), code_key("4.0"), code_key("ken")
    ('4', '4', 'KEN')
    """
    numeric = re.fullmatch(r"([0-9]{1,9})(?:[.,]0*)?", code)
    return str(int(numeric[1])) if numeric else code.upper()


def by_own_name(text: str, names: Iterable[str]) -> str | None:
    """The name that equals ``text``, or else the only one with the same ``words``, or None."""
    if text in (names := list(names)):
        return text
    alike = [name for name in names if words(name) == words(text)]
    return alike[0] if len(alike) == 1 else None


def find_area(text: str, names: Iterable[str], spellings: Mapping[str, str]) -> str | None:
    """The one of ``names`` that ``text`` means, or None.

    ``spellings`` leads from a ``name_key`` or a ``code_key`` to an area's name.
    """
    text = text.strip()
    return (
        by_own_name(text, names) or spellings.get(name_key(text)) or spellings.get(code_key(text))
    )


def label_of(year: int, first_label: int, step: int) -> int:
    """The label of the period of ``step`` years that holds ``year``.

    A period holds its first year and not its last. ``first_label`` is the label of any one period.

    >>> label_of(2015, 1953, 5), label_of(2019, 1953, 5), label_of(2020, 1953, 5)
    (2018, 2018, 2023)
    """
    offset = LABEL_OFFSET if step == PERIOD else 0
    return year - (year - first_label + offset) % step + offset


def period_name(label: int, step: int) -> str:
    """``2015-2020`` for the five-year period labelled 2018, and ``2018`` for the year."""
    first = label - LABEL_OFFSET
    return f"{first}-{first + PERIOD}" if step == PERIOD else str(label)
