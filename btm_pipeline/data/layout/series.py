"""Compare what a file says that it holds with the indicator that was asked for."""

import re
import shlex
from collections.abc import Iterable

from btm_pipeline.data.cells.text import SERIES_WIDTH, key, listing, quoted, words
from btm_pipeline.data.layout.layouts import GROUPS
from btm_pipeline.data.rules import all_rules, rules_of
from btm_pipeline.errors import InputError


def option(flag: str, left: str, right: str) -> str:
    """An option as it would be typed in a shell."""
    return f"{flag} {shlex.quote(f'{left}={right}'[:300])}"


def in_full(names: Iterable[str]) -> str:
    """Series or groups for a message, so that any can be copied into an option."""
    return listing(dict.fromkeys(names), 30, SERIES_WIDTH)


def telling_words(name: str) -> int:
    """How many words of a name say what is measured: none, in ``Value (%)``."""
    return sum(not GROUPS["vague"].fullmatch(word) for word in words(name))


def check_topic(file: str, names: Iterable[str], indicator: str) -> None:
    """Refuse one kind of indicator as another: the numbers alone could pass."""
    own = rules_of(indicator)
    for name in names:
        about = {i: r for i, r in all_rules().items() if re.fullmatch(r.topic or "-", key(name))}
        if about and type(own) not in map(type, about.values()):
            raise InputError(
                f"{file} holds {quoted(name)}, which looks like {next(iter(about))} and not "
                f"{indicator}. Check --indicator."
            )


def as_another_indicator(indicator: str) -> str:
    """Advice for a series that is not the indicator, if one like it takes any series."""
    own = rules_of(indicator)
    others = [
        f" To model another series as it is, give --indicator {name}."
        for name, rules in all_rules().items()
        if rules.series is None and type(rules) is type(own)
    ]
    return "".join(others[:1]) if own.series else ""


def mismatch(file: str, names: list[str], indicator: str, insist: str) -> str:
    """Say that a file holds other series, and how to go on. ``insist`` overrules the check."""
    which = "none of which is" if len(names) > 1 else "which is not"
    return (
        f"{file} holds {in_full(names)}, {which} {indicator}.{as_another_indicator(indicator)} "
        f"If it is {indicator} under another name, {insist}."
    )
