"""New values of TFR: read at their own dates, and given an error by their source."""

import logging
from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from btm_pipeline.data.cells.parsing import Parser, text_of
from btm_pipeline.data.cells.text import listing, quoted
from btm_pipeline.data.describing import describe
from btm_pipeline.data.layout.layouts import LAYOUTS
from btm_pipeline.data.layout.meanings import is_raised
from btm_pipeline.data.observations.screening import NO_SOURCE, screen
from btm_pipeline.data.observations.units import interval_errors
from btm_pipeline.data.options import DEFAULT_OPTIONS, ReadOptions
from btm_pipeline.data.rules import rules_of
from btm_pipeline.data.single_values import as_they_stand, read_own
from btm_pipeline.data.statement import Basis, Fact
from btm_pipeline.data.tables import Dataset
from btm_pipeline.errors import InputError
from btm_pipeline.indicators.fertility.cleaning import UNIT, note_faults, sources_of
from btm_pipeline.indicators.fertility.models.revisions import registers_births
from btm_pipeline.indicators.fertility.sources import (
    ANY_REGISTER_ERROR,
    ESTIMATE,
    OTHER_ERROR,
    OTHER_RELATIVE_ERROR,
    OTHERS_ESTIMATE_ERROR,
    REGISTRATION,
    RELATIVE_ERRORS,
    SOURCE_ERRORS,
    kind_of,
)
from btm_pipeline.matching import LABEL_OFFSET, PERIOD, label_of

log = logging.getLogger(__name__)

#: The relative sd of one year about the line through five-year means, in WPP 2024 for 1990-2014.
YEAR_ERROR = 0.025


class Measurement(NamedTuple):
    """The mean TFR at some dates, in decimal years, with the sd of its error."""

    dates: np.ndarray
    value: float
    error: float
    estimate: bool
    """Whether it is exact or registered, and so stands in the series as the study's own do."""
    source: str = ""
    guessed: bool = False
    """Whether nothing told its error, which is therefore that of an unknown survey."""
    relative_error: float | None = None
    """How far, in logarithms, values of its source stray. ``None`` if ``error`` tells that."""
    origin: tuple[str, int] = ("", 0)
    """Its file and row."""


def read(given: Path | str | pd.DataFrame, options: ReadOptions) -> Dataset:
    """A file's values one by one, with ``start``, ``end`` and ``error``, and no series."""
    parser = Parser(raw := read_own(given, "tfr", options), options)
    cells, notices = screen(parser, "tfr")
    needed = cells["reason"].isna()
    note_faults(cells, parser)
    implied, on_intervals = interval_errors(cells, needed, parser)
    parser.refuse_faults(needed)
    repeated = cells[needed].duplicated(["area", "start", "end", "source", "value"])
    cells.loc[repeated.index[repeated], "reason"] = "repeats an earlier row"

    cells = cells.assign(se=cells["se"].fillna(implied), source=sources_of(cells, raw))
    marked = text_of(raw, "exact").map(is_raised).astype(bool) | options.exact
    marked |= (cells["source"] == NO_SOURCE) & LAYOUTS[raw.layout].estimates
    cells = with_errors(cells, marked, text_of(raw, "method").str.lower(), options)
    parser.facts += [UNIT, *_exactness(cells[cells["reason"].isna()], options)]
    statement = partial(describe, parser, rules_of("tfr"))
    return as_they_stand(raw, cells, [*notices, *on_intervals], "observation", statement)


def with_errors(
    rows: pd.DataFrame, marked: pd.Series, method: pd.Series, options: ReadOptions
) -> pd.DataFrame:
    """The rows with ``error``, and with ``firm``, ``guessed`` and ``relative_error``.

    ``marked`` rows are exact. One with a ``method`` of measuring, such as direct, is from a
    database in which an estimate is somebody else's and a register may be incomplete.
    """
    kind = rows["source"].map({source: kind_of(source) for source in rows["source"].unique()})
    error = kind.map({name: sd for name, (_, sd) in SOURCE_ERRORS.items()}).astype(float)
    listed = method.str.contains("direct|birth|child")
    complete = (method == "direct") & registers_births(rows)
    error = error.mask(listed & (kind == ESTIMATE), OTHERS_ESTIMATE_ERROR)
    error = error.mask(listed & ~complete & (kind == REGISTRATION), ANY_REGISTER_ERROR)
    firm = error <= SOURCE_ERRORS[REGISTRATION][1]
    stated = rows["se"].mask(marked & rows["se"].isna(), 0)
    if "default_se" in options.model_fields_set:
        stated = stated.mask(stated.isna() & (error != 0), options.default_se)
    relative = kind.map(RELATIVE_ERRORS).astype(float).fillna(OTHER_RELATIVE_ERROR)
    return rows.assign(
        error=stated.fillna(error).fillna(OTHER_ERROR),
        firm=(stated == 0) | (stated.isna() & firm),
        guessed=stated.isna() & error.isna() & ~listed,
        relative_error=relative.where(stated.isna() & ~firm),
    )


def _exactness(rows: pd.DataFrame, options: ReadOptions) -> list[Fact]:
    facts = []
    if rows["se"].notna().any():
        facts.append(Fact("exactness", "errors as the file gives them", "file"))
    chosen = options.exact or "default_se" in options.model_fields_set
    for _, own in rows[rows["se"].isna()].groupby("error"):
        error = own["error"].iloc[0]
        named = [source for source in own["source"].unique() if source != NO_SOURCE]
        which = listing(named, 4) if named else "values with no source"
        text = f"{which}: error of sd {error:g}" if error else f"{which}: exact"
        basis: Basis = "option" if chosen else "assumed" if error else "file"
        complete = ", as a complete register" * bool(error and own["firm"].all())
        facts.append(Fact("exactness", text + complete, basis))
    return facts


def one_by_one(rows: pd.DataFrame, step: int) -> dict[str, list[Measurement]]:
    """By area, a measurement for each row."""
    dated = "start" in rows
    if not dated:  # They are a study's own observations, so a year may be a period's label.
        rows = rows.assign(start=rows["year"], end=rows["year"])
        marked = rows["source"].map(kind_of).isna()
        rows = with_errors(rows, marked, pd.Series("", rows.index), DEFAULT_OPTIONS)
    for source in rows.loc[rows["guessed"], "source"].unique():
        _warn_of_guess(source)
    found: dict[str, list[Measurement]] = {}
    for (area, source), own in rows.groupby(["area", "source"]):
        years = own["start"].sort_values()
        labels = (years % PERIOD == LABEL_OFFSET).all() and (own["start"] == own["end"]).all()
        periods = set(years.diff().dropna()) == {PERIOD} or (step == PERIOD and not dated)
        if labels and periods and (own["error"] == 0).all():
            first = own["start"] - LABEL_OFFSET
            own = own.assign(start=first, end=first + PERIOD)
        found.setdefault(str(area), []).extend(
            Measurement(
                _dates(row["start"], row["end"]),
                *(row["value"], row["error"], bool(row["firm"]), str(source), row["guessed"]),
                None if pd.isna(row["relative_error"]) else row["relative_error"],
                (row.get("file", ""), row["row"]),
            )
            for row in own.to_dict("records")
        )
    return {area: _one_a_year(area, own) for area, own in found.items()}


def _warn_of_guess(source: str) -> None:
    if source == NO_SOURCE:
        values, advice = "Values with no source", "If they are a register's, --source Registration."
    else:
        values = f"Values of {quoted(source)}, a source that is not known,"
        advice = f"The known sources are {', '.join(SOURCE_ERRORS)}."
    log.warning(
        "%s are taken as surveys with an error of sd %g, and so count for little. Give their "
        "errors in a column `se`. If they are exact, give --exact. %s",
        *(values, OTHER_ERROR, advice),
    )


def _one_a_year(area: str, given: list[Measurement]) -> list[Measurement]:
    """A year has one place in the series. A register that shares it is weighed, as a survey is."""
    years = Counter(int(date) for each in given if each.estimate for date in each.dates)
    given = [
        each._replace(estimate=False)
        if each.error and any(years[int(date)] > 1 for date in each.dates)
        else each
        for each in given
    ]
    years = Counter(int(date) for each in given if each.estimate for date in each.dates)
    if twice := [year for year, count in years.items() if count > 1]:
        file, rows = given[0].origin[0], [x.origin[1] for x in given if int(x.dates[0]) in twice]
        raise InputError(
            f"{file}, rows {listing(rows)}: {quoted(area)} has two estimates for {listing(twice)}. "
            "Remove one, or give them errors in an `se` column."
        )
    return given


def _dates(start: float, end: float) -> np.ndarray:
    """The middles of the years meant. 2019-2021 holds its last year, and 2015-2020 does not."""
    if start % 1 or end % 1:
        return np.array([(start + end) / 2])
    return np.arange(start, min(end + 1, start + PERIOD)) + 0.5


def in_steps(given: Sequence[Measurement], step: int) -> list[Measurement]:
    """Part of a period measures the line through the periods' means with a further error."""
    found = [each for each in given if not each.estimate or len(each.dates) > 1]
    by_period: dict[int, list[Measurement]] = {}
    for each in given:
        if each.estimate and len(each.dates) == 1:
            by_period.setdefault(label_of(int(each.dates[0]), LABEL_OFFSET, step), []).append(each)
    for years in by_period.values():
        dates = np.sort([int(each.dates[0]) + 0.5 for each in years])
        value, error = np.mean([(each.value, each.error) for each in years], axis=0).tolist()
        found.append(years[0]._replace(dates=dates, value=value, error=error))
    share = [max(step / len(each.dates) - 1, 0) / (PERIOD - 1) for each in found]
    return [
        each._replace(error=float(np.hypot(each.error, YEAR_ERROR * each.value * np.sqrt(part))))
        for each, part in zip(found, share, strict=True)
    ]
