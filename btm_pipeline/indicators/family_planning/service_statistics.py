"""Estimated modern use (EMU) from clinics' records, which tells of change and not of the level."""

import re
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import logsumexp, softmax

from btm_pipeline.analysis.wording import quoted_area
from btm_pipeline.data.cells.parsing import CELL, Parser, text_of
from btm_pipeline.data.cells.text import key, listing, quoted
from btm_pipeline.data.describing import describe
from btm_pipeline.data.groups import women as women_of
from btm_pipeline.data.observations import units
from btm_pipeline.data.observations.screening import screen
from btm_pipeline.data.options import ReadOptions
from btm_pipeline.data.rules import rules_of
from btm_pipeline.data.single_values import as_they_stand
from btm_pipeline.data.statement import Fact
from btm_pipeline.data.tables import Dataset, RawTable
from btm_pipeline.errors import InputError
from btm_pipeline.indicators.family_planning import wording
from btm_pipeline.indicators.family_planning.indicator import FAMILY_PLANNING
from btm_pipeline.indicators.family_planning.labels import EMU, group_named
from btm_pipeline.indicators.family_planning.measures import ALL, MARRIED
from btm_pipeline.language import Text, joined

#: By type, as in FPET 2: the words for it, and the mean log sd of the error of a year's change.
TYPES = {
    "clients": (".*cliente?s?", -4.06),
    "visits": (".*visite?s?|consultations?", -3.56),
    "users": (".*users?|utilisatrices", -3.10),
    "facilities": (".*facilit(y|ies)|.*structures", -2.77),
}
#: The sd of that log sd between one series and another.
LOG_SD_SPREAD = 0.844
SERIES = ["area", "marital", "source"]
_LARGEST_ERROR = 0.25
_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(41)


def read_service_statistics(raw: RawTable, options: ReadOptions) -> Dataset:
    """Read a file of EMUs, as rows with the ``measure`` ``emu`` and a ``source`` among ``TYPES``.

    ``se`` is the sd of the change since the row before. Where the file has only the errors of its
    levels, those of two years are taken as independent.
    """
    of_change = bool((text_of(raw, "sd_emu_roc") != "").any())
    role = "sd_emu_roc" if of_change else "sd_emu" if "sd_emu" in raw.frame else "se"
    frame = raw.frame.assign(value=raw.frame[EMU], se=text_of(raw, role))
    unused = [raw.headings[name] for name in ("sd_emu", "se") if name != role and name in raw.frame]
    headings = raw.headings | {"se": raw.headings.get(role, ""), "value": raw.headings[EMU]}
    raw = replace(raw, frame=frame.drop(columns="sample_size", errors="ignore"), headings=headings)
    if "pop_type" not in frame and "marital" in frame:
        raw = replace(raw, frame=raw.frame.assign(pop_type=frame["marital"]))
    if lacking := [name for name in ("ss_type", "pop_type") if name not in raw.frame]:
        raise InputError(
            Text(
                "{file} holds service statistics, and needs a column {column}.",
                file=raw.file,
                column=lacking[0],
            )
        )
    parser = Parser(raw, options)
    cells, notices = screen(parser, FAMILY_PLANNING.name)
    needed = cells["reason"].isna()
    kinds, women = text_of(raw, "ss_type"), text_of(raw, "pop_type")
    cells = cells.assign(source=kinds.map(_type_named), marital=women.map(group_named), measure=EMU)
    parser.note(
        cells["source"].isna(),
        kinds,
        Text("the type {cell} is not one of {types}.", cell=CELL, types=", ".join(TYPES)),
    )
    cause = Text("the population {cell} is not married women (MW) or all women (AW).", cell=CELL)
    parser.note(~cells["marital"].isin([MARRIED, ALL]), women, cause)
    parser.refuse_faults(needed)
    # The errors of records can be far larger than a survey's, and still be proportions.
    plain = cells.loc[needed, "value"].max() <= 1 and cells.loc[needed, "se"].max() < _LARGEST_ERROR
    cells, on_units = units.to_proportions(
        cells, needed, parser, None, "proportion" if plain else None
    )
    parser.refuse_faults(needed)

    rows = cells[needed].astype({"year": int})
    if len(repeated := rows[rows.duplicated([*SERIES, "year"])]):
        row = repeated.iloc[0]
        raise InputError(
            Text(
                "{file}, row {row}: {area} has a second value of {records} for {year}.",
                file=raw.file,
                row=row["row"],
                area=quoted_area(row["area"]),
                records=wording.records(row["source"]),
                year=row["year"],
            )
        )
    alone = ~rows.duplicated(SERIES, keep=False)
    cells.loc[alone.index[alone], "reason"] = "the only year of its series, so it shows no change"
    if not of_change:
        variance = rows.sort_values("year")["se"] ** 2
        before = variance.groupby([rows[name] for name in SERIES]).shift()
        cells["se"] = (variance + before) ** 0.5
    if unused:
        notices.append(
            Text(
                "Errors of change are in {heading}, so {others} is not used.",
                heading=quoted(headings["se"]),
                others=listing(unused),
            )
        )
    parser.facts += _facts(rows, headings["se"], of_change)
    statement = partial(describe, parser, rules_of(FAMILY_PLANNING.name))
    return as_they_stand(raw, cells, [*notices, *on_units], Text("service statistic"), statement)


def _facts(rows: pd.DataFrame, errors: str, of_change: bool) -> list[Fact]:
    """The lines of the file's statement. ``errors`` is the heading of the errors that are used."""
    measure = Text(
        "estimated modern use from {records}",
        records=joined(", ", map(wording.records, rows["source"].unique())),
    )
    facts = [
        *(Fact("who", women_of(group), "file") for group in rows["marital"].unique()),
        Fact("measure", measure + Text(", of which only the change counts"), "file"),
        Fact("exactness", Text("the usual error of such records"), "assumed"),
    ]
    if rows["se"].notna().any():
        of = Text("each year's change") if of_change else Text("each year's level")
        facts.append(
            Fact(
                "exactness",
                Text("and that of {what}, in {heading}", what=of, heading=quoted(errors)),
                "file",
            )
        )
    return facts


def log_likelihood(series: pd.DataFrame, modern: np.ndarray) -> np.ndarray:
    """The log likelihood (path,) of a series' changes, up to a constant, given modern use.

    ``series`` is in order of year, and ``modern`` (path, year) is at its years. The sd of its
    errors is integrated out by Gauss-Hermite quadrature. A change over n years has n times their
    variance.
    """
    by_node, _ = _by_node(series, modern)
    return np.asarray(logsumexp(by_node, b=_NODE_WEIGHTS, axis=1))


def weights_of_changes(series: pd.DataFrame, modern: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """The weight, from 0 to 1, that each of a series' changes gets beside the surveys.

    It is the variance of the change in ``modern`` over that plus the variance of the record's
    error, averaged over the error's posterior. ``chances`` are the paths' posterior probabilities.
    """
    by_node, variance = _by_node(series, modern)
    nodes = chances @ softmax(by_node + np.log(_NODE_WEIGHTS), axis=1)
    uncertainty = np.diff(modern.astype(float), axis=1).var(axis=0)
    return np.asarray(nodes @ (uncertainty / (uncertainty + variance)))


def _by_node(series: pd.DataFrame, modern: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """At each sd of the quadrature: log likelihoods (path, node) and variances (node, change)."""
    residuals = np.diff(series["value"].to_numpy(float)) - np.diff(modern.astype(float), axis=1)
    stated = series["se"].fillna(0).to_numpy(float)[1:]
    sd = np.exp(TYPES[series["source"].iloc[0]][1] + LOG_SD_SPREAD * _NODES)
    variance = stated**2 + np.outer(sd**2, np.diff(series["year"]))
    return -0.5 * (residuals**2 @ (1 / variance).T + np.log(variance).sum(axis=1)), variance


def usual_error(kind: str) -> float:
    """The root mean square of the error of a year's change, in records of this type."""
    return float(np.exp(TYPES[kind][1] + LOG_SD_SPREAD**2))


def _type_named(text: str) -> str | None:
    return next((name for name, (word, _) in TYPES.items() if re.fullmatch(word, key(text))), None)
