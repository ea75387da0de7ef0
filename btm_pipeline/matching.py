"""Which area a name or code means, and which period holds a year.

Every registered model carries a copy of this file, so it imports only the standard library.
"""

import re
import unicodedata
from collections.abc import Iterable, Mapping

#: The years in a period, and how far its label lies after its first: 2015-2020 is 2018.
PERIOD, LABEL_OFFSET = 5, 3

_ABBREVIATIONS = {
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
    """One form for ``Korea, Rep.`` and ``The Republic of Korea``."""
    spelt_out = (_ABBREVIATIONS.get(word, word) for word in words(name))
    return " ".join(sorted(word for word in spelt_out if word not in ("the", "of", "and")))


def code_key(code: str) -> str:
    """One form for ``004``, ``4.0`` and ``4``, and for ``ken`` and ``KEN``."""
    numeric = re.fullmatch(r"([0-9]{1,9})(?:[.,]0*)?", code)
    return str(int(numeric[1])) if numeric else code.upper()


def by_own_name(text: str, names: Iterable[str]) -> str | None:
    """The one of ``names`` that is written so, or else that differs only in case or accents."""
    if text in (names := list(names)):
        return text
    alike = [name for name in names if words(name) == words(text)]
    return alike[0] if len(alike) == 1 else None


def find_area(text: str, names: Iterable[str], spellings: Mapping[str, str]) -> str | None:
    """The area that is meant. ``spellings`` leads from name keys and code keys to areas."""
    text = text.strip()
    return (
        by_own_name(text, names) or spellings.get(name_key(text)) or spellings.get(code_key(text))
    )


def label_of(year: int, first_label: int, step: int) -> int:
    """The label of the period that holds a year. A period holds its first year, not its last."""
    offset = LABEL_OFFSET if step == PERIOD else 0
    return year - (year - first_label + offset) % step + offset


def period_name(label: int, step: int) -> str:
    """``2015-2020`` for the five-year period labelled 2018, and ``2018`` for the year."""
    first = label - LABEL_OFFSET
    return f"{first}-{first + PERIOD}" if step == PERIOD else str(label)
