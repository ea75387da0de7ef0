"""What the heading or labels of a column with no role can mean, by ``meanings.toml``."""

import re
import tomllib
from pathlib import Path

from btm_pipeline.data.cells import dates
from btm_pipeline.data.cells.people import ALL_WOMEN, MARRIED, UNMARRIED, heading_words, women_named
from btm_pipeline.data.cells.text import is_numeric, key, number, without_code
from btm_pipeline.data.layout.layouts import GROUPS, compiled

_WORDS = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
_HEADINGS, _CELLS = compiled(_WORDS["headings"]), compiled(_WORDS["cells"])
_SURVEY = re.compile(
    rf"\b[a-z]{{0,2}}({dates.SURVEY_TYPES})\d?\b|survey|census|regist|\bVR\b|enqu[eê]te|recensement",
    re.I,
)
_WORDS_IN_A_SENTENCE = 5


def heading_says(heading: str, meaning: str) -> bool:
    """Whether a word of a heading has a meaning that ``meanings.toml`` lists, such as ``place``.

    ``regioncode`` counts as two words. A heading that says ``note`` has no other meaning.
    """
    words = heading_words(heading)
    words += [re.sub(r"(name|code|id|label)$", "", word) for word in words]
    if meaning != "note" and any(map(_HEADINGS["note"].fullmatch, words)):
        return False
    return any(map(_HEADINGS[meaning].fullmatch, words))


def cell_says(label: str, meaning: str) -> bool:
    """Whether a whole cell has a meaning that ``meanings.toml`` lists, such as ``yes``."""
    return bool(_CELLS[meaning].fullmatch(key(label)))


def is_flag(label: str) -> bool:
    """Whether a cell says yes or no."""
    if (value := number(label)) is not None:
        return value in (0, 1)
    return cell_says(label, "yes") or cell_says(label, "no")


def is_raised(flag: str) -> bool:
    """Whether a flag says yes."""
    value = number(flag)
    return cell_says(flag, "yes") if value is None else value == 1


def union_status(label: str) -> str | None:
    """The group of women that a cell names, in a column that is known to be of marital status."""
    if is_flag(label):
        return MARRIED if is_raised(label) else UNMARRIED
    return women_named(label) or (ALL_WOMEN if is_whole(label) else None)


def is_whole(label: str) -> bool:
    """Whether a label stands for everyone: ``Total``, ``Both sexes``, ``15-49``."""
    plain = key(without_code(label))
    everyone = GROUPS["total"].fullmatch(plain) or GROUPS["standard_ages"].fullmatch(plain)
    return bool(everyone) or label == "_T"  # SDMX's code for a total


def names_survey(label: str) -> bool:
    """Whether a label is that of a survey, a census or a register."""
    return bool(_SURVEY.search(label))


def is_sentence(label: str) -> bool:
    """Whether a label has too many words to be a name."""
    return len(label.split()) >= _WORDS_IN_A_SENTENCE


def describes_value(label: str) -> bool:
    """Whether a label can be neither a place nor a group of people: a date, a unit, a sentence."""
    if is_flag(label):
        return False
    unworded = not any(map(str.isalpha, label)) or "://" in label
    described = is_sentence(label) or cell_says(label, "describing") or names_survey(label)
    return bool(is_numeric(label) or dates.span(label) or unworded or described)
