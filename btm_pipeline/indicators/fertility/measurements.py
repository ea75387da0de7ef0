"""New values of TFR: read at their own dates, and given an error by their source."""

import logging
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from btm_pipeline.data.cells.text import listing, quoted
from btm_pipeline.data.observations.parsing import Parser
from btm_pipeline.data.observations.screening import NO_SOURCE, screen
from btm_pipeline.data.observations.units import interval_errors
from btm_pipeline.data.options import ReadOptions
from btm_pipeline.data.single_values import as_they_stand, read_own
from btm_pipeline.data.tables import Dataset
from btm_pipeline.errors import InputError
from btm_pipeline.indicators.fertility.cleaning import note_faults
from btm_pipeline.matching import LABEL_OFFSET, PERIOD, label_of, words

log = logging.getLogger(__name__)

#: The words of each kind of source, and the median sd of its values' errors against WPP 2019.
SOURCE_ERRORS = {
    "DHS": (r"e?dhs|[a-z]dhs|eds|demographic (and )?health", 0.26),
    "MICS": (r"mics ?\d?|multiple indicator", 0.50),
    "census": (r"census(es)?|censo|recensement", 0.39),
    "registration": (r"vr|crvs|vital|regist(er|ers|ry|ered|ration)", 0.09),
    "estimate": (r"estimates?|official|wpp ?\d*", 0.0),
}
OTHER_ERROR = 0.50
#: The relative sd of one year about the line through five-year means, in WPP 2024 for 1990-2014.
YEAR_ERROR = 0.025


class Measurement(NamedTuple):
    """The mean TFR at some dates, in decimal years, with the sd of its error."""

    dates: np.ndarray
    value: float
    error: float
    estimate: bool
    """Whether it is of the study's own kind, and so may be revised."""


def read(given: Path | str | pd.DataFrame, options: ReadOptions) -> Dataset:
    """A file's values one by one, with ``start`` and ``end``: no averaging, and no series."""
    parser = Parser(read_own(given, "tfr", options), options)
    cells, notices = screen(parser, "tfr")
    needed = cells["reason"].isna()
    note_faults(cells, parser)
    implied, on_intervals = interval_errors(cells, needed, parser)
    parser.refuse_faults(needed)
    repeated = cells[needed].duplicated(["area", "start", "end", "source", "value"])
    cells.loc[repeated.index[repeated], "reason"] = "repeats an earlier row"
    cells = cells.assign(se=cells["se"].fillna(implied))
    return as_they_stand(parser.raw, cells, [*notices, *on_intervals], "observation")


def measurements(rows: pd.DataFrame, step: int) -> dict[str, list[Measurement]]:
    """By area. In a five-year study, the estimates for years of one period become their mean."""
    dated = "start" in rows
    if not dated:  # They have been cleaned, so a year may be a period's label.
        rows = rows.assign(start=rows["year"], end=rows["year"])
    found: dict[str, list[Measurement]] = {}
    used: set[tuple[str, float]] = set()
    for (area, source), own in rows.groupby(["area", "source"]):
        years = own["start"].sort_values()
        labels = (years % PERIOD == LABEL_OFFSET).all() and (own["start"] == own["end"]).all()
        periods = labels and (_apart(years) == {PERIOD} or (step == PERIOD and not dated))
        usual = _usual_error(str(source), years)
        if periods and not usual:
            own = own.assign(
                start=own["start"] - LABEL_OFFSET, end=own["start"] - LABEL_OFFSET + PERIOD
            )
        if own["se"].isna().any():
            used.add((str(source), usual))
        found.setdefault(str(area), []).extend(
            Measurement(_dates(start, end), value, error, estimate=not error)
            for start, end, value, error in own[["start", "end", "value", "se"]]
            .astype(float)
            .fillna({"se": usual})
            .to_numpy()
        )
    for source, error in sorted(used):
        _announce(source, error)
    return {area: _in_steps(area, each, step) for area, each in found.items()}


def _announce(source: str, error: float) -> None:
    values = "Values with no source" if source == NO_SOURCE else f"Values of {quoted(source)}"
    if not error:
        log.info("%s are taken as estimates, with no error of their own.", values)
    elif _kind(source):
        log.info("%s get an error of sd %g, unless `se` gives one.", values, error)
    else:
        log.warning(
            "%s form no yearly or five-yearly series, so they are taken as surveys with an error "
            "of sd %g. Give them an `se`, or one of these as their `source`: %s.",
            *(values, error, ", ".join(SOURCE_ERRORS)),
        )


def _kind(source: str) -> str | None:
    text = " ".join(words(source))
    kinds = (k for k, (names, _) in SOURCE_ERRORS.items() if re.search(rf"\b({names})\b", text))
    return next(kinds, None)


def _apart(years: pd.Series) -> set[float]:
    return set(years.diff().dropna())


def _usual_error(source: str, years: pd.Series) -> float:
    """Values of an unknown source are estimates if they form a series, or have no source at all."""
    if kind := _kind(source):
        return SOURCE_ERRORS[kind][1]
    if len(years) == 1:
        return 0 if source == NO_SOURCE else OTHER_ERROR
    yearly = years.diff().median() == 1 and years.is_unique
    return (
        0
        if yearly or (_apart(years) == {PERIOD} and "survey" not in words(source))
        else OTHER_ERROR
    )


def _dates(start: float, end: float) -> np.ndarray:
    """The middles of the years meant. 2019-2021 holds its last year, and 2015-2020 does not."""
    if start % 1 or end % 1:
        return np.array([(start + end) / 2])
    return np.arange(start, min(end + 1, start + PERIOD)) + 0.5


def _in_steps(area: str, given: list[Measurement], step: int) -> list[Measurement]:
    """Part of a period measures the line through the periods' means with a further error."""
    found = [each for each in given if not each.estimate or len(each.dates) > 1]
    by_period: dict[int, list[Measurement]] = {}
    for each in given:
        if each.estimate and len(each.dates) == 1:
            by_period.setdefault(label_of(int(each.dates[0]), LABEL_OFFSET, step), []).append(each)
    for years in by_period.values():
        dates = np.sort([int(each.dates[0]) + 0.5 for each in years])
        found.append(Measurement(dates, float(np.mean([each.value for each in years])), 0, True))
    covered = pd.Series([int(date) for each in found if each.estimate for date in each.dates])
    if covered.duplicated().any():
        raise InputError(
            f"{quoted(area)} has two estimates for {listing(covered[covered.duplicated()])}. "
            "Remove one, or give them errors in an `se` column."
        )
    share = [max(step / len(each.dates) - 1, 0) / (PERIOD - 1) for each in found]
    return [
        each._replace(error=float(np.hypot(each.error, YEAR_ERROR * each.value * np.sqrt(part))))
        for each, part in zip(found, share, strict=True)
    ]
