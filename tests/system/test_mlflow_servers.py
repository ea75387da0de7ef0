"""The registered model from other processes, and a team's own MLflow server."""

import json
import os
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest
import requests
from mlflow import MlflowClient

from btm_pipeline.tracking.store import ENVIRONMENT
from tests.pipeline.workspaces import btm, mlflow_runs, posteriors, table
from tests.system.processes import PATIENCE, free_port, listening, started

pytestmark = pytest.mark.system

MLFLOW = [sys.executable, "-m", "mlflow"]
ASKED = [{"area": "Land A", "year": 2028}]


def environment(**more):
    """`mlflow models serve` finds its server on PATH."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    return os.environ | ENVIRONMENT | {"PATH": path} | more


def exported_median(root):
    return pd.DataFrame(ASKED).merge(table(root, "export", "births", "estimates"))["q50"].item()


def test_the_champion_is_served_on_loopback(first_year, tmp_path):
    port, store = free_port(), f"sqlite:///{first_year}/mlflow/mlflow.db"
    command = [*MLFLOW, "models", "serve", "-m", "models:/births@champion"]
    command += ["--env-manager", "local", "--host", "127.0.0.1", "--port", port]
    variables = environment(MLFLOW_TRACKING_URI=store)
    with started(command, tmp_path / "serve.log", env=variables, cwd=tmp_path) as server:
        server.wait_until(lambda: listening(port), "it listens")

        def ask(rows):
            url = f"http://127.0.0.1:{port}/invocations"
            return requests.post(url, json={"dataframe_records": rows}, timeout=PATIENCE)

        answer, refusal = ask(ASKED), ask([{"area": "Atlantis", "year": 2028}])
        by_number = ask([{"area": 404, "year": 2028}])
    assert answer.json()["predictions"][0]["q50"] == pytest.approx(exported_median(first_year))
    assert refusal.status_code == 400
    assert "Atlantis" in refusal.text
    assert "no estimates for '404'" in by_number.text


def test_a_teams_server_gets_the_runs_and_serves_a_fresh_process(workspace, tmp_path, monkeypatch):
    port, sampled = free_port(), posteriors(workspace)
    address = f"http://127.0.0.1:{port}"
    command = [*MLFLOW, "server", "--host=127.0.0.1", f"--port={port}", "--workers=1"]
    command += [f"--backend-store-uri=sqlite:///{tmp_path}/team.db"]
    with started(command, tmp_path / "team.log", env=environment(), cwd=tmp_path) as server:
        server.wait_until(lambda: listening(port), "it listens")
        monkeypatch.setenv("MLFLOW_TRACKING_URI", address)
        btm(workspace, "run")
        assert posteriors(workspace) == sampled
        assert len(mlflow_runs(MlflowClient(address, address))) == 2

        median = exported_median(workspace)
        shutil.rmtree(workspace)
        colleague = f"""
import mlflow.pyfunc, pandas, sys
model = mlflow.pyfunc.load_model("models:/births@champion")
print(model.predict(pandas.DataFrame({ASKED})).to_json(orient="records"))
assert "btm_pipeline" not in sys.modules
"""
        with started([sys.executable, "-c", colleague], tmp_path / "out", env=environment()) as run:
            assert run.wait() == 0, run.output
    assert json.loads(run.output.splitlines()[-1])[0]["q50"] == pytest.approx(median)
