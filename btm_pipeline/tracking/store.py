"""Where a workspace logs: its own SQLite database, or the server in ``MLFLOW_TRACKING_URI``.

Importing MLflow takes seconds, so that happens only when there is something new to log.
"""

from __future__ import annotations

import logging
import os
import re
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING
from urllib.parse import unquote

from btm_pipeline.errors import BtmError
from btm_pipeline.files import link_tree, locked, remove, remove_drafts, replacing
from btm_pipeline.keys import digest
from btm_pipeline.store.databases import migrate_databases, sqlite_url
from btm_pipeline.store.manifests import whole
from btm_pipeline.store.relocation import follow_move, mlflow_artifacts, mlflow_database
from btm_pipeline.store.study import Study
from btm_pipeline.tracking import links
from btm_pipeline.workspace import Workspace
from btm_pipeline.workspace.ports import local_address

if TYPE_CHECKING:
    from mlflow import MlflowClient

ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
    "MLFLOW_ENABLE_AI_GATEWAY": "false",
    "MLFLOW_LOGGING_LEVEL": "WARNING",
}


def page_url(address: str, page: str) -> str:
    """A page of MLflow's UI, with the menus for model training rather than for chatbots."""
    return f"{address}/#/{page}?workflowType=machine_learning"


class Store:
    """An MLflow tracking store and registry, and the workspace's notes on what it holds."""

    def __init__(self, workspace: Workspace) -> None:
        for name, value in ENVIRONMENT.items():
            os.environ.setdefault(name, value)
        # MLflow reads its level on import, which may have happened already.
        logging.getLogger("mlflow").setLevel(os.environ["MLFLOW_LOGGING_LEVEL"].upper())
        self.workspace = workspace
        database = mlflow_database(workspace.root)
        configured = os.environ.get("MLFLOW_TRACKING_URI", "")
        named = Path(unquote(configured.removeprefix("sqlite:///"))).resolve()
        self.is_own = not configured or named == database
        self.uri = sqlite_url(database) if self.is_own else configured
        self.is_server = self.uri.startswith(("http://", "https://"))

    @property
    def address(self) -> str:
        """Where a browser finds the MLflow UI, without any password."""
        if not self.is_server:
            return local_address(self.workspace, "mlflow")
        return _without_password(self.uri).rstrip("/")

    def notes(self, study: Study) -> Path:
        """The folder of notes on a study. Each store has its own, so a new one is filled afresh."""
        store = "own" if self.is_own else digest(self.address if self.is_server else self.uri)
        return self.workspace.root / "mlflow" / "logged" / store / study.name

    @cached_property
    def client(self) -> MlflowClient:
        """MLflow's client, to be used inside ``writing``. The first use imports MLflow."""
        return _mlflow().MlflowClient(self.uri, self.uri)

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Take turns with the workspace's other processes, and make MLflow's failures plain."""
        with locked(self.workspace.lock_file("tracking")):
            try:
                if self.is_own:
                    database = mlflow_database(self.workspace.root)
                    migrate_databases(database.parent, "mlflow", [database.name], _upgrade)
                    follow_move(self.workspace.root)
                yield
            except Exception as error:
                if type(error).__module__.partition(".")[0] not in ("mlflow", "sqlalchemy"):
                    raise
                where = f"at {self.address} " if self.is_server else ""
                cause = str(error).partition("\n")[0]
                raise BtmError(
                    f"MLflow {where}failed; the next run will log what is missing. "
                    + _without_password(cause)
                ) from error

    def server_options(self) -> list[str]:
        """The options with which ``mlflow server`` shows this store, which is made if need be."""
        with self.writing():
            self.client.search_experiments(max_results=1)
        return [
            f"--backend-store-uri={self.uri}",
            f"--default-artifact-root={mlflow_artifacts(self.workspace.root).as_uri()}",
            "--no-serve-artifacts",
            "--workers=1",
        ]

    def experiment(self, study: Study) -> str:
        """The id of the study's experiment, which is made or restored if need be."""
        experiment = self.client.get_experiment_by_name(study.name)
        if experiment is None:
            location = (mlflow_artifacts(study.root) / study.name).as_uri()
            return self.client.create_experiment(
                study.name,
                artifact_location=None if self.is_server else location,
                tags={
                    "mlflow.experimentKind": "custom_model_development",
                    links.DESCRIPTION: links.description(self.workspace, study.name),
                },
            )
        if experiment.lifecycle_stage == "deleted":
            self.client.restore_experiment(experiment.experiment_id)
        return experiment.experiment_id

    def renew_links(self) -> None:
        """Give the studies' experiments links to today's ports."""
        with self.writing():
            for name in self.workspace.config.studies:
                found = self.client.get_experiment_by_name(name)
                is_active = found is not None and found.lifecycle_stage == "active"
                if found and is_active and links.is_ours(found.tags.get(links.DESCRIPTION, "")):
                    text = links.description(self.workspace, name)
                    self.client.set_experiment_tag(found.experiment_id, links.DESCRIPTION, text)

    def forget(self, study: Study) -> None:
        """Delete a study's registered model and experiment, and free their name for another."""
        with self.writing():
            client = self.client
            if client.search_registered_models(f"name = '{study.name}'"):
                client.delete_registered_model(study.name)
            if client.get_experiment_by_name(study.name):
                experiment = self.experiment(study)  # MLflow renames only one that is not deleted.
                client.rename_experiment(experiment, f"{study.name} (deleted, {experiment})")
                client.delete_experiment(experiment)

    def log(self, run_id: str, metrics: dict, tags: dict, params: dict | None = None) -> None:
        """Give a run these metrics, tags and parameters, each by name, in one request."""
        client, now = self.client, int(time.time() * 1000)
        from mlflow.entities import Metric, Param, RunTag

        client.log_batch(
            run_id,
            [Metric(name, value, now, 0) for name, value in metrics.items()],
            [Param(name, value) for name, value in (params or {}).items()],
            [RunTag(name, value) for name, value in tags.items()],
        )

    def artifacts(self, study: Study, run_id: str) -> Path:
        """The folder of a run's artifacts in the workspace. A server keeps its own elsewhere."""
        return mlflow_artifacts(study.root) / study.name / run_id / "artifacts"

    def upload(self, study: Study, run_id: str, folder: Path, name: str) -> None:
        """Make a folder an artifact. In the workspace its files are linked, and take no room."""
        whole(folder)
        if not self.is_own:
            self.client.log_artifacts(run_id, str(folder), name)
            return
        target = self.artifacts(study, run_id) / name
        remove_drafts(target)
        with replacing(target) as draft:
            link_tree(folder, draft)
            remove(target)


def _mlflow() -> ModuleType:
    import mlflow.db

    logging.getLogger("alembic").setLevel(logging.WARNING)
    return mlflow


def _upgrade(folder: Path) -> None:
    """``mlflow db upgrade``, which also makes a new database."""
    from sqlalchemy import Connection, Engine, event

    def close_later(connection: Connection) -> None:
        cleanup.callback(connection.engine.dispose)

    with ExitStack() as cleanup:  # MLflow leaves the file open, and Windows could not delete it.
        event.listen(Engine, "engine_connect", close_later)
        cleanup.callback(event.remove, Engine, "engine_connect", close_later)
        _mlflow().db.upgrade.main([sqlite_url(folder / "mlflow.db")], standalone_mode=False)


def _without_password(text: str) -> str:
    return re.sub(r"//[^/\s]*@", "//", text)
