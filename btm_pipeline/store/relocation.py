"""MLflow stores absolute paths. Mend them in its database after a workspace has been moved."""

import logging
import sqlite3
from contextlib import closing
from pathlib import Path

from btm_pipeline.store.databases import rows_of

log = logging.getLogger(__name__)

PATH_COLUMNS = (
    ("experiments", "artifact_location"),
    ("runs", "artifact_uri"),
    ("logged_models", "artifact_location"),
    ("model_versions", "source"),
    ("model_versions", "storage_location"),
)


def mlflow_database(root: Path) -> Path:
    """The SQLite file of the workspace's own MLflow."""
    return root / "mlflow" / "mlflow.db"


def mlflow_artifacts(root: Path) -> Path:
    """The folder in which the workspace's own MLflow keeps its artifacts."""
    return root / "mlflow" / "artifacts"


def follow_move(root: Path) -> None:
    """Point the database at this workspace's artifacts, if its experiments point elsewhere."""
    database, here = mlflow_database(root), mlflow_artifacts(root).as_uri()
    experiments = rows_of(database, "SELECT name, artifact_location FROM experiments")
    places = {
        location.removesuffix(f"/{name}")
        for name, location in experiments
        if str(location).startswith("file:") and location.endswith(f"/mlflow/artifacts/{name}")
    }
    try:
        for was in places - {here}:
            _rewrite(database, f"{was}/", f"{here}/")
    except sqlite3.Error as error:  # A read-only copy can still be exported from.
        log.warning("MLflow's paths could not be updated after a move: %s", error)


def _rewrite(database: Path, old: str, new: str) -> None:
    with closing(sqlite3.connect(database, timeout=60)) as connection, connection:
        for table, column in PATH_COLUMNS:
            connection.execute(
                f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) "
                f"WHERE substr({column} || '/', 1, length(:old)) = :old",
                {"old": old, "new": new},
            )
