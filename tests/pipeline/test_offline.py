"""A first run with no network, and the labels on simulated data."""

import duckdb
import pandas as pd
import pytest

from btm_pipeline.workspace import Workspace
from btm_pipeline.workspace.tables import FIT_TABLES, TABLES
from tests.pipeline.workspaces import btm, edit_config, mlflow_client, mlflow_runs, table

SPEC = "spline-d2-k2"
ROUGH = "[sampler]\nwarmup = 20\ndraws = 10\nattempts = 1"


@pytest.mark.parametrize("initialised", [False, True])
def test_a_first_run_falls_back_on_installed_and_simulated_data(tmp_path, initialised):
    if initialised:
        btm(tmp_path, "init")
    messages = btm(tmp_path, "run", "no-such-study", code=2).stderr
    assert "cannot be downloaded" in messages
    assert "To switch to real surveys" in messages
    studies = Workspace.open(tmp_path).config.studies
    assert {name: study.source for name, study in studies.items()} == {
        "tfr": "wpp2022",
        "mcpr_simulated": "simulated",
    }


def test_settings_that_someone_chose_are_never_replaced(tmp_path):
    btm(tmp_path, "init", "--paper")
    before = (tmp_path / "btm.toml").read_text()
    assert "--data" in btm(tmp_path, "run", "tfr", code=1).stderr
    assert (tmp_path / "btm.toml").read_text() == before


def test_simulated_data_is_labelled_in_every_table_and_run(tmp_path):
    study = "mcpr_simulated"
    btm(tmp_path, "init", "--offline")
    edit_config(tmp_path, "[sampler]", ROUGH)
    assert "SIMULATED" in btm(tmp_path, "run", study, "--spec", SPEC, "--cutoff", "full").stderr
    (run,) = mlflow_runs(mlflow_client(tmp_path), study)
    assert run.data.tags["simulated"] == "true"
    assert "simulated" in run.info.run_name
    with duckdb.connect(tmp_path / "warehouse.duckdb", read_only=True) as warehouse:
        assert warehouse.sql("SELECT DISTINCT simulated FROM all_estimates").fetchall() == [(True,)]

    areas = table(tmp_path, "export", study, "areas")["area"].tolist()
    pd.DataFrame({"area": areas[1:], "year": 2020.5, "value": 1000}).to_csv(tmp_path / "women.csv")
    weights = f'weights = "women.csv"\ngroups.Pair = ["{areas[1]}", "{areas[2]}"]'
    edit_config(tmp_path, f"\n[studies.{study}]", f"\n[studies.{study}]\n{weights}")
    exported = btm(tmp_path, "export", study, "aggregates", "--spec", SPEC)
    assert f"in no aggregate: {areas[0]}" in exported.stderr
    assert ",Pair," in exported.stdout

    for name in TABLES:
        rows = table(tmp_path, "export", study, name, *["--spec", SPEC] * (name in FIT_TABLES))
        assert rows["simulated"].all(), name
