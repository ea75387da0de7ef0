"""The names of models."""

import re
from dataclasses import dataclass

from btm_pipeline.contract import STACK, get_indicator
from btm_pipeline.errors import InputError

DEGREES = (2, 3)
KNOTS = range(2, 16)

_SPLINE = re.compile(r"(.+)-d([1-9]\d*)-k([1-9]\d*)")


@dataclass(frozen=True)
class Spec:
    """A model family with its spline settings, where it has any."""

    name: str
    indicator: str
    family: str
    degree: int = 2
    knots: int = 7

    @property
    def uncut(self) -> bool:
        """Whether it learns from ``Dataset.uncut``."""
        return self.family != STACK and get_indicator(self.indicator).families[self.family].uncut


def parse_spec(name: str, indicator: str) -> Spec:
    """Read a spec's name.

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
    sizes = f", with degree D of 2 or 3 and K from {KNOTS[0]} to {KNOTS[-1]} knots" * bool(splines)
    raise InputError(
        f"{name!r} is not a spec for {indicator}. Choose {', '.join(others)} or {last}{sizes}, "
        f"such as {(about.paper or about.new).spec}."
    )
