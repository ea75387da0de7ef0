"""Compare what a file says that it holds with the indicator that was asked for."""

import re
import shlex
from collections.abc import Iterable

from btm_pipeline.data.cells.text import key, listing, quoted, words
from btm_pipeline.data.layout.layouts import GROUPS
from btm_pipeline.data.rules import all_rules, rules_of
from btm_pipeline.errors import InputError


def option(flag: str, left: str, right: str) -> str:
    """An option as it would be typed in a shell."""
    return f"{flag} {shlex.quote(f'{left}={right}'[:300])}"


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


def mismatch(file: str, names: list[str], indicator: str, insist: str) -> str:
    """Say that a file holds other series, and how to go on. ``insist`` overrules the check."""
    own = rules_of(indicator)
    others = [
        f" To model it as it is, give --indicator {name}."
        for name, rules in all_rules().items()
        if rules.series is None and type(rules) is type(own)
    ]
    which = "none of which is" if len(names) > 1 else "which is not"
    return (
        f"{file} holds {listing(names, 12)}, {which} {indicator}.{''.join(others[:1])} "
        f"If it is {indicator} under another name, {insist}."
    )
