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
from btm_pipeline.defs.links import follow_links
from btm_pipeline.defs.storage import prepare_storage
from btm_pipeline.errors import BtmError, InputError
from btm_pipeline.files import locked
from btm_pipeline.resources import resource
from btm_pipeline.store.damage import run_logs
from btm_pipeline.store.databases import damage_to_database, set_aside
from btm_pipeline.store.spares import damage_to_pair, write_twice
from btm_pipeline.workspace import Workspace

log = logging.getLogger(__name__)

FIT_POOL = "fit"

HEADER = "# Written anew by btm. Put settings of your own in a dagster.yaml beside btm.toml.\n"


def dagster_home(workspace: Workspace) -> Path:
    """The value of ``DAGSTER_HOME``."""
    return workspace.root / "dagster"


def open_instance(workspace: Workspace) -> dg.DagsterInstance:
    """The workspace's Dagster instance: its settings and history. It is made on first use."""
    home, settings = dagster_home(workspace), _settings(workspace)
    with locked(workspace.lock_file("dagster")):
        if not settings.keys() & {"storage", "run_storage", "event_log_storage"}:
            settings["storage"] = prepare_storage(home)
        file, text = home / "dagster.yaml", HEADER + yaml.safe_dump(settings)
        if damage_to_pair(file) or file.read_bytes() != text.encode():
            write_twice(file, text)
        instance = dg.DagsterInstance.from_config(str(home))
        follow_links(workspace, instance, home / "history")
        _declare_pool(instance)
        return instance


def forget_assets(workspace: Workspace, study: str) -> None:
    """Wipe a study's assets from Dagster's catalogue. Its runs stay in the history."""
    with open_instance(workspace) as instance:
        instance.wipe_assets(instance.get_asset_keys(prefix=[study]))


def _declare_pool(instance: dg.DagsterInstance) -> None:
    """Set the limit on fits at once, which Dagster would learn only after a first queue."""
    storage = instance.event_log_storage
    has_pools = storage.supports_global_concurrency_limits
    if has_pools and FIT_POOL not in storage.get_concurrency_keys():
        storage.initialize_concurrency_limit_to_default(FIT_POOL)


def named_workspace() -> Workspace:
    """The workspace that Dagster's own commands are for. It may not exist."""
    return Workspace(os.environ.get("BTM_WORKSPACE", "workspace"))


class WorkspaceInstance(dg.DagsterInstance):
    """Gives ``dagster dev`` the workspace's history, in place of a temporary one."""

    @classmethod
    def config_schema(cls) -> dict[str, Any]:
        """The settings that this class adds to ``dagster.yaml``: none."""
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


def mend_run_logs(workspace: Workspace, instance: dg.DagsterInstance) -> None:
    """Give each run whose log is damaged an empty one, so that its page still opens."""
    for fault in filter(None, map(damage_to_database, run_logs(workspace.root))):
        set_aside(fault.path)
        instance.get_records_for_run(fault.path.name.removesuffix(".db"), limit=1)
        log.warning(
            "%s. That log of Dagster's is lost, but no result.", fault.within(workspace.root)
        )


def _settings(workspace: Workspace) -> dict[str, Any]:
    """The content of ``dagster.yaml``: the package's, then the cluster's, then the user's own."""
    settings = yaml.safe_load(resource("dagster.yaml").read_text(encoding="utf-8"))
    del settings["instance_class"]
    settings["concurrency"]["pools"]["default_limit"] = local_slots(workspace.config)
    if cluster := workspace.config.cluster:
        require_cluster_extra()
        url = cluster.database.replace("postgresql://", "postgresql+psycopg2://", 1)
        settings["storage"] = {"postgres": {"postgres_url": url}}
    own = workspace.root / "dagster.yaml"
    try:
        users = (yaml.safe_load(own.read_bytes()) if own.exists() else None) or {}
    except yaml.YAMLError as error:
        raise InputError(f"{own} is not a YAML mapping: {error}") from error
    if not isinstance(users, dict):
        raise InputError(f"{own} is not a YAML mapping of keys to values.")
    if "storage" in users:  # Its one key names a kind of database, so two cannot be merged.
        settings.pop("storage", None)
    return _merged(settings, users)


def _merged(ours: dict[str, Any], users: dict[str, Any]) -> dict[str, Any]:
    """Lay one mapping over another, key by key at every depth. An empty key changes nothing."""
    merged = dict(ours)
    for key, value in users.items():
        if isinstance(value, dict) and isinstance(ours.get(key), dict):
            merged[key] = _merged(ours[key], value)
        elif value is not None:
            merged[key] = value
    return merged


def require_cluster_extra() -> None:
    """Raise an error that says how to install Celery and PostgreSQL support, if it is missing."""
    try:
        import dagster_celery  # noqa: F401
        import dagster_postgres  # noqa: F401
    except ImportError as error:
        raise BtmError(
            "btm.toml has a [cluster] table, which needs the extra: in the source folder, "
            'run pip install ".[cluster]".'
        ) from error
