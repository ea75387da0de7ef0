"""The kinds of source that a value of TFR may have, and how far each kind errs."""

import re

from btm_pipeline.matching import words

REGISTRATION, ESTIMATE, SURVEY = "registration", "estimate", "survey"
#: A label that says no more than this marks a value as exact. "Indirect estimate" says more.
_EXACT = r"((official|national|un|wpp ?\d*|final|provisional) ?)*"
_EXACT += r"(estimat(e[sd]?|ion)|officiell?e?|off?icial|exact|wpp ?\d*)"
_EXACT += r"( (statistics?|figures?|values?|\d{4}))?|world population prospects( \d{4})?"
#: The words of each kind of source, and the sd of its values' errors in children per woman.
#: A register's is bayesTFR's for complete ones. The others are medians against WPP 2019.
SOURCE_ERRORS = {
    "DHS": (r"e?dhs|[a-z]dhs|eds|demographic (and )?health", 0.26),
    "MICS": (r"mics ?\d?|multiple indicator", 0.50),
    "census": (r"census(es)?|censo|recensement|rgph", 0.39),
    SURVEY: (r"surveys?|enquete|encuesta|pma\d*|mis|ais|wfs|cps|rhs|indirect|sample|s[v]?rs", 0.50),
    REGISTRATION: (r"vr|crvs|vital|regist(er|ers|ry|ered|ration|re|ro)|etat civil", 0.016),
    ESTIMATE: (_EXACT, 0.0),
}
SURVEYS = ("DHS", "MICS", "census", SURVEY)
OTHER_ERROR = 0.50
#: The median over complete and incomplete registers alike.
ANY_REGISTER_ERROR = 0.09
#: The root mean square error of the estimates by others that a database of measurements lists.
OTHERS_ESTIMATE_ERROR = 0.35
#: The root mean square of the logarithm of a value over WPP 2024's, in bayesTFR's ``rawTFR``.
#: Errors have long tails, so these and not the medians say when a value is past belief.
RELATIVE_ERRORS = {"DHS": 0.08, ESTIMATE: 0.09, REGISTRATION: 0.08}
OTHER_RELATIVE_ERROR = 0.12
#: The relative sd allowed even to an exact value: single years scatter so much about a trend.
LEAST_RELATIVE_ERROR = 0.03


def kind_of(source: str) -> str | None:
    """The kind of source that a label names, if it is known.

    >>> kind_of("KDHS 2022"), kind_of("Official estimate"), kind_of("Indirect estimate")
    ('DHS', 'estimate', 'survey')
    """
    if says_exact(source):
        return ESTIMATE
    text = " ".join(words(source))
    for kind, (pattern, _) in SOURCE_ERRORS.items():
        if kind != ESTIMATE and re.search(rf"\b({pattern})\b", text):
            return kind
    return None


def says_exact(source: str) -> bool:
    """Whether a label is an explicit mark of an exact value."""
    return bool(re.fullmatch(_EXACT, " ".join(words(source))))
