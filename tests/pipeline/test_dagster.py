"""What Dagster is told: the graph, the metadata, the checks, the schedule and the sensor."""

from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

import dagster as dg
import pandas as pd
import pytest

from btm_pipeline.config import parse_config
from btm_pipeline.defs import automation, instance
from btm_pipeline.defs.data_assets import implausible_rows, unaccounted_rows
from btm_pipeline.defs.definitions import build_definitions
from btm_pipeline.studies.ingest import read_source
from btm_pipeline.workspace import Workspace
from tests.pipeline.workspaces import (
    AREAS,
    STUDY,
    btm,
    dagster_instance,
    edit_config,
    mlflow_client,
    mlflow_runs,
    new_edition,
    posteriors,
    write_workspace,
)

TABLE_ASSETS = (
    *("raw_table", "observations", "exclusions", "areas", "estimates"),
    *("validation", "versions", "champion", "changes"),
)


def definitions(root):
    return build_definitions(Workspace.open(root))


def test_the_asset_graph(tmp_path):
    config = '[studies.use]\nindicator = "mcpr"\nsource = "un2024"\nweights = "women.csv"'
    graph = definitions(write_workspace(tmp_path, config)).resolve_asset_graph()
    parents = {
        node.key.path[-1]: {key.path[-1] for key in node.parent_keys} for node in graph.asset_nodes
    }
    inputs = {"fit_inputs", "publish_inputs"}
    fits = {*inputs, "fit", "stack"}
    tables = {
        *inputs,
        *("observations", "exclusions", "areas", "fit", "stack", "estimates", "predictions"),
        *("validation", "versions", "champion", "changes", "aggregates", "published", "review"),
    }
    assert parents == {
        "data_inputs": set(),
        "source": {"data_inputs"},
        "area_table": {"data_inputs"},
        "raw_table": {"data_inputs", "source", "area_table"},
        "observations": {"data_inputs", "raw_table"},
        "exclusions": {"data_inputs", "raw_table"},
        "areas": {"data_inputs", "raw_table"},
        "fit_inputs": set(),
        "publish_inputs": set(),
        "fit": {"fit_inputs", "observations"},
        "estimates": {"fit_inputs", "observations", "fit"},
        "predictions": {"fit_inputs", "observations", "fit"},
        "mlflow_run": {"observations", "fit", "estimates", "predictions"},
        "stack": {"fit_inputs", "observations", "fit", "predictions"},
        "validation": {*fits, "predictions"},
        "versions": {*fits, "estimates", "mlflow_run", "weights"},
        "champion": {*fits, "predictions", "validation", "versions"},
        "changes": {*inputs, "champion", "versions"},
        "weights": {"publish_inputs"},
        "aggregates": {*inputs, "areas", "champion", "weights"},
        "published": {*inputs, "champion", "aggregates"},
        "review": {*inputs, "champion", "aggregates", "published"},
        "report": tables,
        "warehouse": tables,
    }
    assert all(node.description for node in graph.asset_nodes)

    def read_by_stack(cutoff):
        found = graph.get_parent_partition_keys_for_child(
            f"stack@{cutoff}", dg.AssetKey(["use", "fit"]), dg.AssetKey(["use", "stack"])
        )
        return set(found.partitions_subset.get_partition_keys())

    cutoffs = ["latest-10", "latest-5", "full"]
    for count, cutoff in enumerate(cutoffs, start=1):
        members = {
            f"{family}-d2-k5@{c}" for c in cutoffs[:count] for family in ("spline", "robust")
        }
        assert read_by_stack(cutoff) == members


def test_the_partitions_are_the_grid_and_what_its_stack_reads(tmp_path):
    specs = '"spline-d2-k3", "double-logistic"]\ncandidates = ["spline-d2-k3"]'
    root = write_workspace(tmp_path, STUDY.replace('"spline-d2-k3"]', specs))

    def keys():
        return definitions(root).resolve_job_def("fit_births").partitions_def.get_partition_keys()

    assert len(keys()) == 5
    assert "double-logistic@full" not in keys()
    edit_config(root, specs, '"stack", "double-logistic"]\ncandidates = ["stack"]')
    assert "double-logistic@full" in keys()


def test_a_cutoff_that_cannot_split_the_data_does_not_hold_up_a_backfill(workspace):
    edit_config(workspace, '["latest-5"]', "[1900]")
    edit_config(workspace, '"spline-d2-k3"]', '"spline-d2-k3", "stack"]')
    found, before = definitions(workspace), posteriors(workspace)
    # The keys are spelt as the first releases spelt them.
    for job, key, count in [("fit", "1900|spline-d2-k2", 4), ("stack", "full|stack", 1)]:
        run = found.resolve_job_def(f"{job}_births").execute_in_process(partition_key=key)
        events = run.get_asset_materialization_events()
        assert ["skipped" in event.materialization.metadata for event in events] == [True] * count
    assert posteriors(workspace) == before


def test_a_run_is_recorded_stage_by_stage_with_its_metadata(first_year):
    with dagster_instance(first_year) as opened:
        runs = opened.get_runs(ascending=True)

        def latest(asset):
            event = opened.get_latest_materialization_event(dg.AssetKey(["births", asset]))
            return event.asset_materialization.metadata

        observations, fit, link = latest("observations"), latest("fit"), latest("mlflow_run")
        estimates = latest("estimates")
        tables = [latest(name) for name in TABLE_ASSETS]
        partitions = opened.get_materialized_partitions(dg.AssetKey(["births", "fit"]))
    stages = ["read_births", "fit_births", "fit_births", "publish_births", "build_warehouse"]
    assert [run.job_name for run in runs] == stages
    assert all(run.is_success for run in runs)
    assert partitions == {"spline-d2-k2@latest-5", "spline-d2-k2@full"}
    assert observations["dagster/row_count"].value == 11 * len(AREAS)
    assert observations["dagster/column_schema"].value.columns[1].name == "area"
    assert (fit["converged"].value, fit["cutoff"].value) == (True, "full")
    for metadata in tables:
        assert metadata["dagster/row_count"].value >= 0
        assert metadata["dagster/column_schema"].value.columns
    assert any(name.startswith("figure") for name in estimates)
    full = mlflow_runs(mlflow_client(first_year))[1]
    assert f"/runs/{full.info.run_id}?" in link["MLflow run"].value
    assert mlflow_client(first_year).list_artifacts(full.info.run_id, "figures")


def test_the_data_checks_find_lost_and_impossible_rows(first_year):
    study = Workspace.open(first_year).study("births")
    raw, dataset = read_source(study)[1].frame, study.dataset
    assert unaccounted_rows(raw, dataset, "tfr").empty
    assert implausible_rows(raw, dataset, "tfr").empty
    lost = dataset.observations.loc[0, "row"]
    dataset.observations.loc[1, "value"] = -1
    dataset = replace(dataset, observations=dataset.observations.drop(index=0))
    assert unaccounted_rows(raw, dataset, "tfr")["row"].tolist() == [lost]
    assert implausible_rows(raw, dataset, "tfr").index.tolist() == [1]


def test_a_failed_check_lists_the_rows_at_fault(workspace):
    study = Workspace.open(workspace).study("births")
    file = study.data_folder(study.data.key) / "observations.parquet"
    rows = pd.read_parquet(file)
    rows.loc[3, "value"] = -1
    rows.to_parquet(file)
    (file.parent / ".files.json").unlink()  # or the change would be seen as damage, and undone
    job = definitions(workspace).resolve_job_def("read_births")
    checks = job.execute_in_process(raise_on_error=False).get_asset_check_evaluations()
    (failed,) = (check for check in checks if not check.passed)
    (listed,) = failed.metadata["first rows"].records
    assert (listed.data["area"], listed.data["row"]) == ("Land A", str(rows.loc[3, "row"]))


def test_the_schedule_follows_the_settings(tmp_path):
    when = '[schedule]\ncron = "30 4 15 7 *"\ntimezone = "Africa/Nairobi"\nall = true\n'
    found = definitions(write_workspace(tmp_path, STUDY + when))
    schedule = found.resolve_schedule_def("annual_refresh")
    assert (schedule.cron_schedule, schedule.execution_timezone) == (
        "30 4 15 7 *",
        "Africa/Nairobi",
    )
    assert schedule.default_status == dg.DefaultScheduleStatus.RUNNING
    tick = datetime(2031, 7, 15, 4, 30, tzinfo=ZoneInfo("Africa/Nairobi"))
    (request,) = schedule.evaluate_tick(
        dg.build_schedule_context(scheduled_execution_time=tick)
    ).run_requests
    assert request.run_key == "2031-07-15T04:30:00+03:00"
    assert request.run_config["ops"]["run_chain"]["config"] == {"studies": [], "whole_grid": True}


def test_a_bad_cron_stops_the_ui_before_it_starts(tmp_path):
    write_workspace(tmp_path, STUDY + '[schedule]\ncron = "0 25 1 1 *"')
    assert "schedule.cron = '0 25 1 1 *'" in btm(tmp_path, "ui", "--only", "daemon", code=2).stderr


def test_the_sensor_waits_for_a_changed_file_to_settle(workspace, monkeypatch):
    sensor = definitions(workspace).resolve_sensor_def("source_files")

    def keys():
        return [each.run_key for each in sensor() if isinstance(each, dg.RunRequest)]

    monkeypatch.setattr(automation, "SETTLE_SECONDS", 0)
    (workspace / "births.csv").touch()
    assert keys() == []
    new_edition(workspace)
    first = keys()
    assert len(first) == 1
    assert keys() == first

    (workspace / "births.csv").rename(workspace / "next.csv")
    edit_config(workspace, "births.csv", "next.csv")
    assert keys() not in ([], first)
    monkeypatch.setattr(automation, "SETTLE_SECONDS", 3600)
    assert keys() == []


@pytest.mark.parametrize(
    ("cores", "settings", "slots"),
    [
        (1, "", 1),
        (2, "", 1),
        (16, "", 8),
        (16, "[sampler]\nchains = 6", 2),
        (4, "[sampler]\ncores = 1", 4),
        (16, "parallel_fits = 3", 3),
    ],
)
def test_fits_at_once_respect_the_cores(monkeypatch, cores, settings, slots):
    monkeypatch.setattr(instance.joblib, "cpu_count", lambda: cores)
    assert instance.local_slots(parse_config(settings)) == slots


def test_the_users_dagster_settings_are_laid_over_the_shipped_ones(workspace):
    (workspace / "dagster.yaml").write_text("run_retries: {enabled: true, max_retries: 4}")
    with dagster_instance(workspace) as opened:
        assert opened.run_retries_max_retries == 4
        assert not opened.telemetry_enabled
