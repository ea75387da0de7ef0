"""The words by which files name measures and groups of women."""

import re

from btm_pipeline.data.cells import people
from btm_pipeline.data.cells.text import key
from btm_pipeline.data.layout.meanings import union_status
from btm_pipeline.data.rules import MARITAL_HEADING
from btm_pipeline.indicators.family_planning.measures import ALL, GROUPS, MARRIED, UNMARRIED
from btm_pipeline.indicators.proportion.cleaning import MODERN_IN_FRENCH

_ENDING = "(ofcontraception|(of)?(un)?marriedwomen.*|allwomen|percent)?"
#: By measure, the patterns of its name, best first. A name goes to the first measure that it fits.
NAMES = {
    "satisfied_modern": [
        "satisfiedmodern|m(d|ds)s?|(sdg)?371|shfplmtmm|shfplsatmzs",
        "(?!.*unmet).*(demand|need|familyplanning).*(satisfied|met).*modern.*|sdgfpall",
    ],
    "satisfied": ["satisfied", "(?!.*modern).*demand.*satisfied.*"],
    "demand": ["(total)?demand(forfamilyplanning)?(total)?"],
    "unmet_modern": [
        "unmet(need)?(for)?modern(methods?|contraception)?",
        "unmetneedfor.*anymodernmethod.*",
    ],
    "unmet": [
        "unmet(need)?(any(methods?)?|total)?|spuwttfrt",
        "unmetneedfor(familyplanning|contraception)(percent)?(unmetneed)?(total|ofmarriedwomen.*|anymethod(percent)?)?",
        "bns|besoins?nonsatisfaits?(enplanificationfamiliale)?",
    ],
    "traditional": [
        "(contraceptiveuse)?trad(itional)?(methods?|use|cpr)?|tcpr",
        f"(?!se|.*(modern|bias|folk)).*anytraditionalmethods?{_ENDING}",
        "(utilisation|methodes?|prevalence)traditionnelles?",
    ],
    "modern": [
        "mcpr|(contraceptiveuse)?modern(methods?|use|cpr)?|spdynconmzs",
        f"(?!se|.*(unmet|satisf|know|everuse|nonuse)).*(any|prevalence)modernmethods?{_ENDING}",
        MODERN_IN_FRENCH,
    ],
    "any": [
        "cpr|(contraceptiveuse)?any(methods?|use)?|spdynconuzs",
        f"(?!se|.*(unmet|demand|know|everuse)).*anymethods?{_ENDING}",
        "(utilisation|prevalence)?toutesmethodes",
    ],
}
#: Estimated modern use, from service statistics: both a column's role and a measure.
EMU = "emu"
#: The pattern of the heading of a column that names groups of women.
HEADING = MARITAL_HEADING
#: Women who are not quite one of the two groups: the group that they stand for, and their bias.
NEARLY = {
    people.NEVER_MARRIED: (UNMARRIED, "other population"),
    people.EVER_MARRIED: (MARRIED, "ever-married women"),
}


def measure_named(text: str) -> str | None:
    """The measure that a cell names.

    >>> measure_named("Demand for family planning satisfied by modern methods")
    'satisfied_modern'
    """
    for name in (key(text), key(people.without_women(text))):
        for measure, patterns in NAMES.items():
            if re.fullmatch("|".join(patterns), name):
                return measure
    return None


def group_named(text: str) -> str | None:
    """The group of women that a cell of marital status names: married, unmarried or all."""
    group = union_status(text)
    return group if group in (*GROUPS, ALL) else None


def modelled_as(women: str) -> str:
    """The group that some women stand for: married, unmarried, all, or ``""`` for none."""
    group = NEARLY[women][0] if women in NEARLY else women
    return group if group in (*GROUPS, ALL) else ""
