"""What an analyst meets in Dagster's UI, short of the browser."""

import shutil
import subprocess
import sys
from pathlib import Path

import dagster as dg
import pandas as pd
import pytest
from dagster._core.events import EngineEventData
from dagster._core.op_concurrency_limits_counter import GlobalOpConcurrencyLimitsCounter

from btm_pipeline.data.cleaning import OBSERVATION_TYPES
from btm_pipeline.data.rules import all_rules
from btm_pipeline.data.tables import Dataset, RawTable
from btm_pipeline.defs.cleaning_metadata import described, row_flow
from btm_pipeline.defs.definitions import build_definitions, prepare_daemon
from btm_pipeline.workspace import Workspace
from tests.pipeline.daemon import FITTED, Daemon
from tests.pipeline.workspaces import (
    btm,
    copy_with_links,
    dagster_instance,
    edit_config,
    latest_check,
    latest_metadata,
    mlflow_client,
    mlflow_runs,
    new_edition,
    posteriors,
    states,
    table,
    write_women,
    write_workspace,
)

K2, K3 = "spline-d2-k2", "spline-d2-k3"
PUBLISHED = {"validation", "versions", "champion", "changes", "aggregates", "warehouse"}
PUBLISHED |= {"published", "review"}


@pytest.fixture
def root(weighted_year, tmp_path):
    return copy_with_links(weighted_year, tmp_path / "workspace")


def launch(root, job, *assets, **options):
    """Run a job, or some assets of it, as the UI would: without the chain."""
    found = build_definitions(Workspace.open(root)).resolve_job_def(job)
    selection = [dg.AssetKey(["births", asset]) for asset in assets] or None
    with dagster_instance(root) as instance:
        return found.execute_in_process(
            instance=instance, asset_selection=selection, raise_on_error=False, **options
        )


def why_failed(run):
    return " ".join(e.step_failure_data.error.to_string() for e in run.get_step_failure_events())


@pytest.mark.system
def test_a_new_horizon_flags_everything_and_publishing_renews_it(root):
    daemon = Daemon(root)
    assert daemon.agreed() >= PUBLISHED
    edit_config(root, "horizon = 2040", "horizon = 2050")
    assert not daemon.agreed() & PUBLISHED
    check = latest_check(root, "estimates", "current")
    assert not check.passed
    assert "no estimates yet to the horizon 2050" in check.description

    assert launch(root, "publish_births").success
    assert table(root, "export", "births", "aggregates")["year"].max() == 2048
    assert len(table(root, "export", "births", "validation"))
    assert mlflow_runs(mlflow_client(root))[1].data.tags["status"] == "champion"
    assert daemon.agreed() >= PUBLISHED | FITTED
    assert latest_check(root, "estimates", "current").passed


@pytest.mark.system
def test_publishing_refuses_stale_fits_and_one_job_renews_all(root):
    daemon = Daemon(root)
    edit_config(root, "draws = 400", "draws = 400\nseed = 2")
    refusal = why_failed(launch(root, "publish_births"))
    assert f"{K2} at 2008, {K2} at full: sampler.seed is now 2, not 1" in refusal
    assert not daemon.agreed() & PUBLISHED

    btm(root, "promote", "births", 1)  # which must work on a stale study, and leave it flagged
    assert not daemon.agreed() & PUBLISHED
    assert mlflow_runs(mlflow_client(root))[1].data.tags["status"] == "champion"

    btm(root, "promote", "births", "--lift")
    assert launch(root, "refresh_births").success
    assert set(states(root).values()) == {"fitted"}
    assert daemon.agreed() >= PUBLISHED | FITTED | {f"{K3}@full"}


def test_new_data_is_refused_and_new_weights_flag_what_is_published(root):
    daemon = Daemon(root)
    write_women(root, heavy="Land L")
    fresh = daemon.agreed()
    assert fresh >= FITTED
    assert not fresh & {"weights", "champion", "aggregates", "warehouse"}
    new_edition(root)
    assert "births.csv has changed" in why_failed(launch(root, "publish_births", "champion"))


@pytest.mark.system
def test_the_champion_sees_a_fit_that_was_only_sampled(workspace):
    assert launch(workspace, "fit_births", "fit", partition_key=f"full|{K3}").success
    assert f"compared with {K3} at full" in why_failed(launch(workspace, "build_warehouse"))
    assert launch(workspace, "publish_births", "champion").success
    assert set(table(workspace, "export", "births", "promotion")["spec"]) == {K2, K3}


@pytest.mark.parametrize("job", ["record_results", "fit_births"])
def test_a_job_needs_no_tag(workspace, job):
    before = posteriors(workspace)
    run = launch(workspace, job)
    assert run.success, why_failed(run)
    assert posteriors(workspace) == before


def test_the_default_partition_is_among_the_tags_that_the_api_gives_a_run(tmp_path):
    job = build_definitions(Workspace.open(write_workspace(tmp_path))).resolve_job_def("fit_births")
    assert job.tags == job.run_tags == {"study": "births", "dagster/partition": f"{K2}@full"}


def test_the_first_queue_obeys_the_limit_whatever_else_the_user_sets(tmp_path):
    root = write_workspace(tmp_path)
    (root / "dagster.yaml").write_text("concurrency: {runs: {max_concurrent_runs: 5}}")
    job = build_definitions(Workspace.open(root)).resolve_job_def("fit_births")
    with dagster_instance(root) as instance:
        settings, storage = instance.get_concurrency_config(), instance.event_log_storage
        assert settings.run_queue_config.max_concurrent_runs == 5
        runs = [instance.create_run_for_job(job) for _ in range(2)]
        queue = GlobalOpConcurrencyLimitsCounter(
            *(instance, runs, [], storage.get_concurrency_keys(), storage.get_pool_limits()),
            pool_granularity=settings.pool_config.pool_granularity,
        )
        assert not queue.is_blocked(runs[0])
        queue.update_counters_with_launched_item(runs[0])
        assert queue.is_blocked(runs[1])


def test_a_run_whose_process_died_gives_up_its_place(tmp_path):
    opened = Workspace.open(write_workspace(tmp_path))
    job = build_definitions(opened).resolve_job_def("fit_births")
    waiting = [sys.executable, "-c", "input()"]
    with (
        dagster_instance(tmp_path) as instance,
        subprocess.Popen(waiting, stdin=subprocess.PIPE) as fit,
    ):
        run = instance.create_run_for_job(job, status=dg.DagsterRunStatus.STARTED)
        instance.report_engine_event("Started.", run, EngineEventData.in_process(fit.pid))
        prepare_daemon(opened)
        assert not instance.get_run_by_id(run.run_id).is_finished
        fit.kill()
        fit.wait()
        prepare_daemon(opened)
        assert instance.get_run_by_id(run.run_id).is_failure


def test_links_and_paths_follow_a_move_and_a_new_port(workspace, tmp_path):
    moved = Path(
        shutil.move(
            workspace, tmp_path / 'l"année é' if sys.platform != "win32" else tmp_path / "é"
        )
    )
    edit_config(moved, "[sampler]", "[ui]\nmlflow_port = 5123\n[sampler]")
    for asset in ("source", "fit"):
        path = Path(latest_metadata(moved, asset)["path"])
        assert path.is_relative_to(moved)
        assert path.exists()
    for asset, link in [("mlflow_run", "MLflow run"), ("champion", "MLflow comparison")]:
        assert latest_metadata(moved, asset)[link].startswith("http://127.0.0.1:5123/#/")


def test_cleaning_can_be_followed_from_the_metadata(tmp_path):
    root = write_workspace(tmp_path)
    rows = [("Kenya", year, 8 - (year - 1980) / 10) for year in range(1980, 2022)]
    rows += [("World", 2000, 2.7), ("Kenya", 1979, None)]
    pd.DataFrame(rows, columns=["area", "year", "`TFR`"]).to_csv(root / "births.csv", index=False)
    assert launch(root, "read_births").success
    shown = latest_metadata(root, "observations")
    counts = ["rows in", "rows left out", "rows merged into periods", "observations out"]
    assert [shown[name] for name in counts] == [44, 4, 40, 8]
    reasons = {r.data["reason"]: int(r.data["rows"]) for r in shown["left out, by reason"].records}
    assert (sum(reasons.values()), reasons["aggregate of several areas"]) == (4, 1)
    for asset in ("raw_table", "observations", "exclusions", "areas"):
        shown = latest_metadata(root, asset)
        assert shown["sample"].records
        assert all(column.description for column in shown["dagster/column_schema"].columns)


def test_every_indicators_columns_have_a_meaning():
    own = [name for rules in all_rules().values() for name in (*rules.axes, *rules.columns)]
    empty = pd.DataFrame(columns=[*OBSERVATION_TYPES, "offset", *own])
    assert all(column.description for column in described(empty)["dagster/column_schema"].columns)


def test_rows_are_not_said_to_merge_into_periods_where_there_are_none():
    frame = pd.DataFrame({"row": [1, 2, 3]})
    raw = RawTable(frame, "long", "surveys.csv", {}, [], [])
    flow = row_flow(raw, Dataset(frame[:1], pd.DataFrame({"reason": []}), frame, []))
    assert "rows merged into periods" not in flow
    assert (flow["rows merged into observations"], flow["observations out"]) == (3, 1)


def test_rows_that_were_periods_already_are_not_counted_as_merged():
    frame = pd.DataFrame({"row": range(6)})
    raw = RawTable(frame, "long", "tfr.csv", {}, [], [])
    periods = pd.DataFrame({"area": ["Kenya", "Mali"], "year": 2013, "value": 4.0})
    yearly = pd.DataFrame({"area": "Kenya", "year": range(2010, 2015), "value": 4.0})
    dataset = Dataset(periods, pd.DataFrame({"reason": []}), frame, [], yearly=yearly)
    assert row_flow(raw, dataset)["rows merged into periods"] == 5


def test_changes_from_a_damaged_version_are_unknown_and_not_none(updated):
    study = Workspace.open(updated).study("births")
    (study.estimates_folder(study.registry().by_number(1)) / "estimates.parquet").write_text("cut")
    assert launch(updated, "publish_births", "changes").success
    assert "since version 1 is unknown" in latest_metadata(updated, "changes")["summary"]
    assert not latest_check(updated, "changes", "no_unexplained_move").passed
