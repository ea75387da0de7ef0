"""`btm run` from the user's side."""

import subprocess
import sys

import duckdb
import pandas as pd
import pytest

from btm_pipeline.store.records import Partition
from btm_pipeline.store.registry import Registry
from btm_pipeline.workspace import Workspace
from tests.pipeline.workspaces import (
    AREAS,
    STUDY,
    btm,
    edit_config,
    fertility,
    mlflow_client,
    mlflow_runs,
    new_edition,
    posteriors,
    states,
    table,
    write_workspace,
)

K2, K3 = "spline-d2-k2", "spline-d2-k3"


def test_the_default_run_fits_the_default_spec_at_full_and_the_latest_cutoff(first_year):
    assert states(first_year) == {
        (K2, "2008"): "fitted",
        (K2, "full"): "fitted",
        (K3, "2008"): "not fitted",
        (K3, "full"): "not fitted",
    }
    assert Workspace.open(first_year).fitted("births") == [(K2, "2008"), (K2, "full")]


def test_a_second_run_samples_and_rewrites_nothing(workspace):
    edit_config(workspace, "report = false", "")
    index = workspace / "report" / "births" / "index.html"
    assert str(index) in btm(workspace, "run").stderr
    files = [workspace / "warehouse.duckdb", index]
    before = posteriors(workspace), [file.stat().st_mtime_ns for file in files]
    result = btm(workspace, "run")
    assert (posteriors(workspace), [file.stat().st_mtime_ns for file in files]) == before
    assert "Sampled 0 fit(s) and reused 2." in result.stderr
    assert len(result.stderr.splitlines()) < 13
    assert result.stdout == ""
    assert len(mlflow_runs(mlflow_client(workspace))) == 2


def test_the_warehouse_holds_what_is_exported(first_year):
    exported = table(first_year, "export", "births", "estimates")
    with duckdb.connect(first_year / "warehouse.duckdb", read_only=True) as database:
        stored = database.sql("FROM estimates WHERE study = 'births' AND NOT simulated").df()
        tags = database.execute("SELECT tags FROM duckdb_databases() WHERE NOT internal").fetchone()
    assert stored["q50"].tolist() == pytest.approx(exported["q50"].tolist())
    assert tags[0]["storage_version"].startswith("v1.0")


def test_a_spec_and_cutoff_need_not_be_listed(workspace):
    btm(workspace, "run", "--spec", "spline-d3-k2", "--cutoff", "latest-10")
    assert states(workspace)["spline-d3-k2", "2003"] == "fitted"
    scores = table(workspace, "export", "births", "validation", "--cutoff", 2003)
    assert set(scores["spec"]) == {"spline-d3-k2"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["birth"], "Did you mean births?"),
        (["--spec", "logistic"], "'logistic' is not a spec for tfr"),
        (["--cutoff", "soon"], "'soon' is not a cutoff"),
        (["--cutoff", "1900", "--cutoff", "2003"], "nothing to train on"),
        (["--cutoff", "2013"], "nothing to score"),
    ],
)
def test_an_impossible_request_fits_nothing(workspace, arguments, message):
    before = posteriors(workspace)
    assert message in btm(workspace, "run", *arguments, code=2).stderr
    assert posteriors(workspace) == before


def test_a_spec_is_fitted_only_by_the_studies_that_have_it(workspace):
    edit_config(
        workspace,
        "[studies.births]",
        '[studies.use]\nindicator="mcpr"\nsource="none.csv"\n[studies.births]',
    )
    result = btm(workspace, "run", "--spec", "double-logistic", "--cutoff", "1900", code=2)
    assert "use: left out double-logistic" in result.stderr
    assert "none.csv" not in result.stderr


def test_a_broken_study_does_not_stop_another(workspace):
    (workspace / "empty.csv").write_text("")
    edit_config(
        workspace,
        "[studies.births]",
        '[studies.bad-one]\nindicator="tfr"\nsource="empty.csv"\n[studies.births]',
    )
    messages = btm(workspace, "run", code=2).stderr
    assert "Error: bad-one: empty.csv" in messages
    assert "births: the champion is version 1" in messages
    assert "Traceback" not in messages


def test_a_failed_partition_does_not_stop_the_others(workspace):
    grid = Workspace.open(workspace).grid("births")
    blocked = grid.study.fit_folder(grid.result(Partition(K3, "2008")))
    blocked.write_text("a file, where the fit's folder should go")

    assert f"births: {K3} at 2008: " in btm(workspace, "run", "--all", code=1).stderr
    assert states(workspace)[K3, "2008"] == "failed"
    assert states(workspace)[K3, "full"] == "fitted"
    challenger = mlflow_client(workspace).get_model_version_by_alias("births", "challenger")
    assert challenger.tags["reason"] == "It has no converged fit at 2008 to be compared on."

    blocked.unlink()
    assert "Sampled 1 fit(s) and reused 3." in btm(workspace, "run", "--all").stderr
    assert set(states(workspace).values()) == {"fitted"}


def test_a_fit_that_does_not_converge_is_never_promoted(workspace):
    edit_config(workspace, "draws = 400", "draws = 20\nattempts = 1")
    assert "did NOT converge" in btm(workspace, "run", "--cutoff", "full").stderr
    assert table(workspace, "export", "births", "versions")["version"].tolist() == [1]
    assert "earlier data or settings" in btm(workspace, "export", "births", "estimates").stderr
    asked = btm(workspace, "export", "births", "estimates", "--spec", K2)
    assert "did not converge" in asked.stderr
    assert "not registered" in btm(workspace, "promote", "births", "--spec", K2, code=2).stderr

    Registry().write(workspace / "studies" / "births" / "registry.json")
    assert "no champion" in btm(workspace, "export", "births", "estimates", code=2).stderr


def test_a_study_with_no_usable_cutoff_ends_with_an_unvalidated_champion(workspace):
    config = STUDY.replace("births]", "other]").replace('["latest-5"]', "[1900]")
    write_workspace(workspace, config.replace(f'spec = "{K2}"', 'spec = "stack"'))
    messages = btm(workspace, "run").stderr
    assert "skipped a cutoff" in messages
    assert "NOT validated" in messages
    assert set(table(workspace, "export", "other", "estimates")["area"]) == set(AREAS)
    assert table(workspace, "export", "other", "validation").empty


def test_a_refused_first_candidate_is_still_exported_with_a_warning(workspace):
    Registry().write(workspace / "studies" / "births" / "registry.json")
    rule = "horizon = 2040\npromotion = {coverage = [0.0, 0.01], min_held_out = 1}"
    edit_config(workspace, "horizon = 2040", rule)
    assert "outside 0 to 0.01" in btm(workspace, "run").stderr
    assert mlflow_client(workspace).get_registered_model("births").aliases == {"challenger": 1}
    exported = btm(workspace, "export", "births", "estimates")
    assert "has no champion" in exported.stderr
    assert exported.stdout.startswith("area_code,area,year,mean")


@pytest.mark.parametrize("change", ["file", "sampler", "read"])
def test_a_stale_fit_is_not_served_as_current(workspace, change):
    if change == "file":
        new_edition(workspace)
    else:
        setting = {"sampler": "sampler = {seed = 2}", "read": "read = {first_year = 1970}"}[change]
        edit_config(workspace, "horizon = 2040", f"horizon = 2040\n{setting}")
    assert states(workspace)[K2, "full"] == "stale"
    assert "stale" in btm(workspace, "export", "births", "estimates", "--spec", K2, code=2).stderr
    assert "earlier data or settings" in btm(workspace, "export", "births", "estimates").stderr
    assert table(workspace, "export", "births", "validation").empty


def test_a_revised_held_out_value_is_scored_again_without_sampling(workspace):
    revised = fertility()
    revised.loc[revised["year"] == 2013, "value"] -= 0.3
    new_edition(workspace, revised.sample(frac=1, random_state=1))
    assert "Sampled 0 fit(s)" in btm(workspace, "run", "--cutoff", 2008).stderr
    values = table(workspace, "export", "births", "predictions")["value"]
    assert values.tolist() == pytest.approx(revised.loc[revised["year"] == 2013, "value"].tolist())
    total = table(workspace, "export", "births", "validation").set_index("region").loc["all"]
    logged = mlflow_runs(mlflow_client(workspace))[0].data.metrics
    assert logged["med_error"] == pytest.approx(total["med_error"])


def test_a_later_horizon_extends_the_champion_without_sampling(workspace):
    edit_config(workspace, "horizon = 2040", "horizon = 2060")
    assert "Sampled 0 fit(s)" in btm(workspace, "run", "--cutoff", "full").stderr
    assert table(workspace, "export", "births", "estimates")["year"].max() == 2058


def test_the_stack_follows_its_members_and_rolling_scores_stand_apart(workspace):
    btm(workspace, "run", "--spec", "stack")
    assert states(workspace)[K3, "full"] == states(workspace)["stack", "full"] == "fitted"
    weights = table(workspace, "export", "births", "stack_weights", "--cutoff", "full")
    assert weights["weight"].sum() == pytest.approx(1)
    promotion = table(workspace, "export", "births", "promotion").set_index("spec")
    assert promotion["interval_score"].notna().to_dict() == {K2: True, K3: True, "stack": True}
    estimates = table(workspace, "export", "births", "estimates", "--spec", "stack")
    assert set(estimates["area"]) == set(AREAS)

    btm(workspace, "run", "--spec", K2, "--cutoff", "rolling-2008")
    assert set(table(workspace, "export", "births", "validation")["cutoff"]) == {"2008"}
    rolling = table(workspace, "export", "births", "rolling_validation", "--cutoff", 2008)
    assert set(rolling["cutoff"]) == {"rolling-2008"}


def test_tables_are_written_in_the_format_that_the_name_asks_for(first_year, tmp_path):
    printed = table(first_year, "export", "births", "estimates")
    readers = {"csv": pd.read_csv, "parquet": pd.read_parquet, "xlsx": pd.read_excel}
    for suffix, read in readers.items():
        btm(first_year, "export", "births", "estimates", "--output", tmp_path / f"t.{suffix}")
        assert read(tmp_path / f"t.{suffix}")["q50"].tolist() == pytest.approx(
            printed["q50"].tolist()
        )
    btm(first_year, "export", "births", "estimates", "--output", tmp_path / "t.doc", code=2)
    assert (
        "Did you mean estimates?" in btm(first_year, "export", "births", "estimate", code=2).stderr
    )


@pytest.mark.parametrize("command", [["status"], ["export", "births", "estimates"]])
def test_reading_results_imports_nothing_that_only_a_run_needs(first_year, command):
    python = [sys.executable, "-X", "importtime", "-m", "btm_pipeline.cli"]
    ran = subprocess.run(
        [*python, *command, "--workspace", first_year], capture_output=True, text=True, check=True
    )
    imported = {line.rpartition("|")[2].strip() for line in ran.stderr.splitlines()}
    assert "pandas" in imported
    slow = {"arviz_stats", "dagster", "duckdb", "matplotlib", "mlflow", "scipy.stats"}
    assert not imported & slow
