"""The names of models, and which of them a new study fits."""

import re
from dataclasses import dataclass

from btm_pipeline.data.options import INDICATORS
from btm_pipeline.errors import InputError

STACK = "stack"
DEGREES = (2, 3)
KNOTS = range(2, 16)

_SPLINE = re.compile(r"(spline|robust)-d([1-9]\d*)-k([1-9]\d*)")


@dataclass(frozen=True)
class Spec:
    """A model family with its spline settings, where it has any."""

    name: str
    indicator: str
    family: str
    degree: int = 2
    knots: int = 7


@dataclass(frozen=True)
class Plan:
    """What a study fits: its default spec, its grid, and the last year it projects."""

    spec: str
    specs: tuple[str, ...]
    cutoffs: tuple[int | str, ...]
    horizon: int


PAPER = {
    "tfr": Plan(
        "spline-d2-k4",
        (*(f"spline-d2-k{k}" for k in range(2, 8)), "double-logistic"),
        (2003, 2008, 2013),
        2100,
    ),
    "mcpr": Plan(
        "spline-d2-k5",
        (*(f"spline-d{d}-k{k}" for d in DEGREES for k in (5, 7)), "logistic"),
        (2010, 2015),
        2030,
    ),
}

DEFAULTS = {
    "tfr": Plan(
        "robust-d2-k4",
        ("robust-d2-k4", "spline-d2-k4"),
        ("latest-15", "latest-10", "latest-5"),
        2100,
    ),
    "mcpr": Plan(
        "spline-d2-k5", ("spline-d2-k5", "robust-d2-k5", STACK), ("latest-10", "latest-5"), 2030
    ),
    "proportion": Plan("spline-d2-k5", ("spline-d2-k5",), ("latest-5",), 2030),
}


def parse_spec(name: str, indicator: str) -> Spec:
    """Read a spec's name.

    >>> parse_spec("spline-d3-k7", "mcpr").degree
    3
    """
    if indicator not in INDICATORS:
        raise InputError(f"Unknown indicator {indicator!r}. Choose {', '.join(INDICATORS)}.")
    benchmark = "double-logistic" if indicator == "tfr" else "logistic"
    if name in (benchmark, STACK):
        return Spec(name, indicator, name)
    match = _SPLINE.fullmatch(name)
    if match and int(match[2]) in DEGREES and int(match[3]) in KNOTS:
        return Spec(name, indicator, match[1], int(match[2]), int(match[3]))
    raise InputError(
        f"{name!r} is not a spec for {indicator}. Choose {benchmark}, {STACK}, spline-dD-kK or "
        f"robust-dD-kK, with degree D of 2 or 3 and K from {KNOTS[0]} to {KNOTS[-1]} knots, "
        f"such as {PAPER.get(indicator, PAPER['mcpr']).spec}."
    )
