"""A new edition, and what a team does after it: diff, roll back, prune, move."""

import shutil

import pandas as pd

from btm_pipeline.workspace import Workspace
from tests.pipeline.workspaces import (
    AREAS,
    btm,
    dagster_instance,
    edit_config,
    load_model,
    mlflow_client,
    mlflow_runs,
    posteriors,
    states,
    table,
)

K2 = "spline-d2-k2"


def test_a_new_edition_moves_the_grid_and_the_champion(second_year):
    assert states(second_year)[K2, "2013"] == "fitted"
    champion = Workspace.open(second_year).champion("births")
    assert (champion.version, champion.previous) == (2, 1)
    assert mlflow_client(second_year).get_registered_model("births").aliases == {"champion": 2}


def test_an_earlier_version_keeps_its_data_and_estimates(first_year, second_year):
    for name in ("observations", "estimates"):
        then = btm(first_year, "export", "births", name).stdout
        assert btm(second_year, "export", "births", name, "--version", 1).stdout == then
        assert btm(second_year, "export", "births", name).stdout != then
    assert Workspace.open(second_year).fit("births", version=1).training["year"].max() == 2013


def test_diff_shows_the_new_observations_and_the_largest_moves(first_year, second_year):
    moves = table(second_year, "diff", "births")
    assert sorted(moves["area"]) == AREAS
    assert moves["move"].abs().is_monotonic_decreasing
    assert (moves["added"] == 1).all()
    listed = table(second_year, "diff", "births", 2, 1, "--observations")
    assert listed[["year", "change"]].drop_duplicates().to_numpy().tolist() == [[2018, "removed"]]
    assert "12 added, 0 removed" in btm(second_year, "diff", "births", "--top", 3).stderr
    assert "two champions" in btm(first_year, "diff", "births", code=2).stderr
    assert "no version 7" in btm(second_year, "diff", "births", 7, code=2).stderr


def test_a_rollback_reaches_every_output_and_outlasts_the_next_run(first_year, updated):
    btm(updated, "promote", "births", "--rollback", "--reason", "The 2018 values are in doubt")
    btm(updated, "run")
    exported = btm(updated, "export", "births", "estimates").stdout
    assert exported == btm(first_year, "export", "births", "estimates").stdout
    client = mlflow_client(updated)
    assert client.get_registered_model("births").aliases == {"champion": 1, "challenger": 2}
    assert "in doubt" in client.get_model_version("births", "1").tags["reason"]
    assert (
        "no earlier champion" in btm(first_year, "promote", "births", "--rollback", code=2).stderr
    )


def test_a_large_move_with_no_change_in_the_data_raises_a_warning(workspace):
    edit_config(workspace, "horizon = 2040", "horizon = 2040\npromotion = {large_move = 0.001}")
    btm(workspace, "run", "--spec", "spline-d2-k3", "--cutoff", "full")
    assert "no change in their data" in btm(workspace, "promote", "births", 2).stderr
    with dagster_instance(workspace) as instance:
        publish = next(run for run in instance.get_runs() if run.job_name == "publish_births")
        events = [entry.dagster_event for entry in instance.all_logs(publish.run_id)]
    checks = [
        e.event_specific_data
        for e in events
        if e and e.event_type_value == "ASSET_CHECK_EVALUATION"
    ]
    moved = next(check for check in checks if check.check_name == "no_unexplained_move")
    assert (moved.passed, moved.severity.value) == (False, "WARN")
    assert moved.metadata["offending rows"].value > 0


def test_clean_removes_old_fits_but_no_registered_or_current_one(updated):
    before = posteriors(updated)
    old_version = btm(updated, "export", "births", "observations", "--version", 1).stdout
    listed = btm(updated, "clean", "--dry-run").stdout
    assert posteriors(updated) == before

    assert btm(updated, "clean").stdout == listed
    assert [key.split("_")[1] for key in before.keys() - posteriors(updated).keys()] == ["2008"]
    assert len(list(updated.glob("mlflow/artifacts/*/*/artifacts/posterior"))) == 3
    assert len(mlflow_runs(mlflow_client(updated))) == 4
    assert (K2, "2008") not in states(updated)
    assert btm(updated, "export", "births", "observations", "--version", 1).stdout == old_version
    assert len(table(updated, "diff", "births")) == len(AREAS)
    assert btm(updated, "clean").stdout == ""
    assert "Sampled 0 fit(s)" in btm(updated, "run").stderr


def test_a_moved_workspace_runs_exports_and_loads_its_champion(workspace, tmp_path):
    asked = pd.DataFrame({"area": ["Land C"], "year": [2028]})
    exported = btm(workspace, "export", "births", "estimates").stdout
    predicted = load_model(workspace, "births@champion").predict(asked)
    moved = shutil.move(workspace, tmp_path / "l'année prochaine")

    assert btm(moved, "export", "births", "estimates").stdout == exported
    model = load_model(moved, "births@champion")
    pd.testing.assert_frame_equal(model.predict(asked), predicted)
    assert (
        "Sampled 1 fit(s) and reused 1."
        in btm(moved, "run", "--cutoff", 2003, "--cutoff", 2008).stderr
    )
    places = [run.info.artifact_uri for run in mlflow_runs(mlflow_client(moved))]
    assert all(place.startswith(moved.as_uri()) for place in places)
    assert not workspace.exists()


def test_a_source_that_has_gone_is_read_from_the_kept_copy(workspace):
    (workspace / "births.csv").unlink()
    assert "the workspace's copy is used" in btm(workspace, "run").stderr
