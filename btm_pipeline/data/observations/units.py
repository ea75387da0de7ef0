"""Tell percentages from proportions, for values and standard errors separately."""

import re
from statistics import NormalDist

import pandas as pd

from btm_pipeline.data.cells.parsing import CELL, Parser, text_of
from btm_pipeline.data.cells.text import decimal_places, quoted, sample_sizes
from btm_pipeline.data.layout.layouts import LAYOUTS
from btm_pipeline.data.options import MIXED, PERCENT, PROPORTION, Units
from btm_pipeline.data.questions import Choice, Question
from btm_pipeline.data.statement import Basis, Fact
from btm_pipeline.data.tables import RawTable
from btm_pipeline.language import Text, advice, capitalised

#: Shares are held this far from 0 and 1 wherever a variance or a logit is taken.
MARGIN = 0.002
#: No survey counts as a simple random sample of more people than this.
LARGEST_SAMPLE = 20_000

_PLURAL = {
    PERCENT: Text("percentages"),
    PROPORTION: Text("proportions"),
    MIXED: Text("percentages, but as proportions in surveys with none above 1"),
}
#: By unit: the answer that a file's values are in it.
UNIT_CHOICES = {
    PERCENT: Choice(Text("all are percentages"), {"units": PERCENT}),
    PROPORTION: Choice(Text("all are proportions"), {"units": PROPORTION}),
    MIXED: Choice(
        Text("only the surveys with no value above 1 are in proportions"), {"units": MIXED}
    ),
}
_SE_CHOICES = [
    Choice(Text("they are {units}", units=_PLURAL[x]), {"se_units": x})
    for x in (PERCENT, PROPORTION)
]
_SAYS_PERCENT = re.compile(r"%|per ?cent|\bpct\b", re.I)
#: Surveys have errors of about 0.002 to 0.04 as proportions, or 0.2 to 4 in percent. A median
#: inside these bands, by the units of the values, could be either.
_DOUBTFUL_SE = {PERCENT: (0.06, 0.15), PROPORTION: (0.1, 0.25)}
#: No quantity between 0 and 1 has a larger standard deviation.
_LARGEST_SE = 0.5
_USUAL_CONFIDENCE = 0.95
#: Percentages with more decimals than these are unrounded, and their decimals tell nothing.
_DECIMALS = 2


def to_proportions(
    cells: pd.DataFrame,
    needed: pd.Series,
    parser: Parser,
    found: Units | None = None,
    found_se: Units | None = None,
) -> tuple[pd.DataFrame, list[str]]:
    """``cells`` with ``value`` and ``se`` as proportions, and notices on how they were read.

    A confidence interval, or else the size of the sample, stands in for a missing standard error.
    ``found`` and ``found_se`` are the units of values and errors, if the caller has judged them.
    """
    raw, options = parser.raw, parser.options
    units = options.units or found or value_units(raw, cells[needed])
    in_percent = _in_percent(cells, units)
    value_divisor = _divisors(raw, "value", in_percent)
    value = cells["value"] / value_divisor
    read_as = Text("values are read as {units}", units=_PLURAL[units])
    notices: list[str] = [capitalised(read_as) + "."]
    all_signed = _signed(raw, "value")[needed].all()
    stated = all_signed or _announces_percent(raw)
    basis: Basis = "option" if options.units else "file" if stated else "assumed"
    inferred = "" if options.units or all_signed else units
    parser.facts.append(Fact("unit", read_as, basis, inferred))
    most = 1 if units == PROPORTION else 100
    cause = Text("the value {cell} is over {most}.", cell=CELL, most=most)
    parser.note(value > 1, text_of(raw, "value"), cause)

    se = cells["se"].where(cells["se"] > 0)
    if se[needed].notna().any():
        comparable = se[needed & (in_percent | (units != MIXED))].dropna()
        of_values: Units = PROPORTION if units == PROPORTION else PERCENT
        se_units = options.se_units or found_se or _se_units(raw, comparable, of_values)
        follows_value = in_percent | (units != MIXED) | bool(options.se_units)
        se = se / _divisors(raw, "se", follows_value & (se_units == PERCENT))
        read_as = Text("standard errors are read as {units}", units=_PLURAL[se_units])
        notices.append(capitalised(read_as) + ".")
        basis = "option" if options.se_units else "assumed"
        parser.facts.append(Fact("exactness", read_as, basis))
        cause = Text("the standard error {cell} is too large for a proportion.", cell=CELL)
        other = [_SE_CHOICES[0]] if se_units == PROPORTION else []
        parser.note(se > _LARGEST_SE, text_of(raw, "se"), cause, other)

    implied, on_intervals = interval_errors(cells.assign(se=se), needed, parser)
    se = se.fillna(implied / value_divisor)
    se = se.fillna(_sample_errors(value, needed & se.isna(), parser))
    # Rounding makes 3.6 percent the same number as 0.036.
    cells = cells.assign(value=value.round(12), se=se.where(se <= _LARGEST_SE).round(12))
    return cells, [*notices, *on_intervals]


def as_read(cells: pd.DataFrame, parser: Parser) -> pd.Series:
    """Any cells' values as proportions, in the units that ``to_proportions`` found for the file."""
    found = next((fact.value for fact in parser.facts if fact.aspect == "unit"), "")
    in_percent = _in_percent(cells, parser.options.units or found or PERCENT)
    value = (cells["value"] / _divisors(parser.raw, "value", in_percent)).round(12)
    return value.where(value <= 1)


def _sample_errors(value: pd.Series, needed: pd.Series, parser: Parser) -> pd.Series:
    """The standard errors that the sizes of the samples give, for the ``needed`` rows."""
    texts, options = text_of(parser.raw, "sample_size").where(needed, ""), parser.options
    sizes = parser.numbers(texts, "sample size", sample_sizes(texts.unique()).get)
    effective = (sizes.where(sizes > 0) / options.design_effect).clip(upper=LARGEST_SAMPLE)
    if effective.notna().any():
        text = Text(
            "standard errors come from the sample sizes in {heading}, with a {name} of {effect:g}",
            heading=quoted(parser.raw.headings["sample_size"]),
            name=advice("--design-effect", Text("design effect")),
            effect=options.design_effect,
        )
        stated = "design_effect" in options.model_fields_set
        parser.facts.append(Fact("exactness", text, "option" if stated else "assumed"))
    share = value.clip(MARGIN, 1 - MARGIN)
    return (share * (1 - share) / effective) ** 0.5


def interval_errors(
    cells: pd.DataFrame, needed: pd.Series, parser: Parser
) -> tuple[pd.Series, list[str]]:
    """The standard errors that confidence intervals give where ``se`` is missing, and notices."""
    bounded = cells["se"].isna() & cells["lower"].notna() & cells["upper"].notna()
    if not (bounded & needed).any():
        return pd.Series(float("nan"), cells.index), []
    outside = ~cells["value"].between(cells["lower"], cells["upper"])
    cause = Text(
        "the value {cell} is not inside its confidence interval, which must be in its units.",
        cell=CELL,
    )
    parser.note(bounded & outside, text_of(parser.raw, "value"), cause)
    stated = _stated_confidence(parser.raw)
    level = parser.options.confidence or stated or _USUAL_CONFIDENCE
    width = cells["upper"] - cells["lower"]
    notice = Text(
        "{n:,} standard errors come from {level:.0%} confidence intervals.",
        n=(bounded & needed).sum(),
        level=level,
    )
    notice += advice(
        " For another level, give --confidence.",
        Text(" For another level, put it in the headings, as in 'Lower 90' and 'Upper 90'."),
    )
    basis: Basis = "option" if parser.options.confidence else "file" if stated else "assumed"
    text = Text("errors come from {level:.0%} intervals", level=level)
    parser.facts.append(Fact("exactness", text, basis))
    return width.where(bounded) / (2 * NormalDist().inv_cdf(0.5 + level / 2)), [notice]


def _in_percent(cells: pd.DataFrame, units: str) -> pd.Series:
    """Whether each value is a percentage. Under mixed units, its survey's largest decides."""
    if units != MIXED:
        return pd.Series(units == PERCENT, index=cells.index)
    survey = [cells[name] for name in ("area", "start", "source", "marital") if name in cells]
    return cells["value"].groupby(survey, dropna=False).transform("max") > 1


def _announces_percent(raw: RawTable) -> bool:
    wording = " ".join([raw.headings["value"], *raw.series])
    return LAYOUTS[raw.layout].percent or bool(_SAYS_PERCENT.search(wording))


def _signed(raw: RawTable, role: str) -> pd.Series:
    """Whether each cell of a role has a percent sign."""
    return text_of(raw, role).str.contains("%", regex=False)


def _divisors(raw: RawTable, role: str, in_percent: pd.Series) -> pd.Series:
    """100 for each percentage, and else 1. A cell with a percent sign is always a percentage."""
    return (_signed(raw, role) | in_percent).map({True: 100, False: 1})


def value_units(raw: RawTable, cells: pd.DataFrame) -> Units:
    """The units that these cells' values show. Raises a ``Question`` where they do not tell."""
    cells = cells[~_signed(raw, "value")[cells.index] & (cells["value"] > 0)]
    if cells.empty:
        return PERCENT if _signed(raw, "value").any() else PROPORTION
    values, announced = cells["value"], _announces_percent(raw)
    low, high = cells.iloc[values.argmin()], cells.iloc[values.argmax()]
    if values.max() <= 1:
        if not announced:
            return PROPORTION
        why = Text("no value is above 1, though the heading or layout suggests percentages")
    elif not announced and values.max() <= 2:
        why = Text(
            "the largest value, {value:g} on row {row}, is barely above 1",
            value=high["value"],
            row=high["row"],
        )
    else:
        fractions = _fractions_among_percentages(cells)
        fractions = finer_than_percentages(cells) if fractions.empty else fractions
        if fractions.empty and (announced or (values < 1).mean() <= 0.5):
            return PERCENT
        low = low if fractions.empty else fractions.iloc[0]
        why = Text(
            "row {low_row} has {low:g} but row {high_row} has {high:g}, so units may be mixed",
            low_row=low["row"],
            low=low["value"],
            high_row=high["row"],
            high=high["value"],
        )
    raise units_question(raw.file, why, values.max())


def units_question(file: str, doubt: str, largest: float) -> Question:
    """Ask for the unit of values, of which none is above ``largest`` as the file writes them."""
    problem = Text(
        "{file}: the values may be percentages or proportions: {doubt}.", file=file, doubt=doubt
    )
    if largest > 1:
        return Question(problem, [UNIT_CHOICES[PERCENT], UNIT_CHOICES[MIXED]])
    return _say_which(problem, [UNIT_CHOICES[PERCENT], UNIT_CHOICES[PROPORTION]])


def _say_which(problem: str, choices: list[Choice]) -> Question:
    flags = " or ".join(choice.flags for choice in choices)
    return Question(problem + advice(f" Say which with {flags}."), choices, spelt=0)


def finer_than_percentages(cells: pd.DataFrame) -> pd.DataFrame:
    """The values that are all under 1 for an area or a group, and have a proportion's decimals."""
    decimals = cells["value"].map(decimal_places)
    usual = max([1, *decimals[cells["value"] > 1]])
    groups = [cells[name] for name in ("area", "marital") if name in cells]
    small = cells["value"].groupby(groups).transform("max") < 1
    finer = small & (decimals > usual) & (usual <= _DECIMALS)
    if "marital" in cells:
        finer |= (cells["value"].groupby(cells["marital"]).transform("max") < 1) & (decimals > 1)
    return cells[finer]


def _fractions_among_percentages(cells: pd.DataFrame) -> pd.DataFrame:
    """Values under 1 within five years of one over 20 in the same area, or later than it."""
    first_high = cells[cells["value"] > 20].groupby("area")["year"].min()
    small = cells[cells["value"] < 1]
    return small[small["year"] >= small["area"].map(first_high).astype("float64") - 5]


def _se_units(raw: RawTable, se: pd.Series, of_values: Units) -> Units:
    """The units of the standard errors ``se``, judged by their size."""
    se = se[~_signed(raw, "se")[se.index]]
    if se.empty or (_SAYS_PERCENT.search(raw.headings["se"]) and se.median() >= 0.1):
        return PERCENT
    low, high = _DOUBTFUL_SE[of_values]
    if se.median() >= high:
        return PERCENT
    if se.median() < low and se.max() <= _LARGEST_SE:
        return PROPORTION
    choices = _SE_CHOICES[: 1 if se.max() > _LARGEST_SE else 2]
    row = raw.frame["row"][se.index].iloc[se.argmax()]
    problem = Text(
        "{file}: the standard errors (median {median:g}, largest {largest:g} on row {row}) may be "
        "percentages or proportions.",
        file=raw.file,
        median=se.median(),
        largest=se.max(),
        row=row,
    )
    raise _say_which(problem, choices)


def _stated_confidence(raw: RawTable) -> float | None:
    """The level that a heading such as ``Lower 90`` gives the intervals, as a proportion."""
    headings = " ".join(raw.headings.get(role, "") for role in ("lower", "upper", "interval"))
    stated = re.search(r"(?<!\d)(80|90|95|99)(?!\d)", headings)
    return int(stated[1]) / 100 if stated else None
