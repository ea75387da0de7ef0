"""Order and shorten areas' names, and turn them into file names that are safe on every system."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from btm_pipeline.keys import digest
from btm_pipeline.language import Text
from btm_pipeline.windows import is_reserved

#: Windows allows 260 characters in a path, and the study's name is in it too.
LONGEST_STEM = 60
_GROUPS: dict[str, str] = {
    name: name
    for name in (
        *(Text("World"), Text("Africa"), Text("Asia"), Text("Europe"), Text("Oceania")),
        *(Text("Latin America and the Caribbean"), Text("Northern America")),
    )
}


def shown_group(name: str) -> str:
    """A group's name: a ``Text`` if it is the world or one of the UN's regions."""
    return _GROUPS.get(name, name)


def alphabetical(name: str) -> str:
    """The key that a name sorts by: itself without accents and capitals."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def shorten(text: str, width: int = 42) -> str:
    """Text on one line, cut to fit."""
    line = " ".join(text.split())
    return line if len(line) <= width else f"{line[: width - 1]}…"


def slug(name: str) -> str:
    """A name reduced to a-z, 0-9 and hyphens, for a file or a link.

    >>> slug("Côte d'Ivoire"), slug("../x")
    ('cote-d-ivoire', 'x')
    """
    return "-".join(re.findall("[a-z0-9]+", alphabetical(name)))[:LONGEST_STEM].rstrip("-")


def file_stems(names: Sequence[str]) -> dict[str, str]:
    """A distinct stem for each name: its slug, with a hash where that alone will not do."""
    stems = {name: slug(name) for name in names}
    uses = Counter(stems.values())
    for name, stem in stems.items():
        if not stem or uses[stem] > 1 or is_reserved(stem):
            ending = f"_{digest(name)}"
            stems[name] = (stem[: LONGEST_STEM - len(ending)] or "area") + ending
    return stems
