"""A fit's review: the tables ``published``, ``gaps`` and ``review``, kept in one folder."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from btm_pipeline import keys
from btm_pipeline.analysis.comparing import (
    SPAN,
    gap_columns,
    implied_world,
    split_by_regions,
    split_gaps,
)
from btm_pipeline.analysis.derivation import derivation_of
from btm_pipeline.analysis.weighting import yearly_weights
from btm_pipeline.charts.units import Units
from btm_pipeline.contract import Indicator, get_indicator
from btm_pipeline.data.areas.un_groups import usual_groups
from btm_pipeline.files import removing
from btm_pipeline.models.split import Cutoff
from btm_pipeline.store.manifests import build_once, is_whole
from btm_pipeline.store.records import StoredFit, Version
from btm_pipeline.store.study import Study
from btm_pipeline.studies import weights
from btm_pipeline.studies.aggregates import (
    WEIGHTED_TABLES,
    aggregates_folder,
    aggregates_version,
    has_aggregates,
)
from btm_pipeline.studies.ingest import data_code
from btm_pipeline.studies.published import (
    AREA,
    MOST_MISSING,
    compared,
    figures_of,
    published_key,
    step_of,
    unmatched,
)
from btm_pipeline.studies.review_checks import Checks

REVIEW_TABLES = ("published", "gaps", "review")
UNREAD, CRASH, UNSUITED = "unread", "crash", "unsuited"
#: Each check's name in the table ``review``, and in words.
CHECKS = {
    UNSUITED: "The settings do not suit the data",
    UNREAD: "Published figures not read",
    "published": "Far from the published figure",
    "survey": "An observation far outside the estimate",
    "record": "A projection against the area's record",
    "floor": "A bound on the floor",
    "ceiling": "A bound above any level seen",
    CRASH: "A series that ends in a crash",
    "studies": "Two studies disagree",
}
#: A score is a size times this power of the place's weight over the mean area's.
WEIGHT_POWER = 0.2
#: The least factor, which is also that of an area with no weight among others that have one.
LEAST_FACTOR = 0.1


def review_table(study: Study, result: StoredFit, name: str) -> pd.DataFrame:
    """One of a result's ``REVIEW_TABLES``, computed if need be. Nothing is fetched or simulated."""

    def write(draft: Path) -> None:
        for each, table in zip(REVIEW_TABLES, _tables(study, result), strict=True):
            table.to_parquet(draft / f"{each}.parquet", index=False)

    folder = build_once(study.folder / "review" / review_key(study, result), write)
    return pd.read_parquet(folder / f"{name}.parquet")


def drop_other_reviews(study: Study, result: StoredFit | None) -> None:
    """Remove the stored reviews of other fits and settings. Any can be made again."""
    kept = review_key(study, result) if result else None
    for folder in study.folder.glob("review/[!.]*"):
        if folder.name != kept:
            with removing(folder):
                pass


def review_key(study: Study, result: StoredFit) -> str:
    """A key for all that a result's review depends on."""
    weighting = weights.weighting_of(study, result, fetch=False)
    totals = weighting and weights.weighting_key(weighting), _has_totals(study, result)
    others = [(peer.name, champion.version_key) for peer, champion in _champions(study)]
    fit = result.key, result.estimates_key, result.data.key, study.config.promotion.large_move
    stated = study.config.of_base.model.stated
    code = keys.REVIEW_REVISION, aggregates_version(), data_code(study.config.indicator)
    return keys.digest(fit, totals, published_key(study), others, code, stated)


def warnings_in(review: pd.DataFrame) -> list[str]:
    """The entries that a run warns of: unsuited settings, files not read, and crashes."""
    crashes = review[review["check"] == CRASH]
    said = list(review.loc[review["check"].isin([UNSUITED, UNREAD]), "reason"])
    if len(crashes):
        more = f" The review lists {len(crashes) - 1} more." if len(crashes) > 1 else ""
        said.append(f"{crashes['area'].iloc[0]}: {crashes['reason'].iloc[0]}{more}")
    return said


def _has_totals(study: Study, result: StoredFit) -> bool:
    """Whether a result's groups are reviewed. A round's are reviewed with its base."""
    return not result.data.round and has_aggregates(study, result)


def _champions(study: Study) -> Iterator[tuple[Study, Version]]:
    """The study's peers that have a whole champion, each with it."""
    for name, config in study.peers.items():
        peer = Study(study.root, name, config)
        champion = peer.registry().champion
        if champion and is_whole(peer.estimates_folder(champion)):
            yield peer, champion


def _tables(study: Study, result: StoredFit) -> tuple[pd.DataFrame, ...]:
    """The ``REVIEW_TABLES`` of a result."""
    indicator = get_indicator(study.config.indicator).adapted(study.settings_of(result))
    estimates = study.summary(result)
    axes, observed = list(indicator.axes), study.observations_of(result)
    observed = observed[Cutoff.parse(result.cutoff).trains_on(observed, indicator.name)]
    step = step_of(study)
    levels, groups, members = estimates, estimates[:0], None
    if _has_totals(study, result):
        folder = aggregates_folder(study, result)
        groups, unsurveyed, members = (
            pd.read_parquet(folder / f"{name}.parquet") for name in WEIGHTED_TABLES
        )
        levels = pd.concat([estimates, unsurveyed]) if len(unsurveyed) else estimates
        groups = groups.rename(columns={"name": "area", indicator.wording.weight: "women"})
        if "missing_share" in groups:
            lacking = groups.groupby(["scope", "area"])["missing_share"].transform("max")
            groups = groups[lacking <= MOST_MISSING]
    ours = pd.concat([levels.assign(scope=AREA), groups], ignore_index=True)
    figures = figures_of(study, result)
    published = compared(figures.table, ours, step)
    gaps, factors = pd.DataFrame(columns=gap_columns(axes)), None
    if members is not None:
        levels = levels.merge(_women(study, result, levels, observed), how="left")
        factors = _factors(levels, groups, int(observed["year"].max()))
        if len(published):
            counted = members.loc[members["counted"], ["scope", "name", "area"]]
            published, gaps = _with_gaps(indicator, published, ours, counted, levels, step)

    chief = (_chief(indicator, table) for table in (estimates, observed))
    checks = Checks(
        indicator,
        Units(indicator.name, step, words=indicator.wording),
        study.config.promotion.large_move,
        *chief,
    )
    found = [
        ("published", checks.far_from_published(published, gaps)),
        ("survey", checks.surveys_outside()),
        ("record", checks.against_record()),
        ("floor", checks.on_floor()),
        (CRASH, checks.crashes()),
    ]
    # A round's base has seen more.
    if not indicator.sets_records and (indicator.wording.sign < 0 or not result.data.round):
        found.append(("ceiling", checks.above_all_seen()))
    for peer, champion in _champions(study):
        theirs = _as_ours(peer.summary(champion), get_indicator(peer.config.indicator), checks)
        found.append(("studies", checks.disagreeing(theirs, peer.name)))
    strays = () if result.data.round else unmatched(figures, published, levels)
    unread = (f"Some published figures are not compared. {x}" for x in [*figures.problems, *strays])
    first = [(UNREAD, reason) for reason in unread]
    if objection := study.objection_to(result):
        first.insert(0, (UNSUITED, objection))
    review = _ranked(found, factors, first)
    codes = ours[["scope", "area", "area_code"]].drop_duplicates()
    review = review.merge(codes.astype({"scope": object, "area": object}), how="left")
    columns = ["rank", "score", "check", "scope", "area_code", "area", *axes, "period", "reason"]
    return published.drop(columns=SPAN), gaps, review[columns]


def _with_gaps(
    indicator: Indicator,
    published: pd.DataFrame,
    ours: pd.DataFrame,
    members: pd.DataFrame,
    levels: pd.DataFrame,
    step: int,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table ``published``, with any world that a publisher's areas imply, and ``gaps``."""
    axes = list(indicator.axes)
    is_ratio = published[axes].isin(list(indicator.denominators)).any(axis=1)
    totalling = published["publisher"].isin(published.loc[published["scope"] != AREA, "publisher"])
    if len(sums := published[~is_ratio & ~totalling]):
        world = compared(implied_world(sums, members, levels, step, 1 - MOST_MISSING), ours, step)
        published = pd.concat([published, world], ignore_index=True) if len(world) else published
    if (published["scope"] == AREA).all():
        return published, pd.DataFrame(columns=gap_columns(axes))
    gaps = split_gaps(published, members, levels, indicator.denominators, step)
    names = [group.name for group in usual_groups() if group.scope == "sdg_region"]
    regions = ours[(ours["scope"] != AREA) & ours["area"].isin(names)]
    regions = regions.drop_duplicates(["area", "year", *axes])
    gaps = split_by_regions(gaps, published, regions, indicator.denominators, step)
    for table in (published, gaps):
        is_implied = (table["scope"] != AREA) & table["publisher"].isin(sums["publisher"])
        table.loc[is_implied, "publisher"] += " (its areas, by our weights)"
    return published, gaps


def _chief(indicator: Indicator, table: pd.DataFrame) -> pd.DataFrame:
    """A table's rows of the indicator's headline series, or all if it has none of them."""
    if not (indicator.axes and indicator.headlines):
        return table
    labels = pd.MultiIndex.from_frame(table[list(indicator.axes)])
    is_chief = labels.isin([headline.labels for headline in indicator.headlines])
    return table[is_chief] if is_chief.any() else table


def _as_ours(estimates: pd.DataFrame, theirs: Indicator, checks: Checks) -> pd.DataFrame:
    """Another study's estimates of the series that this one has, with this one's names."""
    ours = checks.indicator
    if labels := theirs.same_as.get(ours.name):
        estimates = estimates[(estimates[list(theirs.axes)] == list(labels)).all(axis=1)]
    elif labels := ours.same_as.get(theirs.name):
        estimates = estimates.assign(**dict(zip(ours.axes, labels, strict=True)))
    coded = checks.estimates[["area_code", "area"]].dropna().drop_duplicates("area_code")
    names = estimates["area_code"].map(dict(coded.to_numpy())).astype(object)
    return estimates.assign(area=names.fillna(estimates["area"]))


def _women(
    study: Study, result: StoredFit, levels: pd.DataFrame, observed: pd.DataFrame
) -> pd.DataFrame:
    """The areas' weights, ``women``, by year and any group."""
    table, areas = weights.result_weights(study, result), levels.drop_duplicates("area")
    assert table is not None  # It has aggregates.
    yearly = yearly_weights(table, areas, np.unique(levels["year"]), warn=False)
    totals = derivation_of(study.config.indicator, observed).totals(yearly)
    return totals.to_dataframe("women").reset_index()


def _factors(levels: pd.DataFrame, groups: pd.DataFrame, year: int) -> pd.Series:
    """What each place's sizes are multiplied by, for its weight in the last year of data."""
    places = pd.concat([levels.assign(scope=AREA), groups])
    places = places[places["year"] <= year].sort_values(["year", "women"], na_position="first")
    women = places.groupby(["scope", "area"])["women"].last()
    return ((women / women[AREA].mean()) ** WEIGHT_POWER).clip(LEAST_FACTOR).rename("factor")


def _ranked(
    found: list[tuple[str, pd.DataFrame]], factors: pd.Series | None, first: list[tuple[str, str]]
) -> pd.DataFrame:
    """The entries whose size or score is at least 1, worst first.

    They follow the checks and reasons in ``first``, which are of no one place.
    """
    entries = [rows.assign(check=check) for check, rows in found]
    table = pd.concat([rows for rows in entries if len(rows)] or entries[:1], ignore_index=True)
    table["score"] = table["size"].astype(float)
    if factors is not None:
        places = pd.MultiIndex.from_frame(table[["scope", "area"]])
        table["score"] *= factors.reindex(places).fillna(LEAST_FACTOR).to_numpy()
    table = table[(table["size"] >= 1) | (table["score"] >= 1)]
    table = table.sort_values("score", ascending=False, kind="stable")
    if first:
        table = pd.concat([pd.DataFrame(first, columns=["check", "reason"]), table])
    table = table.astype({"scope": object, "area": object})
    return table.assign(rank=np.arange(len(table)) + 1, score=table["score"].round(2))
