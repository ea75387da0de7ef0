"""MLflow's and Dagster's databases: at awkward paths, and from other versions."""

import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pandas as pd
import pytest
import sqlalchemy
from alembic import command
from dagster._core.storage.runs.sqlite import sqlite_run_storage
from dagster._core.storage.sql import get_alembic_config, run_alembic_downgrade
from mlflow.store.db import utils
from mlflow.store.tracking.dbmodels.initial_models import Base

from tests.pipeline.workspaces import (
    btm,
    dagster_instance,
    edit_config,
    load_model,
    mlflow_client,
    write_workspace,
)

ASKED = pd.DataFrame({"area": ["Land A"], "year": [2020]})


def query(database, sql):
    with closing(sqlite3.connect(database)) as connection, connection:
        return connection.execute(sql).fetchall()


@pytest.mark.system
def test_any_path_works_and_nothing_is_written_outside_it(tmp_path, tmp_path_factory):
    def served(root):  # MLflow itself cannot open a model at such a path, but can copy it out.
        copy = str(tmp_path_factory.mktemp("model"))
        return load_model(root, "births@champion", dst_path=copy).predict(ASKED)

    root = write_workspace(tmp_path / "a%20b c?d #é年")
    edit_config(root, "report = false", "")
    btm(root, "run", "--cutoff", "full")
    assert list(tmp_path.iterdir()) == [root]
    before = served(root)
    count = "import dagster; print(len(dagster.DagsterInstance.get().get_runs()))"
    with pytest.MonkeyPatch.context() as patch, dagster_instance(root) as instance:
        patch.setenv("DAGSTER_HOME", str(root / "dagster"))
        seen = subprocess.run([sys.executable, "-c", count], capture_output=True, text=True)
        assert int(seen.stdout) == len(instance.get_runs()) > 0

    moved = shutil.move(root, tmp_path / "100%25 ?#")
    assert "Sampled 0 fit(s)" in btm(moved, "run", "--cutoff", "full").stderr
    assert served(moved).equals(before)
    assert list(tmp_path.iterdir()) == [moved]


def test_an_mlflow_database_of_an_older_schema_is_migrated(workspace):
    shutil.rmtree(workspace / "mlflow" / "logged")
    database = workspace / "mlflow" / "mlflow.db"
    database.unlink()
    engine = sqlalchemy.create_engine(f"sqlite:///{database}", poolclass=sqlalchemy.NullPool)
    Base.metadata.create_all(engine)
    command.upgrade(utils._get_alembic_config(str(engine.url)), "+30")
    query(database, "INSERT INTO experiments (name, lifecycle_stage) VALUES ('mine', 'active')")
    assert utils._get_schema_version(engine) != utils._get_latest_schema_revision()

    assert "Upgraded" in btm(workspace, "run").stderr
    assert mlflow_client(workspace).get_experiment_by_name("mine")
    assert len(load_model(workspace, "births@champion").predict(ASKED)) == 1


def test_a_dagster_database_of_an_older_schema_is_migrated(workspace):
    database = workspace / "dagster" / "history" / "runs.db"
    head, runs = (query(database, f"SELECT * FROM {t}") for t in ("alembic_version", "runs"))
    engine = sqlalchemy.create_engine(f"sqlite:///{database}", poolclass=sqlalchemy.NullPool)
    with engine.begin() as connection:
        config = get_alembic_config(sqlite_run_storage.__file__)
        run_alembic_downgrade(config, connection, "1aca709bba64")
    assert "job_name" not in str(query(database, "PRAGMA table_info(bulk_actions)"))

    with dagster_instance(workspace) as instance:
        assert len(instance.get_runs()) == len(runs)
    assert query(database, "SELECT * FROM alembic_version") == head
    assert "job_name" in str(query(database, "PRAGMA table_info(bulk_actions)"))


def test_a_database_from_a_later_version_is_left_as_it_is(workspace):
    database = workspace / "dagster" / "history" / "runs.db"
    query(database, "UPDATE alembic_version SET version_num = 'future'")
    before = database.read_bytes()
    assert "could not be upgraded" in btm(workspace, "run", code=1).stderr
    assert database.read_bytes() == before
