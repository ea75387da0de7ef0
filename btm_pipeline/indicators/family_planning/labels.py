"""The words by which files name measures and groups of women."""

import re

from btm_pipeline.data.cells.text import key
from btm_pipeline.indicators.family_planning.measures import ALL, MARRIED, UNMARRIED

#: By measure, the patterns of its name, best first. A name goes to the first measure that it fits.
NAMES = {
    "satisfied_modern": [
        "satisfiedmodern|m(d|ds)s?|(sdg)?371|shfplmtmm|shfplsatmzs",
        ".*(demand|need).*(satisfied|met).*modern.*",
    ],
    "satisfied": ["satisfied", "(?!.*modern).*demand.*satisfied.*"],
    "demand": ["(total)?demand(forfamilyplanning)?(total)?"],
    "unmet_modern": ["unmet(need)?(for)?modern(methods?|contraception)?"],
    "unmet": [
        "unmet(need)?(any(methods?)?|total)?|spuwttfrt",
        "unmetneedfor(familyplanning|contraception)(percent)?(unmetneed)?(total|ofmarriedwomen.*)?",
    ],
    "traditional": [
        "(contraceptiveuse)?trad(itional)?(methods?|use|cpr)?|tcpr",
        "(?!se|.*(modern|bias|folk)).*anytraditionalmethods?(ofcontraception|(of)?(un)?marriedwomen.*|allwomen)?",
    ],
    "modern": [
        "mcpr|(contraceptiveuse)?modern(methods?|use|cpr)?|spdynconmzs",
        "(?!se).*(anymodern|prevalencemodern)methods?(ofcontraception|(of)?(un)?marriedwomen.*|allwomen)?",
    ],
    "any": [
        "cpr|(contraceptiveuse)?any(methods?|use)?|spdynconuzs",
        "(?!se|.*(unmet|demand)).*anymethods?(ofcontraception|(of)?(un)?marriedwomen.*|allwomen)?",
    ],
}
#: The role and the measure of service statistics.
EMU = "emu"
#: Of a column that names groups of women.
HEADING = "marital(status)?|unionstatus"
_GROUPS = {
    UNMARRIED: "(currently)?(unmarried|not(married|ina?union))(women)?|uw(ra)?|n|no|false|0",
    MARRIED: "(currently)?(married(or)?(ina?union)?|ina?union)(women)?|mw(ra)?|y|yes|true|1",
    ALL: "all(women)?|total|aw|wra",
}


def measure_named(text: str) -> str | None:
    """The measure that a cell names.

    >>> measure_named("Demand for family planning satisfied by modern methods")
    'satisfied_modern'
    """
    name = key(text)
    return next((m for m, own in NAMES.items() if re.fullmatch("|".join(own), name)), None)


def group_named(text: str) -> str | None:
    """The group of women that a cell of marital status names."""
    name = key(text.removesuffix(".0"))
    return next((group for group, own in _GROUPS.items() if re.fullmatch(own, name)), None)


def group_within(text: str) -> str | None:
    """The group that the name of a series speaks of, if any. ``""`` is one that is not modelled."""
    name = key(text)
    marks = {"sexuallyactive": "", "unmarried": UNMARRIED, "married": MARRIED, "allwomen": ALL}
    return next((group for mark, group in marks.items() if mark in name), None)
