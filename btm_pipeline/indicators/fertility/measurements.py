"""New values of TFR: read at their own dates, and given an error by their source."""

import logging
from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from btm_pipeline.analysis.conditioning import dates_of
from btm_pipeline.analysis.wording import file_named, quoted_area
from btm_pipeline.data.cells.columns import map_cells
from btm_pipeline.data.cells.parsing import Parser, text_of
from btm_pipeline.data.cells.text import listing, quoted
from btm_pipeline.data.describing import describe
from btm_pipeline.data.layout.layouts import LAYOUTS
from btm_pipeline.data.layout.meanings import is_raised
from btm_pipeline.data.observations.screening import NO_SOURCE, screen
from btm_pipeline.data.observations.units import interval_errors
from btm_pipeline.data.options import DEFAULT_OPTIONS, ReadOptions
from btm_pipeline.data.rules import rules_of
from btm_pipeline.data.single_values import as_they_stand, leave_out_repeats, read_own
from btm_pipeline.data.statement import Basis, Fact
from btm_pipeline.data.tables import Dataset
from btm_pipeline.errors import InputError
from btm_pipeline.indicators.fertility import sources
from btm_pipeline.indicators.fertility.cleaning import UNIT, note_faults, sources_of
from btm_pipeline.indicators.fertility.sources import OTHER_ERROR, SOURCE_ERRORS, kind_of
from btm_pipeline.language import Text, advice
from btm_pipeline.matching import LABEL_OFFSET, PERIOD, label_of
from btm_pipeline.models.revisions import registers_births

log = logging.getLogger(__name__)

#: The relative sd of one year about the line through five-year means, in WPP 2024 for 1990-2014.
YEAR_ERROR = 0.025


class Measurement(NamedTuple):
    """The mean TFR at some dates, in decimal years, with the sd of its error."""

    dates: np.ndarray
    value: float
    error: float
    estimate: bool
    """Whether the value is exact or from a complete register, and so can join a study's series."""
    source: str = ""
    guessed: bool = False
    """Whether neither the file nor the source gives an error, so that ``OTHER_ERROR`` is used."""
    relative_error: float | None = None
    """The sd in logarithms by which to judge it a surprise. If ``None``, ``error`` is used."""
    origin: tuple[str, int] = ("", 0)
    """The file and the row that it was read from."""

    def period(self, step: int) -> int:
        """The label of the period of ``step`` years in which the measurement begins."""
        return label_of(int(self.dates[0]), LABEL_OFFSET, step)


def read(given: Path | str | pd.DataFrame, options: ReadOptions) -> Dataset:
    """Read a file or table of new values. Each row stays apart: no periods' means are taken.

    The observations have ``start`` and ``end`` in decimal years, and the columns of
    ``with_errors``.
    """
    raw = read_own(given, "tfr", options)
    parser = Parser(raw, options)
    cells, notices = screen(parser, "tfr")
    needed = cells["reason"].isna()
    note_faults(cells, parser)
    implied, on_intervals = interval_errors(cells, needed, parser)
    parser.refuse_faults(needed)
    leave_out_repeats(cells)

    cells = cells.assign(se=cells["se"].fillna(implied), source=sources_of(cells, raw))
    marked = text_of(raw, "exact").map(is_raised).astype(bool) | options.exact
    marked |= (cells["source"] == NO_SOURCE) & LAYOUTS[raw.layout].estimates
    cells = with_errors(cells, marked, text_of(raw, "method").str.lower(), options)
    parser.facts += [UNIT, *_exactness(cells[cells["reason"].isna()], options)]
    statement = partial(describe, parser, rules_of("tfr"))
    return as_they_stand(raw, cells, [*notices, *on_intervals], Text("observation"), statement)


def with_errors(
    rows: pd.DataFrame, marked: pd.Series, method: pd.Series, options: ReadOptions
) -> pd.DataFrame:
    """``rows`` with the columns ``error``, ``firm``, ``guessed`` and ``relative_error``.

    They are the fields of ``Measurement``, where ``firm`` is ``estimate``. An error comes from the
    row's ``se``, else from ``marked`` (exact), else from ``--default-se``, else from its source.
    A row with a ``method`` of measuring, such as direct, is from a database of measurements, in
    which an estimate is somebody else's and a register may be incomplete.
    """
    kind = map_cells(rows["source"], kind_of)
    error = kind.map({name: sd for name, (_, sd) in SOURCE_ERRORS.items()}).astype(float)
    listed = method.str.contains("direct|birth|child")
    complete = (method == "direct") & registers_births(rows)
    error[listed & (kind == sources.ESTIMATE)] = sources.OTHERS_ESTIMATE_ERROR
    error[listed & ~complete & (kind == sources.REGISTRATION)] = sources.ANY_REGISTER_ERROR
    firm = error <= SOURCE_ERRORS[sources.REGISTRATION][1]
    stated = rows["se"].mask(marked & rows["se"].isna(), 0)
    if "default_se" in options.model_fields_set:
        stated = stated.mask(stated.isna() & (error != 0), options.default_se)
    relative = kind.map(sources.RELATIVE_ERRORS).astype(float).fillna(sources.OTHER_RELATIVE_ERROR)
    return rows.assign(
        error=stated.fillna(error).fillna(OTHER_ERROR),
        firm=(stated == 0) | (stated.isna() & firm),
        guessed=stated.isna() & error.isna() & ~listed,
        relative_error=relative.where(stated.isna() & ~firm),
    )


def _exactness(rows: pd.DataFrame, options: ReadOptions) -> list[Fact]:
    """The lines of the file's statement that say which errors are used, and why."""
    facts = []
    if rows["se"].notna().any():
        facts.append(Fact("exactness", Text("errors as the file gives them"), "file"))
    chosen = options.exact or "default_se" in options.model_fields_set
    for _, alike in rows[rows["se"].isna()].groupby("error"):
        error = alike["error"].iloc[0]
        named = [source for source in alike["source"].unique() if source != NO_SOURCE]
        which = listing(named, 4) if named else Text("values with no source")
        text = Text("{which}: exact", which=which)
        if error:
            text = Text("{which}: error of sd {error:g}", which=which, error=error)
        basis: Basis = "option" if chosen else "assumed" if error else "file"
        complete = Text(", as a complete register") if error and alike["firm"].all() else ""
        facts.append(Fact("exactness", text + complete, basis))
    return facts


def one_by_one(rows: pd.DataFrame, step: int) -> dict[str, list[Measurement]]:
    """By area, a measurement for each row, of ``read`` or of a study's own observations.

    Exact values at the labels of five-year periods (2013, 2018) are taken for those periods' means.
    """
    dated = "start" in rows
    if not dated:  # They are a study's own observations, so a year may be a period's label.
        rows = rows.assign(start=rows["year"], end=rows["year"])
        marked = rows["source"].map(kind_of).isna()
        rows = with_errors(rows, marked, pd.Series("", rows.index), DEFAULT_OPTIONS)
    for source in rows.loc[rows["guessed"], "source"].unique():
        _warn_of_guess(source)
    by_area: dict[str, list[Measurement]] = {}
    for (area, source), part in rows.groupby(["area", "source"]):
        years = part["start"].sort_values()
        labels = (years % PERIOD == LABEL_OFFSET).all() and (part["start"] == part["end"]).all()
        periods = set(years.diff().dropna()) == {PERIOD} or (step == PERIOD and not dated)
        if labels and periods and (part["error"] == 0).all():
            first = part["start"] - LABEL_OFFSET
            part = part.assign(start=first, end=first + PERIOD)
        by_area.setdefault(str(area), []).extend(
            Measurement(
                dates_of(row["start"], row["end"]),
                row["value"],
                row["error"],
                estimate=bool(row["firm"]),
                source=str(source),
                guessed=row["guessed"],
                relative_error=None if pd.isna(row["relative_error"]) else row["relative_error"],
                origin=(row.get("file", ""), row["row"]),
            )
            for row in part.to_dict("records")
        )
    return {area: _one_a_year(area, part) for area, part in by_area.items()}


def _warn_of_guess(source: str) -> None:
    if source == NO_SOURCE:
        values = Text("Values with no source")
        hint = advice(
            " If they are a register's, --source Registration.",
            Text(" If they are a register's, give that as their source."),
        )
    else:
        values = Text("Values of {source}, a source that is not known,", source=quoted(source))
        hint = advice(
            f" The known sources are {', '.join(SOURCE_ERRORS)}.",
            Text(" The known sources are DHS, MICS, census, survey, registration and estimate."),
        )
    log.warning(
        Text(
            "{values} are taken as surveys with an error of sd {error:g}, and so count for little. "
            "Give their errors in a column `se`.",
            values=values,
            error=OTHER_ERROR,
        )
        + advice(
            " If they are exact, give --exact.",
            Text(" If they are exact, give “Official estimate” as their source."),
        )
        + hint
    )


def _one_a_year(area: str, given: list[Measurement]) -> list[Measurement]:
    """Leave at most one ``estimate`` in each year, since a series has room for no more.

    A register that shares its year is treated as a survey is. Two exact values are refused.
    """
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
            Text(
                "{file}, rows {rows}: {area} has two estimates for {years}. Remove one, or give "
                "them errors in an `se` column.",
                file=file_named(file),
                rows=listing(rows),
                area=quoted_area(area),
                years=listing(twice),
            )
        )
    return given


def in_steps(given: Sequence[Measurement], step: int) -> list[Measurement]:
    """Measurements as a study with periods of ``step`` years can use them.

    The estimates for single years of one period become their mean. Whatever covers only part of a
    period gains an error, since single years scatter about the line through the periods' means.
    """
    pooled = []
    by_period: dict[int, list[Measurement]] = {}
    for each in given:
        if each.estimate and len(each.dates) == 1:
            by_period.setdefault(each.period(step), []).append(each)
        else:
            pooled.append(each)
    for years in by_period.values():
        dates = np.sort([int(each.dates[0]) + 0.5 for each in years])
        value, error = np.mean([(each.value, each.error) for each in years], axis=0).tolist()
        pooled.append(years[0]._replace(dates=dates, value=value, error=error))
    uncovered = [max(step / len(each.dates) - 1, 0) / (PERIOD - 1) for each in pooled]
    return [
        each._replace(error=float(np.hypot(each.error, YEAR_ERROR * each.value * np.sqrt(part))))
        for each, part in zip(pooled, uncovered, strict=True)
    ]
