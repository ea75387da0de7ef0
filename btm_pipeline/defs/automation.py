"""What the daemon does: the ``refresh`` job, its schedule, and the sensors."""

import time
from collections.abc import Iterator
from pathlib import Path

import dagster as dg
from pydantic import Field

from btm_pipeline.defs.abandoned import close_dead_runs
from btm_pipeline.defs.chain import catch_up, refresh
from btm_pipeline.defs.currency import refresh_job, report_currency
from btm_pipeline.defs.jobs import asset_definitions
from btm_pipeline.defs.runner import Launch
from btm_pipeline.defs.staleness import (
    observe_data_inputs,
    observe_fit_inputs,
    observe_publish_inputs,
    unrecorded,
)
from btm_pipeline.errors import InputError
from btm_pipeline.files import is_locked
from btm_pipeline.keys import digest
from btm_pipeline.store.records import SourceRecord
from btm_pipeline.store.study import Study
from btm_pipeline.studies.ingest import file_changed, own_path
from btm_pipeline.studies.planning import Request
from btm_pipeline.workspace import Workspace
from btm_pipeline.workspace.first_run import prepare

#: A file that was written to more recently than this may still be arriving.
SETTLE_SECONDS = 10


class Refresh(dg.Config):
    """The options of the job ``refresh``, which Dagster's UI shows as a form."""

    studies: list[str] = Field([], description="The studies to refresh; empty means all.")
    whole_grid: bool = Field(False, description="Fit every spec at every cutoff, as --all does.")


def automation(workspace: Workspace) -> dg.Definitions:
    """The jobs that span runs, the annual schedule and the sensors. All start running."""
    root, when = workspace.root, workspace.config.schedule

    @dg.op(name="run_chain")
    def run_chain(context: dg.OpExecutionContext, config: Refresh) -> None:
        """Launch the runs of each stage in turn. They carry this run's id as `btm/refresh`."""
        request = Request(prepare(Workspace(root), tuple(config.studies)), config.whole_grid)
        refresh(Launch(root, parent_run=context.run_id), request).raise_failures()

    @dg.job(name="refresh", executor_def=dg.in_process_executor)
    def job() -> None:
        """What `btm run` does: read the data, fit what changed, promote, rebuild the outputs."""
        run_chain()

    def study_job(study: str) -> dg.JobDefinition:
        return job.graph.to_job(
            refresh_job(study),
            f"Bring {study} up to date, with every challenger, as `btm run --all` does.",
            config=dg.RunConfig(ops={"run_chain": Refresh(studies=[study], whole_grid=True)}),
            run_tags={"study": study},
            executor_def=dg.in_process_executor,
        )

    def request(key: str, *studies: str) -> dg.RunRequest:
        config = Refresh(studies=list(studies), whole_grid=Workspace(root).config.schedule.all)
        return dg.RunRequest(key, dg.RunConfig(ops={"run_chain": config}))

    try:
        schedule = dg.ScheduleDefinition(
            "annual_refresh",
            job=job,
            cron_schedule=when.cron,
            execution_timezone=when.timezone,
            execution_fn=lambda context: request(context.scheduled_execution_time.isoformat()),
            default_status=dg.DefaultScheduleStatus.RUNNING,
            description="Refreshes every study at the time set under [schedule] in btm.toml.",
        )
    except dg.DagsterInvalidDefinitionError as error:
        problem = f"schedule.cron = {when.cron!r} is not a cron expression"
        raise InputError(f"{workspace.config_file}: {problem}.") from error

    @dg.sensor(job=job, default_status=dg.DefaultSensorStatus.RUNNING)
    def source_files() -> Iterator[dg.RunRequest | dg.SkipReason]:
        """Refreshes a study that has been run before when its source or weights are replaced."""
        opened = Workspace.open(root)
        keys = {name: _replacement(opened.study(name)) for name in opened.config.studies}
        yield from (request(f"{name}:{key}", name) for name, key in keys.items() if key)
        if not any(keys.values()):
            yield dg.SkipReason("No source has changed since it was last read.")

    @dg.op
    def record(context: dg.OpExecutionContext) -> None:
        opened, tagged = Workspace.open(root), context.run_tags.get("study")
        read = [name for name in opened.config.studies if opened.study(name).has_data]
        for study in [tagged] if tagged else read:
            catch_up(Launch(root, parent_run=context.run_id), study).raise_failures()

    @dg.job(executor_def=dg.in_process_executor)
    def record_results() -> None:
        """Record every study's current results, or those of a `study` tag. Fit nothing."""
        record()

    @dg.sensor(job=record_results, default_status=dg.DefaultSensorStatus.RUNNING)
    def staleness(context: dg.SensorEvaluationContext) -> Iterator[dg.RunRequest]:
        """Observes what `btm status` does, so that stale means the same, and closes dead runs."""
        opened, instance = Workspace.open(root), context.instance
        close_dead_runs(opened, instance)
        if is_locked(opened.lock_file("run")):  # That run observes them itself.
            return
        definitions = asset_definitions(opened)
        for name in opened.config.studies:
            grid = opened.grid(name)
            observe_data_inputs(instance, grid.study)
            observe_publish_inputs(instance, grid.study)
            report_currency(instance, grid)
            if grid.study.has_data:
                observe_fit_inputs(instance, grid)
                if missed := list(unrecorded(instance, definitions, grid)):
                    wanted = [grid.latest(grid.resolved(each)) for each in missed]
                    key = digest(name, wanted, opened.config_file.stat().st_mtime)
                    yield dg.RunRequest(key, tags={"study": name})

    return dg.Definitions(
        jobs=[job, *map(study_job, workspace.config.studies), record_results],
        schedules=[schedule],
        sensors=[source_files, staleness],
    )


def _replacement(study: Study) -> str | None:
    """A key for the study's new files, if it has any and they have stopped changing."""
    if not study.has_data:
        return None
    read = {role: study.kept(role) for role in (*study.roles, "weights")} | {
        "source": study.data.source
    }
    settings = {role: study.setting(role) or None for role in read}
    if not any(_differs(study, settings[role], kept) for role, kept in read.items()):
        return None
    paths = [own_path(study, setting) for setting in settings.values() if setting]
    stamps = [_last_touched(path) for path in paths if path and path.exists()]
    if any(0 <= time.time() - stamp < SETTLE_SECONDS for stamp in stamps):
        return None
    return digest(settings, stamps or study.data_file.stat().st_mtime)


def _differs(study: Study, setting: str | None, kept: SourceRecord | None) -> bool:
    return bool(setting and kept and (kept.setting != setting or file_changed(study, kept)))


def _last_touched(path: Path) -> float:
    """When a file was last written or copied into place. A copy can keep an old ``st_mtime``."""
    status = path.stat()
    return max(status.st_mtime, status.st_ctime)
