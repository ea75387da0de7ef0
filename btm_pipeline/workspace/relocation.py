"""MLflow stores absolute paths. Mend them in its database after a workspace has been moved."""

import logging
import sqlite3
from contextlib import closing
from pathlib import Path

from btm_pipeline.workspace.files import locked, write_text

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
    """The folder of its artifacts."""
    return root / "mlflow" / "artifacts"


def follow_move(root: Path) -> None:
    """Point the database at this workspace's artifacts, if it points elsewhere."""
    note, here = root / "mlflow" / "location.txt", mlflow_artifacts(root).as_uri()
    if not mlflow_database(root).exists() or _noted(note) == here:
        return
    try:
        with locked(root / "locks" / "location.lock"):
            if was := _noted(note):
                _rewrite(mlflow_database(root), f"{was}/", f"{here}/")
            write_text(note, here)
    except (OSError, sqlite3.Error) as error:  # A read-only copy can still be exported from.
        log.warning("MLflow's paths could not be updated after a move: %s", error)


def _noted(note: Path) -> str | None:
    return note.read_text(encoding="utf-8") if note.exists() else None


def _rewrite(database: Path, old: str, new: str) -> None:
    with closing(sqlite3.connect(database, timeout=60)) as connection, connection:
        for table, column in PATH_COLUMNS:
            connection.execute(
                f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) "
                f"WHERE substr({column} || '/', 1, length(:old)) = :old",
                {"old": old, "new": new},
            )
