"""Each reason for leaving a row out, as a sentence for readers who are not statisticians."""

import re

_REPEATED = "It repeats another row of the file, and is counted only once."
_SHORT = "Its five-year period has too few years of data to give an average."
_PAST_USE = "It counts women who had used a method {}, and not only those who were using one."

#: By the pattern of a ``reason``. The first that fits is used, and its groups fill the ``{}``.
_SENTENCES = {
    "left out by hand: (.*)": "The study's authors chose to leave it out: {}",
    # Not a value of this study
    "not a row of data": "It is a heading or a note, and holds no data.",
    "aggregate of several areas": "It is a total for several countries or areas.",
    "not a country in the area table": "Its place is not in the publisher's list of countries.",
    "not a measure of family planning": "It measures something other than family planning.",
    "no value": "It gives no value for what is estimated here.",
    "only a bound is given": "It says only that the value is above or below some number.",
    "include_code is 0|excluded by the publisher": "Its publisher marks it as not to be used.",
    "duplicate of an earlier row|repeats (?:a|an earlier) row": _REPEATED,
    # Dates
    "no year": "It has no date.",
    "ends before it starts": "Its end date is before its start date, so one of them is wrong.",
    "marked as a projection": "It is a projection, and not something that was measured.",
    "after last.observed": "It is later than the last year that the publisher has data for.",
    "dated in the future": "Its date has not come yet, so it cannot have been measured.",
    r"after (\d+)": "It is from after {}, the last year that this study uses.",
    r"before (\d+)": "It is from before {}, the first year that this study uses.",
    "the period has a five-year value": "The file also has a value for its whole five-year period.",
    "incomplete last period": f"{_SHORT} The series ends before the period does.",
    "incomplete first period": f"{_SHORT} The series starts after the period does.",
    "fewer than 3 years in the period": _SHORT,
    "before a gap": "A gap follows it, and this model uses only the unbroken series after the gap.",
    # Who was asked, and what
    "women not in a union": "It is of unmarried women, and this study is of married women.",
    r"population is not married women \(MW\)": (
        "It asked a different group from married women, such as all women or men as well."
    ),
    "geographical bias": "It covers only a part of the country, or leaves some regions out.",
    "modern-method bias": "It counts more or fewer methods as modern than other surveys do.",
    "of methods used since the last pregnancy, and not of current use": _PAST_USE.format(
        "at any time since their last pregnancy"
    ),
    "of past or current use, and not of current use alone": _PAST_USE.format("in the past"),
    "of ages (.*), and not of 15-49": "It is of ages {}, and the estimates are of ages 15 to 49.",
    "of all women, whose estimates are mixed from the two groups'": (
        "It is of all women together. The model needs married and unmarried women apart."
    ),
    "of neither married nor unmarried women as a whole": (
        "It is of a group that stands for neither all married nor all unmarried women."
    ),
    "of (.*) women, and not of (.*) women": "It is of {} women, and this study is of {} women.",
    "no survey of (.*) women gives modern use": (
        "No survey of {} women gives their use of modern methods, which the model needs first."
    ),
    "its measures give no share of women that is estimated": (
        "What it reports is not enough to work out any of the measures that are estimated."
    ),
    "the other sex has no value for this year": (
        "Women and men are modelled together, and the file lacks one of them in its year."
    ),
    "a zero, which has no logarithm": "It is 0, and a rate is modelled by its logarithm.",
    "its area has a recent zero": (
        "Its area had a value of 0 in the last ten years, and without that a projection would be "
        "too high."
    ),
    # Service statistics
    "service statistics, which .*": (
        "It comes from health services' records, and not from a survey. Such records are added "
        "in an update."
    ),
    "the only year of its series, so it shows no change": (
        "Health services' records are used for their change from year to year, and this series "
        "has only one year."
    ),
    # The rows that were not chosen from a file of several series
    "(.*?) is (['\"].*), which is another group of women": (
        "It is of another group of women: its {} is {}."
    ),
    "(.*) is of a part of the population": "Its {} shows that it is of only some of the people.",
    "(.*?) is not (blank|['\"].*)": "It belongs to another series or group: its {} is not {}.",
    "(.*?) is (['\"].*['\"])": "It was set aside because its {} is {}.",
}


def explained(reason: str) -> str:
    """A ``reason`` of the table ``exclusions`` as a plain sentence about the row.

    >>> explained("before 1970")
    'It is from before 1970, the first year that this study uses.'
    """
    reason = reason.removeprefix("service statistics: ")
    for pattern, sentence in _SENTENCES.items():
        if match := re.fullmatch(pattern, reason, re.DOTALL):
            return _ended(sentence.format(*match.groups()))
    return _ended(reason[:1].upper() + reason[1:])  # as another indicator's rules give it


def _ended(sentence: str) -> str:
    return sentence if sentence.endswith((".", "!", "?")) else f"{sentence}."
