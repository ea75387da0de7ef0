"""Make translatable the reasons for leaving rows out, which tables hold as plain English."""

import re
from collections.abc import Callable

from btm_pipeline.data.cells.text import and_more
from btm_pipeline.data.groups import women
from btm_pipeline.language import Text, advice

_FIXED = [
    # Screening
    Text("not a row of data"),
    Text("aggregate of several areas"),
    Text("only a bound is given"),
    Text("of methods used since the last pregnancy, and not of current use"),
    Text("include_code is 0"),
    Text("women not in a union"),
    Text("population is not married women (MW)"),
    Text("no value"),
    Text("no year"),
    Text("ends before it starts"),
    Text("marked as a projection"),
    advice("after last.observed", Text("after the last observed year that the file gives")),
    Text("dated in the future"),
    Text("not a country in the area table"),
    Text("geographical bias"),
    Text("modern-method bias"),
    Text("excluded by the publisher"),
    Text("duplicate of an earlier row"),
    Text("repeats a row"),
    Text("repeats an earlier row"),
    # Periods
    Text("the period has a five-year value"),
    Text("incomplete last period"),
    Text("incomplete first period"),
    Text("fewer than 3 years in the period"),
    Text("before a gap"),
    # Life expectancy and rates
    Text("the other sex has no value for this year"),
    Text("a zero, which has no logarithm"),
    Text("its area has a recent zero"),
    # Family planning
    Text("of past or current use, and not of current use alone"),
    Text("not a measure of family planning"),
    Text("of all women, whose estimates are mixed from the two groups'"),
    Text("of neither married nor unmarried women as a whole"),
    Text("its measures give no share of women that is estimated"),
    Text("the only year of its series, so it shows no change"),
    advice(
        "service statistics, which `btm update` takes",
        Text("service statistics, which belong in a file of their own"),
    ),
]
_BY_ENGLISH: dict[str, Text] = {text: text for text in _FIXED}

#: The reasons that hold a year, a group or the user's words. The first pattern that fits is used.
_PATTERNS: dict[str, Callable[..., str]] = {
    "left out by hand: (.*)": lambda why: Text("left out by hand: {why}", why=why),
    "service statistics: (.*)": lambda why: Text("service statistics: {why}", why=worded(why)),
    r"after (\d+)": lambda year: Text("after {year}", year=year),
    r"before (\d+)": lambda year: Text("before {year}", year=year),
    "of ages (.*), and not of 15-49": lambda ages: Text(
        "of ages {ages}, and not of 15-49", ages=ages
    ),
    "of (.*) women, and not of (.*) women": lambda found, meant: Text(
        "of {found}, and not of {meant}", found=women(found), meant=women(meant)
    ),
    "no survey of (.*) women gives modern use": lambda group: Text(
        "no survey of {women} gives modern use", women=women(group)
    ),
    "(.*?) is (['\"].*), which is another group of women": lambda heading, label: Text(
        "{heading} is {label}, which is another group of women", heading=heading, label=label
    ),
    "(.*) is of a part of the population": lambda heading: Text(
        "{heading} is of a part of the population", heading=heading
    ),
    "(.*) is not blank": lambda heading: Text("{heading} is not blank", heading=heading),
    r"(.*?) is not (['\"].*['\"])(?: and ([\d,]+) more)?": lambda heading, labels, more: Text(
        "{heading} is not {labels}",
        heading=heading,
        labels=and_more(labels, int((more or "0").replace(",", ""))),
    ),
    "(.*?) is (['\"].*['\"])": lambda heading, label: Text(
        "{heading} is {label}", heading=heading, label=label
    ),
}


def worded(reason: str) -> str:
    """A ``reason`` of the table ``exclusions`` as a ``Text``, or as it is if it is not known.

    >>> worded("before 1970").template
    'before {year}'
    """
    if reason in _BY_ENGLISH:
        return _BY_ENGLISH[reason]
    for pattern, text in _PATTERNS.items():
        if match := re.fullmatch(pattern, reason, re.DOTALL):
            return text(*match.groups())
    return reason
