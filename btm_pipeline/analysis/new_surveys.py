"""How a file's surveys join those that a fit already has."""

import logging
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from btm_pipeline.analysis.wording import quoted_area
from btm_pipeline.contract import axes_in
from btm_pipeline.data.cells.text import key, quoted
from btm_pipeline.data.observations.screening import NO_SOURCE, shown_source, source_type
from btm_pipeline.language import Text, advice

log = logging.getLogger(__name__)

#: A sum of three shares that were rounded to a tenth of a point is out by less than this.
_ROUNDING = 0.0016
#: Two tabulations of one survey seldom differ by more than this.
_NEAR = 0.02


def with_fitted_sources(new: pd.DataFrame, training: pd.DataFrame) -> pd.DataFrame:
    """The rows, with a source such as ``KDHS 2022`` under the fit's own word for its type."""
    known = {key(source): source for source in training["source"].unique()}
    meant = {}
    for source in set(new["source"]) - set(known.values()):
        kind = source_type(re.sub(r"DHS|\bEDS", " DHS ", source))
        if found := known.get(key(source)) or (kind != "Other" and known.get(key(kind))):
            log.info(
                Text(
                    "The source {source} is taken as the study's {known}.",
                    source=quoted(source),
                    known=quoted(found),
                )
            )
            meant[source] = found
    new = new.assign(source=new["source"].replace(meant))
    _warn_of_twins(new[~new["source"].isin(known.values())], training)
    return new


def _warn_of_twins(untyped: pd.DataFrame, training: pd.DataFrame) -> None:
    """Warn of each survey of no known type that may be one of the fit's, and would count twice."""
    same = ["area", "year", *axes_in(untyped)]
    pairs = untyped.merge(training, on=same, suffixes=("_new", ""))
    pairs = pairs[(pairs["value"] - pairs["value_new"]).abs().between(_ROUNDING, _NEAR)]
    for area, year, source in pairs[["area", "year", "source"]].drop_duplicates().to_numpy():
        message = Text(
            "The study has a survey of {area} in {year} ({source}) that is close to yours. If they "
            "are the same one, give yours that source, or it will count twice.",
            area=quoted_area(area),
            year=year,
            source=shown_source(source),
        )
        log.warning(message)


def repeats(
    earlier: pd.DataFrame, new: pd.DataFrame, same: Sequence[str], survey: Sequence[str] = ()
) -> tuple[pd.Series, pd.Series]:
    """Which ``earlier`` rows the file gives again unchanged, and which ``new`` rows do so.

    Rows that match have the ``same`` columns, the same value, and the same source and error or
    none. Where a ``survey`` has several rows, which those columns identify, all must match.
    """
    old, now = (
        rows.assign(id=rows.groupby(list(survey)).ngroup() if survey else range(len(rows)))
        for rows in (earlier, new)
    )
    pairs = now.merge(old, on=list(same), suffixes=("", "_old"))
    alike = (
        ((pairs["value"] - pairs["value_old"]).abs() < _ROUNDING)
        & ((pairs["source"] == pairs["source_old"]) | (pairs["source"] == NO_SOURCE))
        & (pairs["se_imputed"] | ((pairs["se"] / pairs["se_old"] - 1).abs() < 0.1))
    )
    if "biases" in new:
        alike &= (pairs["biases"] == "") | (pairs["biases"] == pairs["biases_old"])
    matched = pairs[alike].groupby(["id", "id_old"], as_index=False).size()
    whole = matched[matched["size"] == matched["id"].map(now["id"].value_counts())]
    return old["id"].isin(whole["id_old"]), now["id"].isin(whole["id"])


def among(rows: pd.DataFrame, others: pd.DataFrame, columns: list[str]) -> np.ndarray:
    """Which ``rows`` agree with one of the ``others`` in these columns."""
    return rows.set_index(columns).index.isin(others.set_index(columns).index)


def announce(new: int, kept: int, replaced: int, repeated: int) -> None:
    """Log how many surveys an update takes from the file, keeps, replaces and finds repeated."""
    message = advice(
        f"Surveys: {new} from the file and {kept} kept from the fit; {replaced} of the fit's "
        "replaced.",
        Text(
            "Surveys, counting each group of women apart: {new} new, {kept} kept from the study, "
            "and {replaced} replaced or left out.",
            new=new,
            kept=kept,
            replaced=replaced,
        ),
    )
    if repeated:
        message += Text(" {n} in the file are the fit's own, and change nothing.", n=repeated)
    log.info(message)
