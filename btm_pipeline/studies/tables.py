"""Every table that a study offers, by name."""

import json
import logging
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from importlib import metadata
from typing import NamedTuple

import pandas as pd

from btm_pipeline.analysis.fitted import STATISTICS_COLUMNS
from btm_pipeline.analysis.lookup import find_areas, find_groups
from btm_pipeline.contract import check_labels, get_indicator, no_estimates
from btm_pipeline.errors import InputError, did_you_mean
from btm_pipeline.models.split import Cutoff
from btm_pipeline.store.manifests import Damaged
from btm_pipeline.store.records import FULL, DataRecord, StoredFit, Version, Weighting
from btm_pipeline.store.study import Study
from btm_pipeline.studies import changes, numbers
from btm_pipeline.studies.aggregates import WEIGHTED_TABLES, aggregates_folder
from btm_pipeline.studies.downloads import ROLES, Downloads
from btm_pipeline.studies.grid import Grid
from btm_pipeline.studies.review import REVIEW_TABLES, UNREAD, review_table
from btm_pipeline.studies.selection import select
from btm_pipeline.studies.weights import weighting_of

log = logging.getLogger(__name__)

#: The tables that are stored with a fit's estimates.
SUMMARIES = ("transitions", "deviations", "hyperparameters", "discounted")
#: The columns of the tables that can have no rows.
COLUMNS = {
    "predictions": "spec cutoff area_code area region subregion year source value level lower "
    "median upper error pit interval_score crps",
    "validation": "spec cutoff region n level below included above width med_error med_abs_error "
    "interval_score crps",
    "calibration": "spec cutoff bin_lower bin_upper n share",
    "diagnostics": "spec cutoff engine seconds divergences max_rhat min_ess_bulk converged",
    "stack_weights": "cutoff spec weight",
    "versions": "version spec alias date source sha256 latest_year key data_to weights "
    "weights_sha256 groups",
    "editions": "role address date name sha256 file",
    "promotion": "spec version status reason cutoffs interval_score coverage held_out",
    "service_statistics": " ".join(STATISTICS_COLUMNS),
    "changes": " ".join(changes.MOVE_COLUMNS),
    "observation_changes": " ".join(changes.OBSERVATION_COLUMNS),
}


class Query(NamedTuple):
    """A table's name, and what narrows it. ``areas`` are names, or M49 or ISO codes."""

    name: str
    spec: str | None = None
    cutoff: str | int | None = None
    version: int | None = None
    labels: Mapping[str, str] | None = None
    areas: Sequence[str | int] = ()
    since: int | None = None
    """The year from which the table ``progress`` counts change."""


def read_table(grid: Grid, query: Query) -> pd.DataFrame:
    """The table that a query names. Those of a simulated study end in a column that says so."""
    if query.name not in TABLES:
        hint = did_you_mean(query.name, TABLES)
        raise InputError(f"There is no table {query.name!r}.{hint} Tables: {', '.join(TABLES)}.")
    labels = check_labels(grid.study.config.indicator, query.labels)
    if query.since is not None and query.name != "progress":
        raise InputError(f"Only the table progress counts change since a year, not {query.name}.")
    table = TABLES[query.name](grid, query)
    if query.areas and query.name in ("aggregates", "members", "gaps"):
        names = find_groups(query.areas, table["name"], f"the aggregates of {grid.study.name}")
        table = table[table["name"].isin(names)].reset_index(drop=True)
    elif query.areas:
        if "area" not in table:
            raise InputError(f"The table {query.name} has no column area to choose by.")
        # An area of the study may have no row in this table, and a row may be of a group of areas.
        observed = grid.study.dataset_of(grid.study.data, grid.study.config.spec).observations
        known = pd.concat([part.filter(["area_code", "area"]) for part in (observed, table)])
        known = known.dropna(subset="area").drop_duplicates("area")
        names = find_areas(query.areas, known, f"the areas of {grid.study.name}'s {query.name}")
        table = table[table["area"].isin(names)].reset_index(drop=True)
    if labels and len(table):
        if lacking := [axis for axis in labels if axis not in table]:
            raise InputError(f"The table {query.name} has no column {lacking[0]} to choose by.")
        table = changes.narrowed(table, labels)
        if table.empty and query.name in ("estimates", "aggregates"):
            raise InputError(no_estimates(labels))
    return table.assign(simulated=True) if grid.study.data.simulated else table


def provenance(grid: Grid, query: Query) -> dict[str, str]:
    """Where a table comes from, for a workbook's last sheet."""
    study, data, about_fit = grid.study, grid.study.data, {}
    if query.name in FIT_TABLES or query.version is not None:
        result = select(grid, query.spec, query.cutoff, query.version)
        data, registered = result.data, study.registry().of(result)
        about_fit = {
            "Spec": result.spec,
            "Cutoff": result.cutoff,
            "Version": str(registered.version) if registered else "not registered",
            "Converged": "yes" if study.fit_record(result).converged else "NO",
            "Fit": result.key,
            **_about_round(data),
            **_about_weights(weighting_of(study, result, fetch=False)),
        }
    return {
        "Study": study.name,
        **({"Title": study.config.title} if study.config.title else {}),
        **({"Note": study.config.note} if study.config.note else {}),
        "Table": query.name,
        "Source": data.source.name,
        "Credit": data.source.credit,
        "Source SHA-256": data.source.sha256,
        **about_fit,
        "Software": f"btm-pipeline {metadata.version('btm-pipeline')}",
        "Written": date.today().isoformat(),
    }


def _about_round(data: DataRecord) -> dict[str, str]:
    if (made := data.round) is None:
        return {}
    base, statistics = made.champion, made.statistics
    facts = {
        "Base": f"{made.base}, version {base.version}: {base.spec} on {base.data.source.name}",
        "Base credit": base.data.source.credit,
        "Base fit": base.key,
    }
    if base.weighting and made.weighting and base.weighting.source != made.weighting.source:
        facts["Base weights"] = base.weighting.source.name
    if statistics:
        facts["Service statistics"] = statistics.name
        facts["Service statistics SHA-256"] = statistics.sha256
    return facts | (
        {"Settings": json.dumps(made.settings, ensure_ascii=False)} if made.settings else {}
    )


def _about_weights(weighting: Weighting | None) -> dict[str, str]:
    if weighting is None:
        return {}
    source = weighting.source
    groups = (f"{name}: {', '.join(areas)}" for name, areas in weighting.groups.items())
    options = weighting.read_options.model_dump_json(exclude_defaults=True)
    return {
        "Weights": source.name,
        **({"Weights credit": source.credit} if source.credit != source.name else {}),
        "Weights SHA-256": source.sha256,
        **({"Weights read with": options} if options != "{}" else {}),
        "Groups": "; ".join(groups) or "none",
    }


def _of_data(grid: Grid, query: Query) -> pd.DataFrame:
    """A table of the cleaned data: a version's, else the latest as the champion's spec sees it."""
    study = grid.study
    if query.version is not None:
        version = study.registry().by_number(query.version)
        dataset = study.dataset_of(version.data, version.spec)
    else:
        _warn_if_stale(grid)
        champion = study.registry().champion
        dataset = study.dataset_of(study.data, query.spec or (champion or study.config).spec)
    tables = dataset.observations, dataset.exclusions, dataset.areas
    return tables[DATA_TABLES.index(query.name)]


def _warn_if_stale(grid: Grid) -> None:
    if grid.staleness:
        log.warning("%s is out of date: %s. Run `btm run`.", grid.study.name, grid.staleness)


def _of_fit(grid: Grid, query: Query) -> pd.DataFrame:
    """A summary of the one fit that a query selects."""
    result = select(grid, query.spec, query.cutoff, query.version)
    if query.name not in WEIGHTED_TABLES:
        return grid.study.summary(result, query.name)
    folder = aggregates_folder(grid.study, result)
    if isinstance(result, Version) and result.weighting is None:
        log.warning(
            "%s: version %d has no weights of its own yet. The next `btm run` gives it these.",
            *(grid.study.name, result.version),
        )
    caution = get_indicator(grid.study.config.indicator).aggregates_caution(result.model_spec)
    if caution and query.name == "aggregates":
        log.warning("%s: %s", grid.study.name, caution)
    return pd.read_parquet(folder / f"{query.name}.parquet")


def _of_review(grid: Grid, query: Query) -> pd.DataFrame:
    result = select(grid, query.spec, query.cutoff, query.version)
    if query.name != "review":
        entries = review_table(grid.study, result, "review")
        for reason in entries.loc[entries["check"] == UNREAD, "reason"]:
            log.warning("%s: %s", grid.study.name, reason)
    return review_table(grid.study, result, query.name)


def _numbers(grid: Grid, query: Query) -> pd.DataFrame:
    result = select(grid, query.spec, query.cutoff, query.version)
    return numbers.numbers_table(grid.study, result, numbers.required_counter(grid.study, result))


def _progress(grid: Grid, query: Query) -> pd.DataFrame:
    result = select(grid, query.spec, query.cutoff, query.version)
    if result.data.round and query.since in (None, numbers.usual_since(grid.study, result)):
        return grid.study.summary(result, "progress")
    return numbers.progress_table(grid.study, result, query.since, query.areas, query.labels)


def _service_statistics(grid: Grid, query: Query) -> pd.DataFrame:
    result = select(grid, query.spec, query.cutoff, query.version)
    return (
        grid.study.summary(result, query.name) if result.data.round else _from_rows(query.name, [])
    )


def _matching(grid: Grid, query: Query) -> list[StoredFit]:
    """The current fits that a query narrows the grid to."""
    if query.version is not None or (query.spec and query.cutoff):
        return [select(grid, query.spec, query.cutoff, query.version)]
    cutoff = query.cutoff and grid.meant(query.cutoff)
    cells = [
        cell
        for cell in grid.cells()
        if query.spec in (None, cell.partition.spec) and cutoff in (None, cell.partition.cutoff)
    ]
    results = [cell.result for cell in cells if cell.result]
    if not results and (query.spec or query.cutoff):
        return [select(grid, query.spec, query.cutoff)]  # It says what to run.
    _warn_if_stale(grid)
    for partition, state, _, note in cells:
        if state == "damaged":
            log.warning(
                "%s: %s is left out, as %s. Run `btm run`.", grid.study.name, partition, note
            )
    return results


def _of_held_out(grid: Grid, query: Query) -> pd.DataFrame:
    """The predictions or scores of every matching fit at a cutoff, in one table."""
    study, name = grid.study, query.name.removeprefix("rolling_")
    if query.name == "rolling_validation" and str(query.cutoff).isdigit():
        query = query._replace(cutoff=f"rolling-{query.cutoff}")
    results = [result for result in _matching(grid, query) if result.cutoff != FULL]
    if query.name == "rolling_validation":
        results = [result for result in results if Cutoff.parse(result.cutoff).rolling]
    elif name == "validation" and not (query.cutoff or _is_rolling(study)):
        results = [result for result in results if not Cutoff.parse(result.cutoff).rolling]
    for result in results:
        if not study.fit_record(result).converged:
            log.warning("%s: %s did not converge. Do not rely on it.", study.name, result.partition)
        if grid.saw_ahead(result):
            log.warning(
                "%s: %s has weights learnt after its cutoff. Renew it with `btm run --all`.",
                *(study.name, result.partition),
            )
    parts = [study.scores(each, name) for each in results]
    return pd.concat(parts, ignore_index=True) if parts else _from_rows(name, [])


def _is_rolling(study: Study) -> bool:
    cutoffs = study.config.cutoffs
    return bool(cutoffs) and all(cutoff.startswith("rolling") for cutoff in cutoffs)


def _diagnostics(grid: Grid, query: Query) -> pd.DataFrame:
    rows = [
        {"spec": result.spec, "cutoff": result.cutoff, **grid.study.fit_record(result).diagnostics}
        for result in _matching(grid, query)
    ]
    tails = pd.Series([row.get("min_ess_tail_level") for row in rows], dtype=float)
    return _from_rows(query.name, rows).assign(min_ess_tail_level=tails)


def _stack_weights(grid: Grid, query: Query) -> pd.DataFrame:
    rows = [
        {"cutoff": result.cutoff, "spec": spec, "weight": weight}
        for result in _matching(grid, query)
        for spec, weight in grid.study.fit_record(result).weights.items()
    ]
    return _from_rows(query.name, rows)


def _versions(grid: Grid, query: Query) -> pd.DataFrame:
    registry = grid.study.registry()
    rows = [
        {
            "version": version.version,
            "spec": version.spec,
            "alias": registry.alias(version.version_key),
            "date": version.date.isoformat(timespec="seconds"),
            "source": version.data.source.name,
            "sha256": version.data.source.sha256,
            "latest_year": version.data.latest_year,
            "key": version.key,
            "data_to": grid.study.last_year(version),
            "weights": (about := _about_weights(version.weighting)).get("Weights", ""),
            "weights_sha256": about.get("Weights SHA-256", ""),
            "groups": about.get("Groups", ""),
        }
        for version in registry.versions
    ]
    return _from_rows(query.name, rows)


def _editions(grid: Grid, query: Query) -> pd.DataFrame:
    rows = []
    for role in ROLES:
        for edition in Downloads.of(grid.study, role).editions:
            kept, seen = edition.copy_kept, edition.date.isoformat(timespec="seconds")
            rows.append((role, kept.setting, seen, kept.name, kept.sha256, kept.files["data"]))
    return pd.DataFrame(rows, columns=COLUMNS["editions"].split())


def _promotion(grid: Grid, query: Query) -> pd.DataFrame:
    registry = grid.study.registry()
    numbers = {version.version_key: version.version for version in registry.versions}
    rows = [
        verdict.model_dump(exclude={"key"})
        | {"version": numbers.get(verdict.key), "cutoffs": " ".join(verdict.cutoffs)}
        for verdict in registry.verdicts
    ]
    numeric = {"version": "Int64", "interval_score": "float64", "coverage": "float64"}
    return _from_rows(query.name, rows).astype(numeric)


def _changes(grid: Grid, query: Query) -> pd.DataFrame:
    """What changed from the previous champion, or the version asked for, to the champion.

    A round's first champion is compared with its base. Any other study's table then has no rows,
    as it has, with a warning, if either is damaged.
    """
    study, registry = grid.study, grid.study.registry()
    champion = registry.champion
    old = query.version or (champion and champion.previous)
    if champion is None or not (old or champion.data.round):
        return _from_rows(query.name, [])
    try:
        if old:
            versions = registry.by_number(old), champion
            moves, observations = changes.compare_versions(study, *versions, query.labels)
        else:
            moves, observations = changes.compare_with_base(study, champion, query.labels)
    except Damaged as error:
        since = f"version {old}" if old else "its base"
        log.warning("%s: what has changed since %s is unknown. %s", study.name, since, error)
        return _from_rows(query.name, [])
    return moves if query.name == "changes" else observations


def _from_rows(name: str, rows: list[dict]) -> pd.DataFrame:
    """A table that has its ``COLUMNS`` even with no rows, and any others after them."""
    columns = dict.fromkeys([*COLUMNS[name].split(), *(key for row in rows for key in row)])
    return pd.DataFrame(rows, columns=list(columns))


DATA_TABLES = ("observations", "exclusions", "areas")
FIT_TABLES = (
    "estimates",
    *SUMMARIES,
    *WEIGHTED_TABLES,
    "numbers",
    "progress",
    "service_statistics",
    *REVIEW_TABLES,
)
HELD_OUT_TABLES = ("predictions", "validation", "rolling_validation", "calibration")

TABLES: dict[str, Callable[[Grid, Query], pd.DataFrame]] = {
    **dict.fromkeys(DATA_TABLES, _of_data),
    **dict.fromkeys(FIT_TABLES, _of_fit),
    **dict.fromkeys(REVIEW_TABLES, _of_review),
    "numbers": _numbers,
    "progress": _progress,
    "service_statistics": _service_statistics,
    **dict.fromkeys(HELD_OUT_TABLES, _of_held_out),
    "diagnostics": _diagnostics,
    "stack_weights": _stack_weights,
    "editions": _editions,
    "versions": _versions,
    "promotion": _promotion,
    "changes": _changes,
    "observation_changes": _changes,
}
