"""Compare each new value with what the study expects, before any is fitted.

A value far outside draws a warning and is fitted all the same, as it may be a true surprise.
"""

import logging
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from btm_pipeline.analysis.wording import file_named, percent, quoted_area
from btm_pipeline.data.observations.units import MARGIN, UNIT_CHOICES
from btm_pipeline.data.options import MIXED, PERCENT, PROPORTION
from btm_pipeline.data.questions import Question
from btm_pipeline.language import Text, plural
from btm_pipeline.models.special import logit

log = logging.getLogger(__name__)

#: The columns by which a new row tells where it came from. ``unit`` is the one that was assumed.
ORIGIN = ["file", "unit"]
#: The sd, in logits, of a survey's error beyond sampling, and of a part about its country.
SURVEY_SD, PART_SD = 0.15, 0.5
#: A value this many sds from what was expected of it draws a warning.
SURPRISING = 4
#: A value also draws one if it is this many times likelier with its decimal point moved by a place.
_ODDS_OF_SLIP = 20
_MOST_WARNINGS = 10
BY_STUDY = Text("the study expects")


class Surprise(NamedTuple):
    """A value that is far from what was expected of it."""

    text: str
    origin: tuple[str, int, float]
    """The value's file and row, and the value itself, as a row may hold several."""


def likely_cause(value: float, expected: float) -> str:
    """A sentence on what most often puts a value so far from the one expected."""
    factor = max(value, 1e-9) / expected
    factor = max(factor, 1 / factor)
    if 50 < factor < 200:
        return Text("It may be in another unit.")
    if 4 < factor < 50:
        return Text("A decimal point may have slipped, or it may be of another group.")
    return Text("It may be of another group or place, or mistyped.")


def surprise(row: Any, value: str, expected: str, cause: str, by: str = BY_STUDY) -> Surprise:
    """The warning for a ``row`` that has a ``file``, ``row``, ``area``, ``year`` and ``value``."""
    text = Text(
        "{file}, row {row}: {area} has {value} in {year}, where {by} about {expected}. {cause}",
        file=file_named(row.file),
        row=row.row,
        area=quoted_area(row.area),
        value=value,
        year=row.year,
        by=by,
        expected=expected,
        cause=cause,
    )
    return Surprise(text, (str(row.file), int(row.row), float(row.value)))


def warn(surprises: Sequence[Surprise]) -> None:
    """Log the first few surprises, and the number of the others, with their files and rows."""
    for text, origin in surprises[:_MOST_WARNINGS]:
        message = text + Text(" If it is right, it is fitted as it stands.")
        log.warning(message, extra={"rows": (origin,)})
    if more := tuple(each.origin for each in surprises[_MOST_WARNINGS:]):
        message = plural(
            len(more),
            "{n} more value is as far from what the study expects.",
            "{n} more values are as far from what the study expects.",
        )
        log.warning(message, extra={"rows": more})


def distances(
    values: np.ndarray, errors: np.ndarray, expected: np.ndarray, spread: np.ndarray | float
) -> np.ndarray:
    """How many sds each share lies from the ``expected`` draws (draw, row), in logits.

    A value is first moved towards them by up to its sampling error, as a logit would
    exaggerate that near 0. ``spread`` is a further sd, in logits.
    """
    logits = logit(np.clip(expected, MARGIN, 1 - MARGIN).astype(float))
    middle = np.median(expected, axis=0)
    nearest = values + np.clip(middle - values, -errors, errors)
    gap = logit(np.clip(nearest, MARGIN, 1 - MARGIN)) - np.median(logits, axis=0)
    sampling = errors / np.maximum(middle * (1 - middle), 0.05)
    return np.asarray(abs(gap) / np.sqrt(logits.var(axis=0) + sampling**2 + spread**2))


def far_shares(rows: pd.DataFrame, expected: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """Mark the shares in ``rows`` that are far from the ``expected`` draws (draw, row).

    ``spread`` is each row's further sd, in logits. If a whole survey is far in the unit that was
    assumed, and fits in the other, a ``Question`` asks for its unit.
    """
    values, errors = rows["value"].to_numpy(float), rows["se"].fillna(0).to_numpy(float)
    distance = distances(values, errors, expected, spread)
    other = np.where(rows["unit"] == PROPORTION, values / 100, values * 100)
    other_distance = distances(np.minimum(other, 1), errors, expected, spread)
    fits = pd.Series((other <= 1) & (rows["unit"] != "").to_numpy() & (other_distance < SURPRISING))
    survey = [rows[name].to_numpy() for name in ("file", "area", "year", "marital") if name in rows]
    far = distance > SURPRISING
    if (in_other_unit := far & fits.groupby(survey).transform("all").to_numpy()).any():
        index = in_other_unit.argmax()
        raise _ask_unit(rows.iloc[index], other[index], np.median(expected[:, index]))
    shifted = np.where(values < np.median(expected, axis=0), values * 10, values / 10)
    slipped = distances(shifted, errors, expected, spread)
    return far | (distance**2 - slipped**2 > 2 * np.log(_ODDS_OF_SLIP))


def share_surprise(row: Any, expected: np.ndarray, what: str = "", cause: str = "") -> Surprise:
    """The warning for a share, given the draws that were expected of it."""
    low, middle, high = np.quantile(expected, [0.025, 0.5, 0.975])
    return surprise(
        row,
        percent(row.value) + what,
        Text("{middle:.1%} ({low:.1%} to {high:.1%})", middle=middle, low=low, high=high),
        cause or likely_cause(row.value, middle),
    )


def _ask_unit(row: pd.Series, other: float, expected: float) -> Question:
    """Ask for the unit of a row that would fit if it were ``other``, a proportion."""
    units = [PERCENT, PROPORTION] if row["unit"] == PROPORTION else [MIXED, PERCENT]
    cause = Text(
        "That takes it as {taken}. In the other unit it is {other:.1%}, which fits.",
        taken=Text("a percentage") if other > row["value"] else Text("a proportion"),
        other=other,
    )
    problem = surprise(row, percent(row["value"]), percent(expected), cause).text
    choices = [UNIT_CHOICES[unit] for unit in units]
    return Question(problem, choices, file=row["file"])
