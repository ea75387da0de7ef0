"""Specs: the names, such as ``spline-d2-k4``, by which a user chooses a model."""

import re
from dataclasses import dataclass

from btm_pipeline.contract import STACK, get_indicator
from btm_pipeline.errors import InputError

DEGREES = (2, 3)
KNOTS = range(2, 16)

_SPLINE = re.compile(r"(.+)-d([1-9]\d*)-k([1-9]\d*)")


@dataclass(frozen=True)
class Spec:
    """A parsed spec: a model family, with the degree and number of knots of any spline."""

    name: str
    indicator: str
    family: str
    degree: int = 2
    knots: int = 7

    @property
    def uncut(self) -> bool:
        """Whether the family learns from ``Dataset.uncut``, with gaps and incomplete periods."""
        return self.family != STACK and get_indicator(self.indicator).families[self.family].uncut


def parse_spec(name: str, indicator: str) -> Spec:
    """Read the name of a spec for an indicator. Raises ``InputError`` if there is no such spec.

    >>> parse_spec("spline-d3-k7", "mcpr").degree
    3
    """
    about = get_indicator(indicator)
    splines = [family for family, kind in about.families.items() if kind.spline]
    plain = [*(family for family in about.families if family not in splines), STACK]
    if name in plain:
        return Spec(name, indicator, name)
    match = _SPLINE.fullmatch(name)
    if match and match[1] in splines and int(match[2]) in DEGREES and int(match[3]) in KNOTS:
        return Spec(name, indicator, match[1], int(match[2]), int(match[3]))
    *others, last = [*plain, *(f"{family}-dD-kK" for family in splines)]
    if splines:
        last += f", with degree D of 2 or 3 and K from {KNOTS[0]} to {KNOTS[-1]} knots"
    raise InputError(
        f"{name!r} is not a spec for {indicator}. Choose {', '.join(others)} or {last}, "
        f"such as {(about.paper or about.new).spec}."
    )
