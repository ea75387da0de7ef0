"""What is deleted or moved in MLflow's UI is put back by the next run."""

import pandas as pd
import pytest

from tests.pipeline.workspaces import btm, load_model, mlflow_client, mlflow_runs, table

pytestmark = pytest.mark.system

ASKED = pd.DataFrame({"area": ["Land A"], "year": [2028]})


def assert_whole(root, second_year):
    client = mlflow_client(root)
    assert client.get_registered_model("births").aliases == {"champion": 2}
    assert table(root, "export", "births", "versions")["version"].tolist() == [1, 2]
    for version in ("births/1", "births/2"):
        now, then = (load_model(each, version).predict(ASKED) for each in (root, second_year))
        pd.testing.assert_frame_equal(now, then)


def test_deleted_runs_and_a_deleted_version(updated, second_year):
    client = mlflow_client(updated)
    for run in mlflow_runs(client):
        client.delete_run(run.info.run_id)
    client.delete_model_version("births", "1")
    messages = btm(updated, "run", "--spec", "spline-d2-k3", "--cutoff", "full").stderr
    assert "was deleted in MLflow, and is restored" in messages
    assert "version 1 is gone from MLflow" in messages
    assert len(mlflow_runs(client)) == 4  # All but that of last year's cutoff, and the new one.
    assert sorted(each.version for each in client.search_model_versions()) == [1, 2, 3]
    assert (
        load_model(updated, "births/1")
        .predict(ASKED)
        .equals(load_model(second_year, "births/1").predict(ASKED))
    )


def test_a_deleted_model_and_experiment(updated, second_year):
    client = mlflow_client(updated)
    client.delete_registered_model("births")
    client.delete_experiment(client.get_experiment_by_name("births").experiment_id)
    btm(updated, "run")
    assert_whole(updated, second_year)
    assert "Warning" not in btm(updated, "run").stderr


def test_an_alias_moved_by_hand(updated):
    client = mlflow_client(updated)
    client.set_registered_model_alias("births", "champion", "1")
    assert "`champion` was moved to version 1 in MLflow by hand" in btm(updated, "run").stderr
    assert client.get_registered_model("births").aliases == {"champion": 2}
