"""Execute one job quietly on the workspace's instance, and say plainly what failed."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import dagster as dg

from btm_pipeline.defs.abandoned import CHAIN_TAG
from btm_pipeline.defs.events import Listener, ignore
from btm_pipeline.defs.instance import open_instance
from btm_pipeline.defs.jobs import Work, asset_definitions
from btm_pipeline.defs.partitions import partition_key
from btm_pipeline.errors import BtmError, InputError
from btm_pipeline.interrupts import INTERRUPTS, raised_at_the_end
from btm_pipeline.studies.planning import as_written
from btm_pipeline.workspace import Workspace


class Failure(NamedTuple):
    """Something that went wrong, and whether it was the user's input."""

    where: str
    message: str
    bad_input: bool = False

    def __str__(self) -> str:
        return f"{self.where}: {self.message}"


@dataclass(frozen=True)
class Launch:
    """All that a process needs to launch a workspace's runs: its folder and the options.

    ``parent_run`` is the id of the daemon's run that started the chain, if one did. Without
    ``download``, no address is asked for a new edition.
    """

    root: Path
    engine: str | None = None
    data_dirs: tuple[Path, ...] = ()
    parent_run: str | None = None
    download: bool = True

    def run_config(self, *, progress: bool = False) -> dict[str, Any]:
        """Dagster's configuration of a run: the ``Options``, and no log on the terminal."""
        options = {"engine": self.engine, "download": self.download, "progress": progress}
        folders = [str(each) for each in self.data_dirs]
        return {
            "resources": {"options": {"config": {**options, "data_dirs": folders}}},
            "loggers": {"console": {"config": {"log_level": "CRITICAL"}}},
        }

    @property
    def run_tags(self) -> dict[str, str]:
        """The tags that mark each run as part of the chain, and of any parent run."""
        return {CHAIN_TAG: "true"} | ({"btm/refresh": self.parent_run} if self.parent_run else {})


class Runner:
    """Runs a workspace's jobs in this process. ``listen`` is whoever follows the run."""

    def __init__(self, launch: Launch, listen: Listener = ignore) -> None:
        self.launch, self.listen = launch, listen
        self.workspace = Workspace.open(launch.root, launch.data_dirs)
        self.instance = open_instance(self.workspace)

    @cached_property
    def definitions(self) -> dg.Definitions:
        """The workspace's assets and jobs."""
        return asset_definitions(self.workspace)

    def run(self, job: str, where: str, **arguments: Any) -> list[Failure]:
        """Run a job to its end. ``where`` names it in messages."""
        arguments.setdefault("run_config", self.launch.run_config())
        definitions = arguments.pop("definitions", self.definitions)
        with raised_at_the_end():  # Dagster forgets a Ctrl-C that comes after a run's last step.
            result = definitions.resolve_job_def(job).execute_in_process(
                instance=self.instance, tags=self.launch.run_tags, raise_on_error=False, **arguments
            )
        return failures_in(result.all_events, where)

    def fit(self, work: Work, *, progress: bool = False, **changes: Any) -> list[Failure]:
        """Materialise one partition, with any ``changes`` to the launch."""
        written = as_written(self.workspace.grid(work.study), work.partition)
        return self.run(
            work.job,
            str(work),
            definitions=self.definitions if written else asset_definitions(self.workspace, work),
            partition_key=partition_key(written or work.partition),
            run_config=replace(self.launch, **changes).run_config(progress=progress),
        )


def failures_in(events: Iterable[dg.DagsterEvent], where: str) -> list[Failure]:
    """The distinct failures of a run. Dagster swallows Ctrl-C, so it is raised again here."""
    errors = []
    for event in events:
        if event.is_step_failure:
            errors.append(event.step_failure_data.error)
        elif event.is_job_failure and event.job_failure_data.error:
            errors.append(event.job_failure_data.error)
    failures = []
    for error in filter(None, errors):
        if error.cls_name in INTERRUPTS:
            raise KeyboardInterrupt
        cause = error.cause if error.cause and str(error.cls_name).startswith("Dagster") else error
        message = cause.message.strip()
        if cause.cls_name in _family(BtmError) | _family(OSError):
            message = message.partition(": ")[2]
        failures.append(Failure(where, message, cause.cls_name in _family(InputError)))
    return list(dict.fromkeys(failures))


def _family(kind: type) -> set[str]:
    """The names of an exception's class and subclasses, as Dagster keeps only a name."""
    return {kind.__name__}.union(*map(_family, kind.__subclasses__()))
