"""Cutoffs as users write them, including those that move with the data.

A cutoff is the year at which validation splits the data into training and held-out rows.
"""

import re

from btm_pipeline.errors import InputError
from btm_pipeline.models.split import Cutoff

RELATIVE = re.compile(r"(?P<rolling>rolling-)?latest\s*-\s*(?P<years>\d{1,3})")


def resolve_cutoff(text: str | int, latest_year: int) -> Cutoff:
    """Read a cutoff. ``latest-5`` is five years before the latest observation.

    >>> str(resolve_cutoff("latest-5", 2018))
    '2013'
    """
    if relative := RELATIVE.fullmatch(str(text).strip()):
        text = f"{relative['rolling'] or ''}{latest_year - int(relative['years'])}"
    try:
        return Cutoff.parse(text)
    except InputError as error:
        raise InputError(
            f"{text!r} is not a cutoff. Write a year (2015), years before the latest data "
            "(latest-5), either of them after rolling- (rolling-2015), or full."
        ) from error


def check_cutoff(text: str | int) -> str:
    """A cutoff as text. A misspelt one is refused here, before any data is read."""
    resolve_cutoff(text, latest_year=2020)
    return str(text).strip()
