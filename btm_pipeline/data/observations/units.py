"""Tell percentages from proportions, for values and standard errors separately."""

import re
from statistics import NormalDist

import pandas as pd

from btm_pipeline.data.layout.layouts import LAYOUTS
from btm_pipeline.data.observations.parsing import Parser, text_of
from btm_pipeline.data.options import ReadOptions, Units
from btm_pipeline.data.tables import RawTable
from btm_pipeline.errors import InputError

_DIVISOR = {"percent": 100, "proportion": 1}
_SAYS_PERCENT = re.compile(r"%|per ?cent|\bpct\b", re.I)
#: Surveys have errors of about 0.002 to 0.04 as proportions, or 0.2 to 4 in percent. A median
#: inside these bands, by the units of the values, could be either.
_DOUBTFUL_SE = {"percent": (0.06, 0.15), "proportion": (0.1, 0.25)}
#: No quantity between 0 and 1 has a larger standard deviation.
_LARGEST_SE = 0.5
_USUAL_CONFIDENCE = 0.95


def to_proportions(
    cells: pd.DataFrame, needed: pd.Series, parser: Parser
) -> tuple[pd.DataFrame, list[str]]:
    """``cells`` with ``value`` and ``se`` as proportions, and notices on how they were read.

    A confidence interval stands in for a missing standard error.
    """
    raw, options = parser.raw, parser.options
    units = options.units or value_units(raw, cells[needed])
    value_divisor = _divisors(raw, "value", units)
    value = cells["value"] / value_divisor
    notices = [f"Values are read as {_plural(units)}."]
    parser.note(value > 1, text_of(raw, "value"), f"the value {{}} is over {_DIVISOR[units]}.")

    se = cells["se"].where(cells["se"] > 0)
    if se[needed].notna().any():
        se_units = options.se_units or _se_units(raw, se[needed].dropna(), units)
        se = se / _divisors(raw, "se", se_units)
        notices.append(f"Standard errors are read as {_plural(se_units)}.")
        cause = "the standard error {} is too large for a proportion. Check --se-units."
        parser.note(se > _LARGEST_SE, text_of(raw, "se"), cause)

    implied, on_intervals = interval_errors(cells.assign(se=se), needed, parser)
    se, notices = se.fillna(implied / value_divisor), [*notices, *on_intervals]
    # Rounding makes 3.6 percent the same number as 0.036.
    return cells.assign(value=value.round(12), se=se.where(se <= _LARGEST_SE).round(12)), notices


def interval_errors(
    cells: pd.DataFrame, needed: pd.Series, parser: Parser
) -> tuple[pd.Series, list[str]]:
    """The standard errors that confidence intervals give where ``se`` is missing, and notices."""
    bounded = cells["se"].isna() & cells["lower"].notna() & cells["upper"].notna()
    if not (bounded & needed).any():
        return pd.Series(float("nan"), cells.index), []
    outside = ~cells["value"].between(cells["lower"], cells["upper"])
    cause = "the value {} is not inside its confidence interval, which must be in its units."
    parser.note(bounded & outside, text_of(parser.raw, "value"), cause)
    level, width = _confidence(parser.raw, parser.options), cells["upper"] - cells["lower"]
    notice = (
        f"{(bounded & needed).sum():,} standard errors come from {level:.0%} confidence "
        "intervals. For another level, give --confidence."
    )
    return width.where(bounded) / (2 * NormalDist().inv_cdf(0.5 + level / 2)), [notice]


def _plural(units: Units) -> str:
    return "percentages" if units == "percent" else "proportions"


def _signed(raw: RawTable, role: str) -> pd.Series:
    return text_of(raw, role).str.contains("%", regex=False)


def _divisors(raw: RawTable, role: str, units: Units) -> pd.Series:
    """A cell with a percent sign is a percentage, whatever the others are."""
    return _signed(raw, role).map({True: 100, False: _DIVISOR[units]})


def value_units(raw: RawTable, cells: pd.DataFrame) -> Units:
    """The units that these cells' values show, or an error that says why they are in doubt."""
    cells = cells[~_signed(raw, "value")[cells.index] & (cells["value"] > 0)]
    if cells.empty:
        return "percent" if _signed(raw, "value").any() else "proportion"
    values = cells["value"]
    wording = " ".join([raw.headings["value"], *raw.series])
    announced = LAYOUTS[raw.layout].percent or _SAYS_PERCENT.search(wording)
    low, high = cells.iloc[values.argmin()], cells.iloc[values.argmax()]
    if values.max() <= 1:
        if not announced:
            return "proportion"
        doubt = "no value is above 1, though the heading or layout suggests percentages"
    elif not announced and values.max() <= 2:
        doubt = f"the largest value, {high['value']:g} on row {high['row']}, is barely above 1"
    else:
        fractions = _fractions_among_percentages(cells)
        if fractions.empty and (announced or (values < 1).mean() <= 0.5):
            return "percent"
        low = low if fractions.empty else fractions.iloc[0]
        doubt = (
            f"row {low['row']} has {low['value']:g} but row {high['row']} has {high['value']:g}, "
            "so units may be mixed"
        )
    raise InputError(
        f"{raw.file}: the values may be percentages or proportions: {doubt}. "
        "Say which with --units percent or --units proportion."
    )


def _fractions_among_percentages(cells: pd.DataFrame) -> pd.DataFrame:
    """Values under 1 within five years of one over 20 in the same area, or later than it."""
    first_high = cells[cells["value"] > 20].groupby("area")["year"].min()
    small = cells[cells["value"] < 1]
    return small[small["year"] >= small["area"].map(first_high).astype("float64") - 5]


def _se_units(raw: RawTable, se: pd.Series, of_values: Units) -> Units:
    se = se[~_signed(raw, "se")[se.index]]
    if se.empty or (_SAYS_PERCENT.search(raw.headings["se"]) and se.median() >= 0.1):
        return "percent"
    low, high = _DOUBTFUL_SE[of_values]
    if se.median() >= high:
        return "percent"
    if se.median() < low and se.max() <= _LARGEST_SE:
        return "proportion"
    raise InputError(
        f"{raw.file}: the standard errors (median {se.median():g}, largest {se.max():g} on row "
        f"{raw.frame['row'][se.index].iloc[se.argmax()]}) may be percentages or proportions. "
        "Say which with --se-units percent or --se-units proportion."
    )


def _confidence(raw: RawTable, options: ReadOptions) -> float:
    headings = " ".join(raw.headings.get(role, "") for role in ("lower", "upper", "interval"))
    stated = re.search(r"(?<!\d)(80|90|95|99)(?!\d)", headings)
    return options.confidence or (int(stated[1]) / 100 if stated else _USUAL_CONFIDENCE)
