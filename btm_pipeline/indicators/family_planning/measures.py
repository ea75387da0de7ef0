"""The measures of family planning, as sums and ratios of three shares of women."""

from collections.abc import Collection, Mapping
from typing import Any

#: The groups of women that are modelled, and the label of both together.
GROUPS = MARRIED, UNMARRIED = "married", "unmarried"
ALL = "all"
#: The shares that are modelled. No woman is in two of them.
SHARES = MODERN, TRADITIONAL, UNMET = "modern", "traditional", "unmet"
#: The measures that are shares of all the group's women.
SUMS = {
    MODERN: (MODERN,),
    TRADITIONAL: (TRADITIONAL,),
    "any": (MODERN, TRADITIONAL),
    UNMET: (UNMET,),
    "unmet_modern": (TRADITIONAL, UNMET),
    "demand": SHARES,
}
#: The measures that are shares of demand, each with its numerator.
OF_DEMAND = {"satisfied": "any", "satisfied_modern": MODERN}
MEASURES = (*SUMS, *OF_DEMAND)


def measure_of(name: str, shares: Mapping[str, Any]) -> Any:
    """A measure, from numbers or arrays of the three shares.

    >>> measure_of("satisfied_modern", {"modern": 0.25, "traditional": 0.125, "unmet": 0.125})
    0.5
    """
    if name in OF_DEMAND:
        return measure_of(OF_DEMAND[name], shares) / measure_of("demand", shares)
    return sum(shares[share] for share in SUMS[name])


def estimable(observed: Collection[str]) -> tuple[str, ...]:
    """The measures that can be estimated for a group whose surveys have the ``observed`` ones.

    With no survey of traditional use, that share is held at 0 and its women are counted with the
    non-users. If unmet need is then given only for modern methods, the share ``unmet`` holds it.
    """
    if MODERN not in observed:
        return ()
    if TRADITIONAL in observed:
        needs = UNMET in observed or "unmet_modern" in observed
        return MEASURES if needs else (MODERN, TRADITIONAL, "any")
    if "unmet_modern" in observed:
        return MODERN, "unmet_modern", "demand", "satisfied_modern"
    return (MODERN, UNMET) if UNMET in observed else (MODERN,)


def informative(observed: Collection[str]) -> list[str]:
    """The measures that the model can learn from, in a group whose surveys have the ``observed``.

    A survey that gives none of them is of no use to it.
    """
    return [name for name in estimable(observed) if name in SUMS and name != "demand"]
