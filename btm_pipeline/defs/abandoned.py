"""Fail the runs whose processes have died, so that they hold no place among the fits."""

import time
from contextlib import suppress

import dagster as dg
import psutil
from filelock import FileLock, Timeout

from btm_pipeline.workspace import Workspace

#: Marks the runs that are executed while the workspace's run lock is held.
CHAIN_TAG = "btm/chain"
#: Seconds after which a launched run that has named no process of its own is taken for dead.
SECONDS_TO_START = 180

_STATUS = dg.DagsterRunStatus
_UNDER_WAY = [_STATUS.STARTING, _STATUS.STARTED, _STATUS.CANCELING]
_STOPPED = "The process that ran this was stopped."


def is_by_itself(context: dg.AssetExecutionContext) -> bool:
    """Whether a step was launched without the chain, which would have mended and renewed first."""
    return CHAIN_TAG not in context.run.tags


def close_abandoned_runs(instance: dg.DagsterInstance) -> None:
    """Mark the runs of a killed chain as failed. The caller holds the run lock."""
    unfinished = [_STATUS.NOT_STARTED, *_UNDER_WAY]
    for run in instance.get_runs(dg.RunsFilter(statuses=unfinished, tags={CHAIN_TAG: "true"})):
        instance.report_run_failed(run, _STOPPED)


def close_dead_runs(workspace: Workspace, instance: dg.DagsterInstance) -> None:
    """Mark as failed every run whose process has died. Call it on the machine that ran them."""
    records = instance.get_run_records(dg.RunsFilter(statuses=_UNDER_WAY))
    for record in records:
        run = record.dagster_run
        if CHAIN_TAG in run.tags or _is_alive(instance, record):
            continue
        if (now := instance.get_run_by_id(run.run_id)) and not now.is_finished:
            instance.report_run_failed(now, _STOPPED)
    if any(CHAIN_TAG in record.dagster_run.tags for record in records):
        # While the lock is held, their chain is alive.
        with suppress(Timeout), FileLock(workspace.lock_file("run"), blocking=False):
            close_abandoned_runs(instance)


def _is_alive(instance: dg.DagsterInstance, record: dg.RunRecord) -> bool:
    """Whether the process that a run named is still going, or may yet start."""
    run = record.dagster_run
    if type(instance.run_launcher) is not dg.DefaultRunLauncher:
        return True  # Its process is on another machine, or in a container.
    for entry in instance.all_logs(run.run_id, of_type=dg.DagsterEventType.ENGINE_EVENT):
        if pid := entry.get_dagster_event().engine_event_data.metadata.get("pid"):
            try:
                process = psutil.Process(int(str(pid.value)))
                # A later process may have been given the same number.
                is_same = process.create_time() <= entry.timestamp + 5
                return is_same and process.status() != psutil.STATUS_ZOMBIE
            except psutil.NoSuchProcess:
                return False
    return time.time() - record.update_timestamp.timestamp() < SECONDS_TO_START
