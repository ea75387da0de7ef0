"""Lost and cut files. `tests/sweep` takes every file through every command and a run."""

import shutil

import pytest

from btm_pipeline.studies.changes import describe_changes
from btm_pipeline.workspace import Workspace
from tests.pipeline.damaging import (
    HARMS,
    READING,
    answers,
    assert_right_or_refused,
    assert_status_names,
    harm,
    one_of_each_kind,
    stored_files,
)
from tests.pipeline.workspaces import (
    btm,
    copy_with_links,
    dagster_instance,
    edit_config,
    load_model,
    mlflow_client,
    posteriors,
    table,
)

pytestmark = pytest.mark.system


@pytest.fixture
def root(two_versions, tmp_path):
    return copy_with_links(two_versions, tmp_path / "workspace")


@pytest.fixture(scope="module")
def right(two_versions):
    return answers(two_versions)


def folders_of(root, number):
    study = Workspace.open(root).study("births")
    version = study.registry().by_number(number)
    folders = study.posterior_folder(version), study.estimates_folder(version)
    return *folders, study.data_folder(version.data.key)


@pytest.mark.parametrize("how", HARMS)
def test_status_names_each_kind_of_file(root, how):
    Workspace.open(root)
    for name in one_of_each_kind(stored_files(root)):
        content = (root / name).read_bytes()
        harm(root / name, how)
        assert_status_names(root, name)
        (root / name).write_bytes(content)
    assert "amaged" not in btm(root, "status").output


def test_many_files_at_once_are_refused_and_then_rebuilt(root, right):
    (old_draws, old_estimates, old_data), (draws, estimates, data) = (
        folders_of(root, n) for n in (1, 2)
    )
    harm(draws / "posterior.nc", "deleted")
    harm(old_estimates / "estimates.parquet", "cut")
    harm(old_draws / "posterior.nc", "cut")
    harm(estimates / "transitions.parquet", "cut")
    harm(old_data / "observations.parquet", "cut")
    for pattern in (
        "studies/births/fits/*2013*/predictions-*/validation.parquet",
        "studies/births/data.json",
        "mlflow/artifacts/births/*/artifacts/model/MLmodel",
        "mlflow/logged/own/births/mirror.json",
        "dagster/history/runs/index.db",
        "dagster/history/runs/*-*.db",
    ):
        harm(next(root.glob(pattern)), "cut")
    assert_right_or_refused(root, right)
    harm(data / "exclusions.parquet", "cut")
    assert_right_or_refused(root, {READING[0]: right[READING[0]]})

    messages = btm(root, "run").stderr
    assert "posterior.nc is missing. It is restored from a true copy." in messages
    assert "has lost its" not in messages
    assert "amaged" not in btm(root, "status").output
    assert answers(root) == right
    for version in ("births/1", "births/2"):
        model = load_model(root, version)
        assert len(model.predict(model.input_example)) == 2


def test_a_posterior_with_no_copy_is_sampled_again_and_not_reused(root, right):
    for file in root.rglob("posterior.nc"):
        if file.samefile(kept := folders_of(root, 2)[0] / "posterior.nc") and file != kept:
            file.unlink()
    kept.unlink()
    assert "Sampled 1 fit(s) and reused 1." in btm(root, "run").stderr
    assert btm(root, *READING[8]).stdout == right[READING[8]]
    assert table(root, "export", "births", "versions")["version"].tolist() == [1, 2]


def test_a_versions_whole_folder_comes_back_from_mlflow(root, right):
    shutil.rmtree(folders_of(root, 2)[0].parent)
    assert "posterior is missing" in btm(root, "status").stderr
    assert "Sampled 0 fit(s)" in btm(root, "run").stderr
    assert btm(root, *READING[0]).stdout == right[READING[0]]


def test_what_cannot_be_rebuilt_is_named_and_kept(root, right):
    draws, _, data = folders_of(root, 1)
    edit_config(root, "horizon = 2040", "horizon = 2040\nread.last_year = 2050")
    harm(data / "observations.parquet", "cut")
    messages = btm(root, "run").stderr
    assert "version 1 has lost its observations" in messages
    assert str(data / "observations.parquet") in messages
    btm(root, "clean")
    assert draws.exists()
    assert btm(root, *READING[1]).stdout == right[READING[1]]


def test_a_lost_registry_brings_back_no_rejected_champion_and_costs_no_version(root, right):
    btm(root, "promote", "births", "--rollback")
    registry, first = root / "studies/births/registry.json", folders_of(root, 1)
    registry.unlink()
    btm(root, "clean")
    btm(root, "run")
    assert Workspace.open(root).champion("births").version == 1
    assert btm(root, *READING[0]).stdout == right[READING[1]]

    for copy in registry.parent.glob("*registry.json*"):
        copy.unlink()
    btm(root, "clean")
    assert "Both copies of registry.json were lost" in btm(root, "run").stderr
    assert Workspace.open(root).champion("births") is None
    btm(root, "promote", "births", 2)
    btm(root, "clean")
    assert all(folder.exists() for folder in first)


def test_damaged_databases_are_started_afresh(root):
    sampled = posteriors(root)
    harm(root / "mlflow/mlflow.db", "cut")
    harm(root / "dagster/history/runs.db", "deleted")
    shutil.rmtree(root / "dagster/schedules")
    messages = btm(root, "run").stderr
    assert "MLflow's history in it is lost" in messages
    assert "Dagster's history in it is lost" in messages
    assert mlflow_client(root).get_registered_model("births").aliases == {"champion": 2}
    assert "2013" in mlflow_client(root).get_model_version("births", "1").description
    assert posteriors(root) == sampled
    with dagster_instance(root) as instance:
        assert all(run.is_success for run in instance.get_runs())


def test_changes_from_a_damaged_version_are_unknown_and_not_zero(root):
    harm(folders_of(root, 1)[2] / "observations.parquet", "cut")
    opened = Workspace.open(root)
    tables = [opened.table("births", name) for name in ("changes", "observation_changes")]
    assert describe_changes(*tables) == "No two versions were compared."
