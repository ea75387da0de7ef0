"""Let Dagster see what ``btm status`` sees.

Dagster calls an asset stale when the data version of a parent changes. Files, settings and
revisions change outside any run, so they are three external assets, whose observed versions are the
workspace's own keys.
"""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

import dagster as dg
from dagster._core.asset_graph_view.asset_graph_view import AssetGraphView, TemporalContext
from dagster._core.definitions.data_version import CachingStaleStatusResolver, StaleStatus

from btm_pipeline.contract import STACK
from btm_pipeline.defs.common import Scope, as_plain
from btm_pipeline.defs.partitions import partition_key, partitions_def
from btm_pipeline.errors import InputError
from btm_pipeline.keys import REVIEW_REVISION, digest
from btm_pipeline.store.records import DataRecord, Partition
from btm_pipeline.store.study import Study
from btm_pipeline.studies.aggregates import aggregates_version
from btm_pipeline.studies.grid import Grid
from btm_pipeline.studies.ingest import (
    base_key,
    data_code,
    data_key,
    is_due,
    own_path,
    present_checksum,
)
from btm_pipeline.studies.planning import stack_inputs, written_grid
from btm_pipeline.studies.published import published_key
from btm_pipeline.studies.round_data import SETTINGS

DATA_INPUTS, FIT_INPUTS, PUBLISH_INPUTS = "data_inputs", "fit_inputs", "publish_inputs"
VERSION_TAG = "dagster/data_version"
#: The key of the files and settings alone, where the version also marks a moment.
_SETTINGS_TAG = "btm/settings"


def input_assets(scope: Scope, grid: list[Partition]) -> list[dg.AssetSpec]:
    """A study's three external assets, which stand for its files and settings."""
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
        dg.AssetSpec(
            **scope.declare(PUBLISH_INPUTS),
            description="The weights, groups, published figures, candidates and rule of promotion.",
        ),
    ]


def observe_data_inputs(instance: dg.DagsterInstance, study: Study) -> None:
    """Tell Dagster if the source or the way to read it has changed, or a row's time has come."""
    settings = digest(study.config.source, data_key(study, _own_checksum(study, "source")))
    if study.config.base:  # Its other files, and its base's champion, also decide its data.
        files = [(study.setting(role), _own_checksum(study, role)) for role in study.roles]
        read = study.config.model_dump(mode="json", include=SETTINGS)
        settings = digest(files, read, base_key(study), data_code(study.config.indicator))
    data = DataRecord.find(study.data_file)
    moment = data.due if data and is_due(data) else None
    why = "Rows that were dated in the future no longer are." if moment else None
    _observe(instance, dg.AssetKey([study.name, DATA_INPUTS]), settings, moment, why)


def observe_publish_inputs(
    instance: dg.DagsterInstance, study: Study, why_stale: str | None = None
) -> None:
    """Tell Dagster if anything that only publishing reads has changed.

    ``why_stale`` says that the study has just been published over stale fits, as a choice by hand
    may be. That must not leave its assets looking in sync.
    """
    config = study.config
    chosen = {"weights", "weights_read", "groups", "promotion", "spec", "cutoffs"}
    settings = config.model_dump(mode="json", include=chosen), config.competing
    compared = published_key(study, editions=False), REVIEW_REVISION
    key = digest(settings, _own_checksum(study, "weights"), aggregates_version(), compared)
    moment = datetime.now(UTC) if why_stale else None
    _observe(instance, dg.AssetKey([study.name, PUBLISH_INPUTS]), key, moment, why_stale)


def _own_checksum(study: Study, role: str) -> str:
    """The checksum of the user's file. Editions and addresses are versioned by their assets."""
    return present_checksum(study, role) if own_path(study, study.setting(role)) else ""


def _observe(
    instance: dg.DagsterInstance, key: dg.AssetKey, settings: str, moment: object, why: str | None
) -> None:
    """Give an external asset a new version for new ``settings``, or for a new ``moment``."""
    version = digest(settings, moment) if moment else settings
    last = instance.get_latest_materialization_event(key)
    tags = last.asset_materialization.tags if last and last.asset_materialization else None
    if not tags or tags.get(VERSION_TAG if moment else _SETTINGS_TAG) != version:
        # Dagster heeds the observations of an external asset only if it has partitions.
        tags = {VERSION_TAG: version, _SETTINGS_TAG: settings}
        instance.report_runless_asset_event(dg.AssetMaterialization(key, as_plain(why), tags=tags))


def observe_fit_inputs(instance: dg.DagsterInstance, grid: Grid) -> None:
    """Tell Dagster of each partition that now calls for another result."""
    key = dg.AssetKey([grid.study.name, FIT_INPUTS])
    seen = instance.event_log_storage.get_latest_tags_by_partition(
        key, dg.DagsterEventType.ASSET_OBSERVATION, [VERSION_TAG]
    )
    for written in written_grid(grid.study.config):
        wanted = _wanted(grid, written)
        if grid.staleness:
            wanted["out of date"] = grid.staleness
        label, tags = partition_key(written), {VERSION_TAG: digest(wanted)}
        if seen.get(label) != tags:
            note = as_plain(grid.cell(grid.resolved(written)).note)
            instance.report_runless_asset_event(dg.AssetObservation(key, note, wanted, label, tags))


def unrecorded(
    instance: dg.DagsterInstance, definitions: dg.Definitions, grid: Grid
) -> Iterator[Partition]:
    """The partitions whose results are current, but which Dagster takes for stale or missing.

    There are some after an upgrade, on a new database, or when an earlier setting is restored.
    Stacks come last, and each answer is fresh, as recording a member changes it for its stacks.
    """
    for written in sorted(written_grid(grid.study.config), key=lambda each: each.spec == STACK):
        result = grid.cell(grid.resolved(written)).result
        if result and not grid.saw_ahead(result):
            assets = [STACK] if written.spec == STACK else ["fit", "estimates", "predictions"]
            keys = (dg.AssetKey([grid.study.name, asset]) for asset in assets)
            if not is_in_sync(instance, definitions, *keys, partition=partition_key(written)):
                yield written


def is_in_sync(
    instance: dg.DagsterInstance,
    definitions: dg.Definitions,
    *keys: dg.AssetKey,
    partition: str | None = None,
) -> bool:
    """Whether Dagster has these assets materialised, and flags none of them."""
    graph = definitions.resolve_asset_graph()
    now = TemporalContext(effective_dt=datetime.now(UTC), last_event_id=None)
    view = AssetGraphView(temporal_context=now, instance=instance, asset_graph=graph)
    status = CachingStaleStatusResolver(instance, graph, view).get_status
    return all(status(key, partition) == StaleStatus.FRESH for key in keys)


def _wanted(grid: Grid, written: Partition) -> dict[str, Any]:
    """The keys of the result that a partition calls for, by name.

    A stack's own key moves while its members are fitted, so theirs stand for it.
    """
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
