"""Which way areas' values move over the years, and whether that is against a study's direction."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from btm_pipeline.contract import FALLING, RISING
from btm_pipeline.data.rules import Objection

#: Data run against a direction if so many areas clearly do for each that clearly follows it,
#: and they are at least this share of the areas that show a trend.
_ODDS, _LEAST_SHARE = 3, 0.25


def net_changes(observations: pd.DataFrame) -> pd.Series:
    """By area, the change in ``value`` along its least-squares line, from first year to last.

    Areas with values of one year only are left out.

    >>> rows = pd.DataFrame({"area": list("aab"), "year": [2000, 2010, 2000], "value": [5, 3, 1]})
    >>> net_changes(rows).to_dict()
    {'a': -2.0}
    """
    areas, years = observations["area"], observations["year"].groupby(observations["area"])
    centred = observations["year"] - years.transform("mean")
    slopes = (centred * observations["value"]).groupby(areas).sum()
    slopes /= (centred**2).groupby(areas).sum()
    spans = years.max() - years.min()
    return (slopes * spans)[spans > 0]


def against(changes: pd.Series, is_clear: pd.Series, stated: Mapping[str, Any]) -> Objection | None:
    """An objection if areas' ``net_changes`` clearly run against the study's direction.

    ``is_clear`` marks the changes that are beyond doubt. With none ``stated``, it is ``rising``.
    """
    falls, rises = (int((is_clear & side).sum()) for side in (changes < 0, changes > 0))
    direction = stated.get("direction", RISING)
    other, contrary, along = (
        (RISING, rises, falls) if direction == FALLING else (FALLING, falls, rises)
    )
    if contrary < max(_ODDS * along, _LEAST_SHARE * len(changes), 1):
        return None
    return Objection(
        f"the values are clearly {other} in {contrary} of {len(changes)} areas and {direction} in "
        f"{along}, but the study's direction is {direction}, which would project them the wrong "
        f'way. Give --direction {other} to `btm add`, or set direction = "{other}" in the '
        "study's `model`.",
        is_stated="direction" in stated,
    )
