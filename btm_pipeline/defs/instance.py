"""The workspace's Dagster instance, in ``dagster/``."""

import logging
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import dagster as dg
import joblib
import yaml
from dagster._core.instance import InstanceRef

from btm_pipeline.config import Config
from btm_pipeline.defs.storage import prepare_storage
from btm_pipeline.errors import BtmError, InputError
from btm_pipeline.resources import resource
from btm_pipeline.workspace import Workspace
from btm_pipeline.workspace.files import locked, write_text

#: Marks the runs that are executed while the workspace's run lock is held.
CHAIN_TAG = "btm/chain"
FIT_POOL = "fit"

HEADER = "# Written anew by btm. Put settings of your own in a dagster.yaml beside btm.toml.\n"


def dagster_home(workspace: Workspace) -> Path:
    """The value of ``DAGSTER_HOME``."""
    return workspace.root / "dagster"


def open_instance(workspace: Workspace) -> dg.DagsterInstance:
    """The instance, made on first use."""
    home, settings = dagster_home(workspace), _settings(workspace)
    with locked(workspace.lock_file("dagster")):
        if not settings.keys() & {"storage", "run_storage", "event_log_storage"}:
            settings["storage"] = prepare_storage(home)
        file, text = home / "dagster.yaml", HEADER + yaml.safe_dump(settings)
        if not file.exists() or file.read_text(encoding="utf-8") != text:
            write_text(file, text)
        return dg.DagsterInstance.from_config(str(home))


def named_workspace() -> Workspace:
    """The workspace that Dagster's own commands are for. It may not exist."""
    return Workspace(os.environ.get("BTM_WORKSPACE", "workspace"))


class WorkspaceInstance(dg.DagsterInstance):
    """Gives ``dagster dev`` the workspace's history, in place of a temporary one."""

    @classmethod
    def config_schema(cls) -> dict[str, Any]:
        """It has no settings of its own."""
        return {}

    @staticmethod
    def config_defaults(base_dir: str) -> Mapping[str, Any]:
        """Dagster's defaults, with the workspace's storage."""
        defaults, workspace = InstanceRef.config_defaults(base_dir), named_workspace()
        if not workspace.config_file.exists():
            return defaults
        logging.getLogger("dagster").info("Runs are kept after all, in %s.", workspace.root)
        with open_instance(Workspace.open(workspace.root)) as instance:
            return {**defaults, "storage": instance.get_ref().storage_data}


def local_slots(config: Config) -> int:
    """How many fits this machine's cores allow at once."""
    samplers = [study.sampler for study in config.studies.values()] or [config.sampler]
    per_fit = max(min(sampler.chains, sampler.cores or sampler.chains) for sampler in samplers)
    slots = max(1, joblib.cpu_count() // per_fit)
    return slots if config.cluster else config.parallel_fits or slots


def close_abandoned_runs(instance: dg.DagsterInstance) -> None:
    """Mark the runs of a killed process as failed. The caller holds the run lock."""
    status = dg.DagsterRunStatus
    unfinished = [status.NOT_STARTED, status.STARTING, status.STARTED]
    for run in instance.get_runs(dg.RunsFilter(statuses=unfinished, tags={CHAIN_TAG: "true"})):
        instance.report_run_failed(run, "The process that ran this was stopped.")


def _settings(workspace: Workspace) -> dict[str, Any]:
    settings = yaml.safe_load(resource("dagster.yaml").read_text(encoding="utf-8"))
    del settings["instance_class"]
    settings["concurrency"]["pools"]["default_limit"] = local_slots(workspace.config)
    if cluster := workspace.config.cluster:
        require_cluster_extra()
        url = cluster.database.replace("postgresql://", "postgresql+psycopg2://", 1)
        settings["storage"] = {"postgres": {"postgres_url": url}}
    own = workspace.root / "dagster.yaml"
    try:
        return settings | (yaml.safe_load(own.read_bytes()) or {}) if own.exists() else settings
    except (yaml.YAMLError, TypeError) as error:
        raise InputError(f"{own} is not a YAML mapping: {error}") from error


def require_cluster_extra() -> None:
    """Say how to install Celery and PostgreSQL support, if it is missing."""
    try:
        import dagster_celery  # noqa: F401
        import dagster_postgres  # noqa: F401
    except ImportError as error:
        raise BtmError(
            "btm.toml has a [cluster] table, which needs the extra: in the source folder, "
            'run pip install ".[cluster]".'
        ) from error
