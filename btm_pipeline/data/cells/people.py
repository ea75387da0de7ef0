"""The words by which cells and headings name groups of women, and their ages."""

import re

from btm_pipeline.data.cells.text import without_code
from btm_pipeline.matching import words

MARRIED, UNMARRIED, ALL_WOMEN = "married", "unmarried", "all"
NEVER_MARRIED, EVER_MARRIED = "never-married", "ever-married"
FORMERLY_MARRIED, SEXUALLY_ACTIVE = "formerly married", "sexually active"

_UNION = "(married|in ?(a ?)?union|mariees?|en union|casadas?|unidas)"
_SINGLE, _BOTH = "celibataires?|solteras|^single( women)?$", "married and unmarried"
#: Each group's patterns on lower-case words. A text is of the first group that fits.
_WOMEN = {
    SEXUALLY_ACTIVE: "(unmarried )?sexually ?active( unmarried)?|sexuellement actives",
    NEVER_MARRIED: f"(never|jamais|nunca) ?(been )?{_UNION}|{_SINGLE}",
    EVER_MARRIED: f"ever ?(been )?{_UNION}|\\bemw\\b",
    FORMERLY_MARRIED: f"(formerly|previously) {_UNION}|widowed|divorced|separated",
    UNMARRIED: f"\\b(un|not|non|no) ?(currently )?{_UNION}( n?or {_UNION})?|\\buw(ra)?\\b"
    "|hors union",
    ALL_WOMEN: f"\\ball ?women|toutes (les )?femmes|todas las mujeres|\\baw\\b|{_BOTH}",
    MARRIED: f"{_UNION}|\\b[cm]?mw(ra)?\\b",
}
_BESIDE_WOMEN = re.compile(
    r"\b(currently|or|and|ou|o|of|among|for|only|living together|cohabiting|wom[ae]n|femmes"
    r"|mujeres|aged?|years|15|49|reproductive)\b"
)
_UNIT = r"(?: ?(?:years?(?: old)?|yrs?|y|ans|a[nñ]os|세))?"
_RANGE = r"(\d\d) ?(?:[-\u2010-\u2015_]+|to|t|[aà]) ?(\d\d)"
_AGES = re.compile(
    rf"(?:(?:women |total )?(?:y|ages?d?|agegroup_years)?[ :]*){_RANGE}{_UNIT}", re.I
)
_OPEN_AGES = re.compile(rf"(?:(?:<|under|below) ?(\d\d)|(?:>=? ?(\d\d)|(\d\d) ?\+)){_UNIT}", re.I)
_NAMED_AGES = {"adolescent|teen|ados": (15, 19), "youth|young|jeunes|jovenes": (15, 24)}
_YOUNGEST, _OLDEST = 15, 49


def heading_words(text: str) -> list[str]:
    """The words of a heading, which may be run together, as in ``RegionName``."""
    return words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))


def women_within(text: str) -> str | None:
    """The group of women that a heading or the name of a series speaks of, if any.

    >>> women_within("Never-married women: any modern method"), women_within("mCPR")
    ('never-married', None)
    """
    spaced = " ".join(heading_words(text))
    if _BOTH in spaced:
        return ALL_WOMEN
    return next((group for group, pattern in _WOMEN.items() if re.search(pattern, spaced)), None)


def without_women(text: str) -> str:
    """The words of a heading that are left once its group of women is taken out."""
    group, spaced = women_within(text), " ".join(heading_words(text))
    if group is None:
        return spaced
    return " ".join(_BESIDE_WOMEN.sub("", re.sub(_WOMEN[group], "", spaced)).split())


def women_named(cell: str) -> str | None:
    """The group of women that a cell names, if it says nothing else."""
    label = without_code(cell)
    if " ".join(words(label)) in ("wra", "women of reproductive age"):
        return ALL_WOMEN
    return None if without_women(label) else women_within(label)


def ages_named(cell: str) -> tuple[int, int] | None:
    """The first and last age of a group such as ``15-19``, ``<20`` or ``Adolescents``."""
    label = without_code(cell)
    if match := _AGES.fullmatch(label):
        return int(match[1]), int(match[2])
    if match := _OPEN_AGES.fullmatch(label):
        under, over = match[1], match[2] or match[3]
        return (_YOUNGEST, int(under) - 1) if under else (int(over), _OLDEST)
    spaced = " ".join(words(label))
    return next((ages for names, ages in _NAMED_AGES.items() if re.match(names, spaced)), None)


def ages_within(text: str) -> str | None:
    """A range of ages inside a heading, such as ``15-19`` in ``mCPR (15-19)``."""
    match = re.search(rf"(?<![\d.,]){_RANGE}(?!\d)", text)
    if match and looks_like_ages(int(match[1]), int(match[2])):
        return f"{match[1]}-{match[2]}"
    return None


def looks_like_ages(first: int, last: int) -> bool:
    """Whether two numbers with no heading are more likely women's ages than anything else."""
    return 10 <= first < last < 60 and last % 5 == 4 and (first % 5 == 0 or first < 20)
