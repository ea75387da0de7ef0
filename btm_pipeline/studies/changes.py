"""What differs between two versions: their observations, and their estimates."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from btm_pipeline.contract import axes_in, check_labels, get_indicator, no_estimates
from btm_pipeline.data.tables import Dataset
from btm_pipeline.errors import InputError
from btm_pipeline.store.manifests import whole
from btm_pipeline.store.records import DataRecord, Version
from btm_pipeline.store.study import Study

#: Estimates are compared up to this many years past the latest data; later ones are mostly noise.
YEARS_AHEAD = 10
#: Values that agree to this many decimals are the same, however a publisher stored them.
DECIMALS = 6

KINDS = ["added", "removed", "revised"]
OBSERVATION_COLUMNS = [
    *("area_code", "area", "year", "source", "change"),
    *("value_before", "value_after", "se_before", "se_after"),
]
MOVE_COLUMNS = [
    *("area_code", "area", "status", "year", "before", "after", "move"),
    *KINDS,
    "unexplained",
]


def compare_versions(
    study: Study, old: Version, new: Version, labels: Mapping[str, str] | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables ``changes`` and ``observation_changes`` from one version to another.

    ``labels`` narrows both. A move counts as explained by a change in any of the area's data.
    """
    if old.data.round or new.data.round:
        changed = observation_changes(_fitted_rows(study, old), _fitted_rows(study, new))
    else:
        changed = dataset_changes(study, old.data, new.data, new.spec)
    latest_year = max(old.data.latest_year, new.data.latest_year)
    return _compared(study, study.summary(old), study.summary(new), changed, latest_year, labels)


def compare_with_base(
    study: Study, version: Version, labels: Mapping[str, str] | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The same two tables, from the base's champion that a round's version rests on to it."""
    after, before, rows = (study.summary(version, x) for x in ("estimates", "before", "training"))
    changed = observation_changes(rows[rows["fate"] != "new"], _fitted_rows(study, version))
    before = before[before["area"].isin(after["area"])]
    return _compared(study, before, after, changed, version.data.latest_year, labels)


def _fitted_rows(study: Study, version: Version) -> pd.DataFrame:
    """A version's observations and, if it is of a round, its service statistics."""
    rows = study.observations_of(version)
    if version.data.round and len(records := study.summary(version, "service_statistics")):
        return pd.concat([rows, records.assign(se_imputed=False)], ignore_index=True)
    return rows


def _compared(
    study: Study,
    before: pd.DataFrame,
    after: pd.DataFrame,
    changed: pd.DataFrame,
    latest_year: int,
    labels: Mapping[str, str] | None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The moves from one table of estimates to another, and ``changed``, narrowed to ``labels``."""
    labels = check_labels(study.config.indicator, labels)
    before, after = narrowed(before, labels), narrowed(after, labels)
    if after.empty:
        raise InputError(no_estimates(labels))
    large = study.config.promotion.large_move
    move = get_indicator(study.config.indicator).move
    moves = area_changes(before, after, changed, latest_year + YEARS_AHEAD, large, move)
    return moves, narrowed(changed, labels)


def dataset_changes(
    study: Study, old: DataRecord, new: DataRecord, spec: str | None = None
) -> pd.DataFrame:
    """The ``observation_changes`` between two of a study's datasets, as a spec sees them."""
    folders = (whole(study.data_folder(each.key)) for each in (old, new))
    return _dataset_changes(*folders, study.is_uncut(spec)).copy()


@lru_cache(maxsize=4)  # A run asks several times, and a stored dataset never changes.
def _dataset_changes(old: Path, new: Path, uncut: bool) -> pd.DataFrame:
    before, after = (Dataset.load(each).seen_by(uncut).observations for each in (old, new))
    return observation_changes(before, after)


def narrowed(table: pd.DataFrame, labels: Mapping[str, str]) -> pd.DataFrame:
    """The rows of a table that have these labels."""
    for axis, label in labels.items():
        table = table[table[axis] == label].reset_index(drop=True)
    return table


def observation_changes(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    """One row for each observation that was added, removed or revised.

    An observation is known by its area, year and source. Where several share those, the
    unchanged ones are set aside first and the rest are paired in order of value.
    """
    axes = axes_in(after)
    identity = ["area", "year", "source", *axes]
    old, new = _comparable(_renamed_like(before, after)), _comparable(after)
    same = _pair(old, new, [*identity, "_value", "_se"]).query("_merge == 'both'")
    old = old[~old["_row"].isin(same["_row_before"])]
    new = new[~new["_row"].isin(same["_row_after"])]
    pairs = _pair(old, new, identity)
    kinds = {"right_only": "added", "left_only": "removed", "both": "revised"}
    pairs["change"] = pairs["_merge"].astype(str).map(kinds)
    pairs["area_code"] = pairs["area_code_after"].fillna(pairs["area_code_before"])
    return pairs.sort_values(identity, ignore_index=True)[[*OBSERVATION_COLUMNS, *axes]]


def area_changes(
    before: pd.DataFrame,
    after: pd.DataFrame,
    changed: pd.DataFrame,
    last_year: int,
    large: float,
    move: Callable[[pd.Series, pd.Series], pd.Series] = pd.Series.sub,
) -> pd.DataFrame:
    """One row per area, with the year and labels at which its median moved most; largest first.

    A move is ``unexplained`` if it exceeds ``large`` though none of the area's data changed.
    ``move`` measures it, from the new level and the old.
    """
    before, axes = _renamed_like(before, after), axes_in(after)
    cell = ["area", "year", *axes]
    old, new = (rows.loc[rows["year"] <= last_year, [*cell, "q50"]] for rows in (before, after))
    moves = old.merge(new, on=cell).rename(columns={"q50_x": "before", "q50_y": "after"})
    moves["move"] = moves["after"] - moves["before"]
    moves["size"] = move(moves["after"], moves["before"]).abs()
    largest = moves.sort_values("size", ascending=False).drop_duplicates("area")

    areas = pd.concat([after, before])[["area_code", "area"]].drop_duplicates("area")
    table = areas.merge(largest, on="area", how="left").astype({"year": "Int64"})
    # `isin` goes through a column of text in Python, row by row, so it is given each name once.
    was, stays = (table["area"].isin(rows["area"].unique()) for rows in (before, after))
    table["status"] = np.select([~was, ~stays], ["new", "dropped"], "kept")
    for kind in KINDS:
        counts = changed.loc[changed["change"] == kind, "area"].value_counts()
        table[kind] = table["area"].map(counts).fillna(0).astype(int)
    table["unexplained"] = (table["size"] > large) & (table[KINDS].sum(axis=1) == 0)
    table = table.sort_values("size", ascending=False, kind="stable", ignore_index=True)
    return table[[*MOVE_COLUMNS, *axes]]


def describe_changes(moves: pd.DataFrame, changed: pd.DataFrame) -> str:
    """Count the changed observations and areas, in two sentences.

    ``moves`` has a row for every area, so it is empty only if there is no earlier version or that
    version is damaged. Zeros would then claim that nothing had changed.
    """
    if moves.empty:
        return "No two versions were compared."
    areas = moves["status"].value_counts()
    return (
        f"{count_changes(changed)} Areas: {areas.get('new', 0)} new, "
        f"{areas.get('dropped', 0)} dropped, "
        f"{moves['unexplained'].sum()} with a large unexplained move."
    )


def count_changes(changed: pd.DataFrame) -> str:
    """How many observations were added, removed and revised, in a sentence."""
    kinds = changed["change"].value_counts()
    return f"Observations: {', '.join(f'{kinds.get(kind, 0):,} {kind}' for kind in KINDS)}."


def _renamed_like(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """Give areas the name that their code has in ``new``, so that Turkey is still Türkiye."""
    coded = new[["area_code", "area"]].dropna().drop_duplicates()
    names = coded.drop_duplicates("area_code", keep=False).set_index("area_code")["area"]
    renamed = old["area_code"].map(names).where(~old["area"].isin(new["area"].unique()))
    return old.assign(area=renamed.astype(object).fillna(old["area"]).astype(str))


def _comparable(observations: pd.DataFrame) -> pd.DataFrame:
    """An imputed standard error follows the other surveys, so a change in it is no revision."""
    rows = observations.sort_values("value", ignore_index=True)
    stated = rows["se"].astype(float).mask(rows["se_imputed"])
    return rows[["area_code", "area", "year", "source", "value", "se", *axes_in(rows)]].assign(
        _value=rows["value"].round(DECIMALS), _se=stated.round(DECIMALS), _row=rows.index
    )


def _pair(old: pd.DataFrame, new: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Join one to one, matching the nth row with given keys to the nth."""
    old, new = (
        rows.assign(_nth=rows.groupby(keys, dropna=False).cumcount()) for rows in (old, new)
    )
    suffixes = ("_before", "_after")
    return old.merge(new, on=[*keys, "_nth"], how="outer", suffixes=suffixes, indicator=True)
