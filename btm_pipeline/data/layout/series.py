"""Compare what a file says that it holds with the indicator that was asked for."""

import re
from collections.abc import Iterable
from typing import Any

from btm_pipeline.contract import PLUGINS, get_indicator
from btm_pipeline.data.cells.text import SERIES_WIDTH, key, listing, quoted, words
from btm_pipeline.data.layout.layouts import GROUPS
from btm_pipeline.data.questions import Choice, Question
from btm_pipeline.data.rules import all_rules, rules_of
from btm_pipeline.errors import InputError
from btm_pipeline.language import Text, advice, lowered, plural


def in_full(names: Iterable[str]) -> str:
    """Series or groups for a message, so that any can be copied into an option."""
    return listing(dict.fromkeys(names), 30, SERIES_WIDTH)


def shown_indicator(indicator: str) -> Text:
    """An indicator for a message: its name on the command line, and in words on the page."""
    if indicator not in PLUGINS:
        return advice(indicator, rules_of(indicator).measure)
    return advice(indicator, lowered(get_indicator(indicator).wording.name))


def telling_words(name: str) -> int:
    """How many words of a name say what is measured: none, in ``Value (%)``."""
    return sum(not GROUPS["vague"].fullmatch(word) for word in words(name))


def check_topic(file: str, names: Iterable[str], indicator: str) -> None:
    """Refuse one kind of indicator as another: the numbers alone could pass."""
    topics = {other: rules.topic for other, rules in all_rules().items() if rules.topic}
    for name in names:
        about = [other for other, topic in topics.items() if re.fullmatch(topic, key(name))]
        if rules_of(indicator).periods and not rules_of(indicator).series:
            # Any series may be of what is only akin to another, such as adolescent fertility.
            about = [other for other in about if not rules_of(other).is_unlike(name)]
        if about and not any(_are_alike(indicator, other) for other in about):
            raise InputError(
                Text(
                    "{file} holds {name}, which looks like {other} and not {indicator}.",
                    file=file,
                    name=quoted(name),
                    other=shown_indicator(about[0]),
                    indicator=shown_indicator(indicator),
                )
            )


def _are_alike(indicator: str, other: str) -> bool:
    """Whether two indicators are of one kind, such as proportions, and so are cleaned alike."""
    one, two = rules_of(indicator), rules_of(other)
    return isinstance(one, type(two)) or isinstance(two, type(one))


def other_indicators(indicator: str) -> list[Choice]:
    """The choice of an indicator like this one that takes any series, if there is one."""
    others = [
        Choice(Text("it is to be modelled as a series of its own"), {"indicator": name})
        for name, rules in all_rules().items()
        if rules.series is None and _are_alike(indicator, name)
    ]
    return others[:1] if rules_of(indicator).series else []


def other_series(file: str, names: list[str], indicator: str, insist: list[Choice]) -> Question:
    """The question for a file of other series. ``insist`` has the choices that read it anyway."""
    problem = plural(
        len(names),
        "{file} holds {names}, which is not {indicator}.",
        "{file} holds {names}, none of which is {indicator}.",
        file=file,
        names=in_full(names),
        indicator=shown_indicator(indicator),
    )
    choices = [*other_indicators(indicator), *insist]
    return Question(problem, choices, spelt=None if len(insist) < 4 else 2)


def under_another_name(indicator: str, name: str, options: dict[str, Any]) -> list[Choice]:
    """The choice of reading a series as the indicator, unless it is plainly another measure."""
    if rules_of(indicator).is_unlike(name):
        return []
    label = Text(
        "{name} is {indicator} under another name",
        name=quoted(name),
        indicator=shown_indicator(indicator),
    )
    return [Choice(label, options)]
