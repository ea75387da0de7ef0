"""Two things done in SQL on the workspace's own MLflow database, which its client cannot do."""

import sqlite3
from contextlib import closing

from btm_pipeline.keys import digest
from btm_pipeline.store.databases import rows_of
from btm_pipeline.store.relocation import mlflow_database
from btm_pipeline.store.study import Study

#: The stage of a deleted version. MLflow keeps its row, so as never to use its number again.
_DELETED = "Deleted_Internal"
_HOLDINGS = (
    "SELECT run_uuid, runs.lifecycle_stage, experiments.lifecycle_stage "
    "FROM runs JOIN experiments USING (experiment_id) WHERE experiments.name = ?",
    "SELECT version, current_stage, run_id FROM model_versions WHERE name = ?",
    "SELECT alias, version FROM registered_model_aliases WHERE name = ?",
)


def fingerprint(study: Study) -> str:
    """A key for the runs, versions and aliases of a study, had without importing MLflow."""
    database = mlflow_database(study.root)
    return digest([sorted(rows_of(database, query, study.name)) for query in _HOLDINGS])


def renumber(study: Study, assigned: int, wanted: int) -> bool:
    """Renumber a version from ``assigned`` to ``wanted``. False if a live one has that number."""
    with closing(sqlite3.connect(mlflow_database(study.root), timeout=60)) as database, database:
        row = "WHERE name = :name AND version = :wanted"
        names = {"name": study.name, "assigned": assigned, "wanted": wanted, "deleted": _DELETED}
        live = f"SELECT 1 FROM model_versions {row} AND current_stage != :deleted"
        if database.execute(live, names).fetchall():
            return False
        for table in ("model_version_tags", "model_versions"):
            database.execute(f"DELETE FROM {table} {row}", names)
            database.execute(
                f"UPDATE {table} SET version = :wanted WHERE name = :name AND version = :assigned",
                names,
            )
    return True
