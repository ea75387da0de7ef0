"""Let Dagster see what ``btm status`` sees.

Dagster calls an asset stale when the data version of a parent changes. Files, settings and
revisions change outside any run, so they are two external assets, whose observed versions are the
workspace's own keys.
"""

from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import dagster as dg
from dagster._core.asset_graph_view.asset_graph_view import AssetGraphView, TemporalContext
from dagster._core.definitions.data_version import CachingStaleStatusResolver, StaleStatus

from btm_pipeline.defs.common import Scope
from btm_pipeline.defs.partitions import partition_key, partitions_def
from btm_pipeline.errors import InputError
from btm_pipeline.keys import checksum, digest
from btm_pipeline.models.specs import STACK
from btm_pipeline.workspace.grid import Grid
from btm_pipeline.workspace.ingest import data_key, own_path
from btm_pipeline.workspace.planning import stack_inputs, written_grid
from btm_pipeline.workspace.records import Partition
from btm_pipeline.workspace.study import Study

DATA_INPUTS, FIT_INPUTS = "data_inputs", "fit_inputs"
VERSION_TAG = "dagster/data_version"


def input_assets(scope: Scope, grid: list[Partition]) -> list[dg.AssetSpec]:
    """The two external assets."""
    return [
        dg.AssetSpec(
            **scope.declare(DATA_INPUTS),
            description="The source file as it is now, and the settings by which it is read.",
        ),
        dg.AssetSpec(
            **scope.declare(FIT_INPUTS),
            partitions_def=partitions_def(grid),
            description="The key that each fit should have, given data, settings and revisions.",
        ),
    ]


def observe_data_inputs(instance: dg.DagsterInstance, study: Study) -> None:
    """Tell Dagster if the source, or the way to read it, has changed."""
    key, setting = dg.AssetKey([study.name, DATA_INPUTS]), study.config.source
    path, kept = own_path(study, setting), study.kept("source")
    content = kept.sha256 if path and kept else ""
    with suppress(OSError):  # A file that has gone is read from the kept copy.
        content = checksum(path) if path else content
    tags = {VERSION_TAG: digest(setting, data_key(study, content))}
    last = instance.get_latest_materialization_event(key)
    if not (last and last.asset_materialization and last.asset_materialization.tags == tags):
        # Dagster heeds the observations of an external asset only if it has partitions.
        instance.report_runless_asset_event(dg.AssetMaterialization(key, tags=tags))


def observe_fit_inputs(instance: dg.DagsterInstance, grid: Grid) -> None:
    """Tell Dagster of each partition that now calls for another result."""
    key = dg.AssetKey([grid.study.name, FIT_INPUTS])
    seen = instance.event_log_storage.get_latest_tags_by_partition(
        key, dg.DagsterEventType.ASSET_OBSERVATION, [VERSION_TAG]
    )
    for written in written_grid(grid.study.config):
        wanted = _wanted(grid, written) | (
            {"out of date": grid.staleness} if grid.staleness else {}
        )
        label, tags = partition_key(written), {VERSION_TAG: digest(wanted)}
        if seen.get(label) != tags:
            instance.report_runless_asset_event(dg.AssetObservation(key, None, wanted, label, tags))


def unrecorded(
    instance: dg.DagsterInstance, definitions: dg.Definitions, grid: Grid
) -> Iterator[Partition]:
    """The partitions whose results are current, but which Dagster takes for stale or missing.

    There are some after an upgrade, on a new database, or when an earlier setting is restored.
    Stacks come last, and each answer is fresh, as recording a member changes it for its stacks.
    """
    graph = definitions.resolve_asset_graph()
    now = TemporalContext(effective_dt=datetime.now(UTC), last_event_id=None)
    for written in sorted(written_grid(grid.study.config), key=lambda each: each.spec == STACK):
        result = grid.cell(grid.resolved(written)).result
        if result and not grid.saw_ahead(result):
            view = AssetGraphView(temporal_context=now, instance=instance, asset_graph=graph)
            status = CachingStaleStatusResolver(instance, graph, view).get_status
            assets = [STACK] if written.spec == STACK else ["fit", "estimates", "predictions"]
            keys = (dg.AssetKey([grid.study.name, asset]) for asset in assets)
            if any(status(key, partition_key(written)) != StaleStatus.FRESH for key in keys):
                yield written


def _wanted(grid: Grid, written: Partition) -> dict[str, Any]:
    """A stack's own key moves while its members are fitted, so theirs stand for it."""
    partition = grid.resolved(written)
    if written.spec == STACK:
        members = [_wanted(grid, each) for each in stack_inputs(grid.study.config, written)]
        return {"members": digest(members), "looks back": grid.stack_looks_back(partition.cutoff)}
    try:
        return grid.result(partition).model_dump(
            include={"key", "estimates_key", "predictions_key"}
        )
    except InputError as error:
        return {"skipped": str(error)}
