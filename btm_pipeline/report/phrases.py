"""The phrases of a round's findings. A ``row`` is one of ``Findings.compared``, unless said."""

import numpy as np

from btm_pipeline.charts.layout import COUNT, counted
from btm_pipeline.charts.tables import FitTables
from btm_pipeline.contract import Headline
from btm_pipeline.language import Text, joined, plural

MILLION = 1e6


def in_words(number: float) -> str:
    """A number of people to three digits, as a newspaper would write it.

    >>> in_words(6_312_345), in_words(81_349), in_words(-12.34)
    ('6.31 million', '81,300', '-12')
    """
    rounded = to_three_digits(number)
    if abs(millions := rounded / MILLION) >= 1:
        whole = int(abs(millions))
        return plural(
            whole, "{millions:,.3g} million", "{millions:,.3g} million", millions=millions
        )
    return Text("{:z,.0f}", rounded)


def in_figures(number: float) -> str:
    """A number of people to three digits, as a table has it.

    >>> in_figures(6_312_345)
    '6,310,000'
    """
    return COUNT(to_three_digits(number))


def amount(headline: Headline, number: float) -> str:
    """A number with what it counts, such as "1.2 million births a year"."""
    return headline.amount(in_words(number), is_millions=to_three_digits(number) >= MILLION)


def new_data(number: int, observations: str) -> str:
    """A count of new observations, given the indicator's word for them.

    >>> new_data(1, "surveys"), new_data(2, "observations"), new_data(1, "visits")
    ('1 new survey', '2 new values', '1 new visit')
    """
    usual = {
        "surveys": plural(number, "{n:,} new survey", "{n:,} new surveys"),
        "observations": plural(number, "{n:,} new value", "{n:,} new values"),
    }
    return usual.get(observations) or counted(number, f"new {observations}")


def stated(headline: Headline, view: FitTables, row: dict) -> str:
    """A level in the headline's words, with its interval, and what the update did to it."""
    level = (
        headline.stated(view.units.level(row["q50"]), round(row["q50"], view.units.decimals))
        + _range(view, row)
        + "."
    )
    return joined(" ", filter(None, [level, _move(view, row)]))


def projected(view: FitTables, row: dict) -> str:
    """A later year's level and interval, and any level before the update, as a sentence."""
    units = view.units
    year, level = units.period(row["year"]), units.level(row["q50"]) + _range(view, row)
    if np.isnan(row["before"]):
        return Text("The projection for {year} is {level}.", year=year, level=level)
    return Text(
        "The projection for {year} is {level}, against {before} before.",
        year=year,
        level=level,
        before=units.level(row["before"]),
    )


def changed(view: FitTables, row: dict) -> str:
    """The change in a number, as a sentence, from a ``row`` of the table ``progress``."""
    median, low, high = row["number_q50"], row["number_q025"], row["number_q975"]
    rose = median >= 0
    low, high = sorted(np.sign(median) * np.array([low, high]))
    least = in_words(low) if low >= 0 else _more_or_fewer(-low, not rose)
    between = Text(" (between {least} and {most})", least=least, most=_more_or_fewer(high, rose))
    return Text(
        "That is {difference} than in {year}{between}.",
        difference=_more_or_fewer(abs(median), rose),
        year=view.units.period(row["since"]),
        between=between if low < high else "",
    )


def has_new_data(view: FitTables) -> bool:
    """Whether a round adds any value. One may only leave surveys out, or change the weights."""
    return bool(
        (view.whole("training")["fate"] == "new").any() or len(view.whole("service_statistics"))
    )


def to_three_digits(number: float) -> float:
    """A number of people, rounded to as many digits as any estimate has."""
    return float(f"{number:.3g}")


def _more_or_fewer(number: float, is_more: bool) -> str:
    if is_more:
        return Text("{people} more", people=in_words(number))
    return Text("{people} fewer", people=in_words(number))


def _range(view: FitTables, row: dict) -> str:
    units = view.units
    if units.level(row["q025"]) == units.level(row["q975"]):
        return ""
    return Text(" (likely range {range})", range=units.interval(row["q025"], row["q975"]))


def _move(view: FitTables, row: dict) -> str:
    """What the update did to one median, as a sentence. Empty if there was none before."""
    if np.isnan(row["before"]):
        return ""
    before = view.units.level(row["before"])
    if not has_new_data(view):
        return Text("It was {before} before this round.", before=before)
    if before == view.units.level(row["q50"]):
        return Text("The new data leave that as it was.")
    if row["move"] > 0:
        return Text("The new data raise that from {before}.", before=before)
    return Text("The new data lower that from {before}.", before=before)
