"""The assets that draw on all of a study's fits: validation, the champion and what it feeds."""

import logging
from collections.abc import Iterable
from typing import Any

import dagster as dg
import pandas as pd

from btm_pipeline.analysis.aggregates import Unweighted
from btm_pipeline.config import StudyConfig
from btm_pipeline.contract import STACK, get_indicator
from btm_pipeline.data.source.locating import Unreachable
from btm_pipeline.defs.abandoned import is_by_itself
from btm_pipeline.defs.common import Options, Scope, check_no_rows, rows_metadata, table_result
from btm_pipeline.defs.currency import refuse_stale, refuse_unjudged
from btm_pipeline.defs.data_assets import CLEANED, weights_asset
from btm_pipeline.defs.review_assets import published_result, review_result
from btm_pipeline.defs.staleness import FIT_INPUTS, PUBLISH_INPUTS
from btm_pipeline.keys import digest, outputs_version
from btm_pipeline.report.site import build_report
from btm_pipeline.studies import fitting
from btm_pipeline.studies.aggregates import aggregates_folder, is_totalled_unasked
from btm_pipeline.studies.changes import describe_changes
from btm_pipeline.studies.grid import Grid
from btm_pipeline.studies.planning import unfinished
from btm_pipeline.studies.selection import servable
from btm_pipeline.studies.tables import Query, read_table
from btm_pipeline.studies.weights import weighting_of
from btm_pipeline.tracking.comparison import log_validation
from btm_pipeline.tracking.promotion import promote_by_rule
from btm_pipeline.tracking.repair import repair
from btm_pipeline.tracking.store import Store, page_url
from btm_pipeline.tracking.versions import mirror_aliases, register_versions
from btm_pipeline.workspace import Workspace
from btm_pipeline.workspace.ports import page_link, report_link
from btm_pipeline.workspace.warehouse import build_warehouse, outputs_key

log = logging.getLogger(__name__)

WAREHOUSE = dg.AssetKey("warehouse")
WARN = dg.AssetCheckSeverity.WARN


def publish_assets(
    scope: Scope, config: StudyConfig, peers: Iterable[str] = ()
) -> list[dg.AssetsDefinition]:
    """A study's assets from ``validation`` to ``report``, with any ``weights`` of aggregates.

    ``peers`` are the studies that its review compares it with.
    """
    # Dagster passes staleness down one edge only, so each asset depends on the inputs themselves.
    inputs = [FIT_INPUTS, PUBLISH_INPUTS]
    fits = [*inputs, "fit", *_stack(config)]  # Which of them are current, and converged.
    weighted_by = ["weights"] if config.weights else []
    passes = dg.AssetCheckSpec(
        "candidate_promoted",
        asset=scope.key("champion"),
        description="The champion is a fit of the current data and settings.",
    )
    explained = dg.AssetCheckSpec(
        "no_unexplained_move",
        asset=scope.key("changes"),
        description="No area's median moved by more than `large_move` unless its data changed.",
    )

    @dg.asset(**scope.declare("validation", *fits, "predictions"), kinds={"duckdb"})
    def validation(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
        """Coverage, errors and scores of each spec at each cutoff, in total and by region."""
        grid = _current_grid(scope, context)
        table, rolling = (read_table(grid, Query(n)) for n in ("validation", "rolling_validation"))
        totals = {
            name: rows_metadata(rows[rows["region"] == "all"])
            for name, rows in (("totals", table), ("rolling totals", rolling))
            if len(rows)
        }
        return table_result(table, totals)

    @dg.asset(
        **scope.declare("versions", *fits, "estimates", "mlflow_run", *weighted_by),
        kinds={"mlflow"},
    )
    def versions(context: dg.AssetExecutionContext, options: Options) -> dg.MaterializeResult:
        """Each converged fit of all the data, as a version of the study's registered model."""
        store, grid = Store(scope.workspace()), _current_grid(scope, context, options)
        if is_by_itself(context):
            repair(store, grid)
        register_versions(store, grid)
        table = read_table(scope.grid(), Query("versions")).drop(columns="alias")
        link = dg.MetadataValue.url(page_url(store.address, f"models/{scope.name}"))
        return table_result(table, {"MLflow model": link, "latest": rows_metadata(table[::-1])})

    @dg.asset(
        **scope.declare("champion", *fits, "predictions", "versions", "validation"),
        check_specs=[passes],
        kinds={"mlflow"},
    )
    def champion(context: dg.AssetExecutionContext, options: Options) -> dg.MaterializeResult:
        """The version that is served: converged, well calibrated and best by interval score."""
        store, grid = Store(scope.workspace()), _current_grid(scope, context, options)
        if is_by_itself(context):  # `versions` may not have been materialised since the last fit.
            repair(store, grid)
            register_versions(store, grid)
        chosen = promote_by_rule(store, grid).champion
        mirror_aliases(store, grid.study)
        ranking = log_validation(store, grid)
        repair(store, grid)  # Noting now that all is in order saves the next run MLflow's import.
        metadata = chosen.model_dump(include={"version", "spec", "reason"}) if chosen else {}
        candidates = read_table(grid, Query("promotion"))
        metadata["candidates"] = rows_metadata(candidates)
        metadata["Country page"] = dg.MetadataValue.url(page_link(store.workspace, scope.name))
        if ranking:
            metadata["MLflow comparison"] = dg.MetadataValue.url(ranking)
        current = chosen is not None and grid.is_current(chosen)
        refused = {} if current else {"refused": metadata["candidates"]}
        check = dg.AssetCheckResult(passed=current, severity=WARN, metadata=refused)
        return table_result(
            candidates, metadata, chosen.version_key if chosen else "none", check_results=[check]
        )

    @dg.asset(
        **scope.declare("changes", *inputs, "champion", "versions"),
        check_specs=[explained],
        kinds={"pandas"},
    )
    def changes(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
        """How the champion's observations and estimates differ from the previous champion's."""
        grid = _judged_grid(scope, context)
        moves, rows = (read_table(grid, Query(n)) for n in ("changes", "observation_changes"))
        served = grid.study.registry().champion
        if moves.empty and served and served.previous:
            why = f"What has changed since version {served.previous} is unknown: a file is damaged."
            unknown = dg.AssetCheckResult(passed=False, severity=WARN, description=why)
            return table_result(moves, {"summary": why}, check_results=[unknown])
        unexplained = moves[moves["unexplained"].astype(bool)]
        if len(unexplained):
            log.warning(
                "%s: %d area(s) moved a long way with no change in their data. See `btm diff %s`.",
                *(scope.name, len(unexplained), scope.name),
            )
        metadata = {"summary": describe_changes(moves, rows), "largest moves": rows_metadata(moves)}
        check = check_no_rows(explained.name, explained.asset_key, unexplained, severity=WARN)
        return table_result(moves, metadata, check_results=[check])

    @dg.asset(
        **scope.declare("aggregates", *inputs, "champion", "areas", *weighted_by), kinds={"parquet"}
    )
    def aggregates(context: dg.AssetExecutionContext, options: Options) -> dg.MaterializeResult:
        """The champion's totals for regions, the world and groups, weighted draw by draw."""
        grid = _judged_grid(scope, context, options)
        served = servable(grid)
        if served and not is_totalled_unasked(grid.study, served):
            note = f"They are made on request: btm export {scope.name} aggregates"
            return table_result(pd.DataFrame(), {"note": note}, served.version_key)
        try:
            is_weighted = served and (not config.base or weighting_of(grid.study, served))
            table = read_table(grid, Query("aggregates")) if is_weighted else pd.DataFrame()
        except (Unreachable, Unweighted) as error:
            unasked = config.weights in get_indicator(config.indicator).weights.values()
            if isinstance(error, Unweighted) and not unasked:
                raise
            log.warning("%s has no aggregates yet. %s", scope.name, error)
            table = pd.DataFrame()
        if served and len(table):  # Hashing so long a table would take seconds.
            return table_result(
                table, {}, digest(served.key, aggregates_folder(grid.study, served).name)
            )
        return table_result(table, {})

    compared = [*inputs, "champion", *(["aggregates"] if config.is_weighted else [])]
    champions = [dg.AssetDep(Scope(scope.root, name).key("champion")) for name in peers]
    reviewed = dg.AssetCheckSpec(
        "nothing_to_review",
        asset=scope.key("review"),
        description="No estimate, projection or observation needs a look.",
    )

    @dg.asset(**scope.declare("published", *compared), kinds={"parquet"})
    def published(context: dg.AssetExecutionContext, options: Options) -> dg.MaterializeResult:
        """Others' figures beside the champion's, and each area's part of the gaps in totals."""
        return published_result(_judged_grid(scope, context, options))

    @dg.asset(
        **scope.declare("review", *compared, "published", *champions),
        check_specs=[reviewed],
        kinds={"parquet"},
    )
    def review(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
        """What needs a look in the champion's results, worst first, each with its reason."""
        return review_result(_judged_grid(scope, context), reviewed)

    @dg.asset(
        **scope.declare("report", *inputs, *_tables(config)),
        kinds={"html"},
        code_version=outputs_version(),
    )
    def report(context: dg.AssetExecutionContext, options: Options) -> dg.MaterializeResult:
        """A static site with a page for each area, and files to hand on."""
        workspace, grid = scope.workspace(options), _judged_grid(scope, context)
        metadata: dict[str, Any] = {"note": "Nothing to show"}
        if servable(grid):
            metadata = {
                "report": dg.MetadataValue.url(report_link(workspace, scope.name)),
                "path": build_report(workspace, scope.name),
            }
        version = dg.DataVersion(outputs_key(grid))
        return dg.MaterializeResult(metadata=metadata, data_version=version)

    assets = [validation, versions, champion, changes, published, review]
    if config.is_weighted:
        is_read_with_data = config.is_mixed or config.base
        assets += [aggregates] if is_read_with_data else [weights_asset(scope, config), aggregates]
    return [*assets, report] if config.report else assets


def warehouse_asset(workspace: Workspace) -> dg.AssetsDefinition:
    """The asset ``warehouse``, which holds the tables of all the workspace's studies."""
    root = workspace.root
    deps = [
        Scope(root, name).key(asset)
        for name, study in workspace.config.studies.items()
        for asset in (FIT_INPUTS, PUBLISH_INPUTS, *_tables(study))
    ]

    @dg.asset(
        key=WAREHOUSE,
        deps=deps,
        group_name="all_studies",
        kinds={"duckdb"},
        code_version=outputs_version(),
    )
    def warehouse(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
        """Every table of every study in warehouse.duckdb, for SQL from Python or R."""
        opened = Workspace.open(root)
        for name in opened.config.studies:
            if opened.study(name).has_data:
                _judged_grid(Scope(root, name), context)
        rows = build_warehouse(opened)
        return dg.MaterializeResult(metadata={"path": opened.warehouse_file, "rows": rows})

    return warehouse


def _current_grid(
    scope: Scope, context: dg.AssetExecutionContext, options: Options | None = None
) -> Grid:
    """The grid for a step to publish from.

    The chain renews what it is asked to, and marks what it leaves. A step launched by itself
    makes any summaries that fits lack, and refuses to go on if more is needed.
    """
    grid = scope.grid(options)
    if is_by_itself(context):
        for partition in unfinished(grid):
            if grid.cell(partition).state != "damaged":
                fitting.completed(grid, partition)
        refuse_stale(context.instance, grid)
    return grid


def _judged_grid(
    scope: Scope, context: dg.AssetExecutionContext, options: Options | None = None
) -> Grid:
    """The ``_current_grid`` for a step that shows the champion, which must be up to date too."""
    grid = _current_grid(scope, context, options)
    if is_by_itself(context):
        refuse_unjudged(grid)
    return grid


def _stack(config: StudyConfig) -> list[str]:
    return [STACK] if STACK in (config.spec, *config.specs) else []


def _tables(config: StudyConfig) -> list[str]:
    """The assets that hold a study's tables, all of which the report and the warehouse read."""
    fits = ["fit", "estimates", "predictions", *_stack(config)]
    published = ["validation", "versions", "champion", "changes", "published", "review"]
    return [*CLEANED, *fits, *published, *(["aggregates"] if config.is_weighted else [])]
