import logging
import os
import shutil

import pandas as pd
import pytest
import xarray as xr
from mlflow.exceptions import MlflowException

from btm_pipeline.tracking.runs import DIAGNOSTICS
from btm_pipeline.tracking.store import Store
from btm_pipeline.workspace import Workspace
from tests.pipeline.workspaces import (
    btm,
    load_model,
    mlflow_client,
    mlflow_runs,
    posteriors,
    table,
)

ASKED = pd.DataFrame({"area": ["Land B", "Land A"], "year": [2033, 2008]})
QUANTILES = ["mean", "q025", "q10", "q25", "q50", "q75", "q90", "q975"]


def test_each_fit_is_one_comparable_run(first_year, tmp_path):
    client = mlflow_client(first_year)
    held_out, full = mlflow_runs(client)
    assert held_out.info.run_name == "spline-d2-k2 at 2008 (births.csv, to 2013)"
    assert held_out.data.params.keys() == full.data.params.keys()
    assert {
        "spec",
        "cutoff",
        "sampler.seed",
        "data_hash",
        "code_version",
    } <= full.data.params.keys()
    assert held_out.data.params["data_hash"] != full.data.params["data_hash"]

    diagnostics = table(first_year, "export", "births", "diagnostics").set_index("cutoff")
    total = table(first_year, "export", "births", "validation").set_index("region").loc["all"]
    assert full.data.metrics["max_rhat"] == pytest.approx(diagnostics.loc["full", "max_rhat"])
    assert held_out.data.metrics["interval_score"] == pytest.approx(total["interval_score"])
    assert full.data.metrics.keys() & held_out.data.metrics.keys() == set(DIAGNOSTICS)
    assert [each.dataset.name for each in full.inputs.dataset_inputs] == ["births.csv"]

    posterior = client.download_artifacts(full.info.run_id, "posterior/posterior.nc", tmp_path)
    assert "tau" in xr.load_datatree(posterior, engine="h5netcdf")["posterior"]


def test_each_posterior_is_on_the_disk_once(first_year):
    files = list(first_year.rglob("posterior.nc"))
    assert any("model" in file.parts for file in files)
    assert len({file.stat().st_ino for file in files}) == len(posteriors(first_year))


def test_the_champion_predicts_what_is_exported(first_year):
    model = load_model(first_year, "births@champion")
    exported = ASKED.merge(table(first_year, "export", "births", "estimates"))
    pd.testing.assert_frame_equal(model.predict(ASKED)[QUANTILES], exported[QUANTILES], rtol=1e-6)
    assert model.metadata.get_input_schema().input_names() == ["area", "year"]
    assert (
        list(model.predict(model.input_example)) == model.metadata.get_output_schema().input_names()
    )


def test_the_model_answers_within_periods_and_beyond_its_horizon(first_year):
    model = load_model(first_year, "births@champion")
    answer = model.predict(pd.DataFrame({"area": "Land A", "year": [2030, 2034, 2035, 2080]}))
    assert answer["year"].tolist() == [2033, 2033, 2038, 2083]
    assert answer["q50"].iloc[3] < answer["q50"].iloc[0]


@pytest.mark.parametrize(
    ("area", "year", "message"),
    [("Atlantis", 2020, "'Atlantis'"), ("Land A", 1900, "start in 1963"), ("Land A", 9999, "2300")],
)
def test_the_model_refuses_what_it_does_not_know(first_year, area, year, message):
    with pytest.raises(MlflowException, match=message):
        load_model(first_year, "births/1").predict(pd.DataFrame({"area": [area], "year": [year]}))


def test_last_years_version_predicts_as_before(first_year, second_year):
    before = load_model(first_year, "births@champion").predict(ASKED)
    pd.testing.assert_frame_equal(load_model(second_year, "births/1").predict(ASKED), before)
    assert not load_model(second_year, "births@champion").predict(ASKED).equals(before)


def test_a_lost_store_is_filled_again_with_the_same_versions(updated):
    sampled = posteriors(updated)
    shutil.rmtree(updated / "mlflow")
    btm(updated, "run")
    client = mlflow_client(updated)
    assert client.get_registered_model("births").aliases == {"champion": 2}
    assert "2013" in client.get_model_version("births", "1").description
    assert posteriors(updated) == sampled


def test_a_server_that_is_down_costs_no_fit(workspace, monkeypatch, dead_end):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://user:secret@{dead_end}")
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    messages = btm(workspace, "run", "--spec", "spline-d2-k3", "--cutoff", "full", code=1).stderr
    assert f"MLflow at http://{dead_end} failed" in messages
    assert "secret" not in messages
    assert len(table(workspace, "export", "births", "estimates", "--spec", "spline-d2-k3"))


def test_mlflow_is_quiet_and_sends_nothing_whichever_module_imports_it(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "environ", {})
    logging.getLogger("mlflow").setLevel(logging.INFO)
    Store(Workspace(tmp_path))
    assert os.environ["MLFLOW_DISABLE_TELEMETRY"] == "true"
    assert logging.getLogger("mlflow").level == logging.WARNING
