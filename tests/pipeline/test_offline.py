"""A first run with no network, and the labels on simulated data."""

import shutil
from dataclasses import replace

import duckdb
import pandas as pd
import pytest

from btm_pipeline.config.template import template
from btm_pipeline.contract import get_indicator
from btm_pipeline.data.source.editions import EDITIONS, PinnedFile
from btm_pipeline.data.source.locating import locate
from btm_pipeline.keys import checksum
from btm_pipeline.studies.ingest import keep_source
from btm_pipeline.studies.tables import FIT_TABLES, TABLES
from btm_pipeline.workspace import Workspace
from btm_pipeline.workspace.first_run import prepare
from tests.pipeline.workspaces import btm, edit_config, mlflow_client, mlflow_runs, table

SPEC = "spline-d2-k2"
ROUGH = "[sampler]\nwarmup = 20\ndraws = 10\nattempts = 1"


def sources(root):
    return {name: study.source for name, study in Workspace.open(root).config.studies.items()}


@pytest.fixture
def publish(monkeypatch, tmp_path_factory):
    """Give an edition an invented file, and return a folder that holds it."""

    def publish(edition):
        folder = tmp_path_factory.mktemp("published")
        (folder / "file.csv").write_text(edition)
        files = {"data": PinnedFile("file.csv", "file.csv", checksum(folder / "file.csv"))}
        monkeypatch.setitem(EDITIONS, edition, replace(EDITIONS[edition], files=files))
        return folder

    return publish


@pytest.mark.parametrize("initialised", [False, True])
def test_a_first_run_falls_back_on_installed_and_simulated_data(tmp_path, initialised):
    if initialised:
        btm(tmp_path, "init")
    messages = btm(tmp_path, "run", "--spec", "no-such-spec", code=2).stderr
    assert "The data of `mcpr` cannot be downloaded" in messages
    assert "`mcpr_simulated` stands in, with INVENTED data" in messages
    assert "The next run tries wpp2024 again" in messages
    assert sources(tmp_path).items() >= {"tfr": "wpp2022", "mcpr_simulated": "simulated"}.items()
    assert Workspace.open(tmp_path).study("tfr").config.weights == "wpp2022_weights"
    assert (tmp_path / "btm.toml").read_text() == template("newest")


def test_only_the_study_without_its_file_falls_back_and_only_until_it_has_it(tmp_path, publish):
    locate("wpp2024", base=tmp_path, cache=tmp_path / "sources", data_dirs=[publish("wpp2024")])
    to_run = prepare(Workspace(tmp_path))
    assert {"tfr", "mcpr_simulated"} <= set(to_run)
    assert "mcpr" not in to_run
    assert sources(tmp_path)["tfr"] == "wpp2024"
    assert prepare(Workspace(tmp_path)) == to_run
    assert prepare(Workspace(tmp_path), ("mcpr",)) == ("mcpr",)

    to_run = prepare(Workspace(tmp_path, [publish("un2024")]))
    assert "mcpr" in (to_run or sources(tmp_path))
    assert "mcpr_simulated" not in sources(tmp_path)


def test_a_study_that_was_read_from_its_stand_in_goes_back_to_its_source(tmp_path, publish):
    workspace = Workspace(tmp_path)
    prepare(workspace, ("tfr",))
    assert keep_source(workspace.study("tfr")).setting == "wpp2022"
    edit_config(tmp_path, "[sampler]", ROUGH)
    workspace = Workspace(tmp_path, [publish("wpp2024")])
    prepare(workspace, ("tfr",))
    assert keep_source(workspace.study("tfr")).setting == "wpp2024"

    shutil.rmtree(tmp_path / "sources")
    prepare(Workspace(tmp_path), ("tfr",))
    assert sources(tmp_path)["tfr"] == "wpp2024"


def test_a_study_with_no_stand_in_is_left_out(tmp_path, monkeypatch, caplog):
    monkeypatch.delitem(get_indicator("tfr").starters, "offline")
    assert "tfr" not in prepare(Workspace(tmp_path))
    assert "It is left out for now" in caplog.text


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
