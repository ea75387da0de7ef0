"""A team leaves `btm ui` running, and drops in next year's file."""

import dagster as dg
import pandas as pd
import pytest
import requests

from btm_pipeline.workspace import Workspace
from tests.pipeline.workspaces import (
    btm,
    dagster_instance,
    edit_config,
    load_model,
    new_edition,
    posteriors,
    table,
)
from tests.system.processes import free_port, start_btm, wait_for

pytestmark = pytest.mark.system

ASKED = pd.DataFrame({"area": ["Land A", "Land L"], "year": [2023, 2038]})


def finished_refresh(instance, daemon, tag):
    def found():
        runs = instance.get_runs(dg.RunsFilter(job_name="refresh", tags=tag), ascending=True)
        return runs and runs[0].is_finished and runs[0]

    run = daemon.wait_until(found, f"a refresh by {tag}")
    assert run.is_success, [entry.message for entry in instance.all_logs(run.run_id)]
    children = instance.get_runs(dg.RunsFilter(tags={"btm/refresh": run.run_id}), ascending=True)
    return [child.job_name for child in children]


@pytest.mark.long
def test_the_sensor_turns_a_new_file_into_a_new_champion(workspace, second_year):
    before = load_model(workspace, "births@champion").predict(ASKED)
    edit_config(workspace, "report = false", "")
    with start_btm(workspace, "ui", "--only", "daemon") as daemon:
        daemon.wait_to_say("The schedule and the sensor are on")
        new_edition(workspace)
        with dagster_instance(workspace) as instance:
            stages = finished_refresh(instance, daemon, {"dagster/sensor_name": "source_files"})
            assert len(instance.get_runs(dg.RunsFilter(job_name="refresh"))) == 1
        daemon.process.terminate()
        assert daemon.wait() == 0
        assert daemon.family() == []

    assert stages == [
        "read_births",
        "fit_births",
        "fit_births",
        "publish_births",
        "build_warehouse",
    ]
    assert Workspace.open(workspace).champion("births").version == 2
    assert "ersion 2" in (workspace / "report/births/index.html").read_text(encoding="utf-8")
    assert table(workspace, "diff", "births")["added"].sum() == 12
    assert btm(workspace, "diff", "births").stdout == btm(second_year, "diff", "births").stdout
    pd.testing.assert_frame_equal(load_model(workspace, "births/1").predict(ASKED), before)


def test_the_schedule_runs_the_chain_and_samples_nothing_unchanged(workspace):
    edit_config(workspace, "[sampler]", '[schedule]\ncron = "* * * * *"\n[sampler]')
    before = posteriors(workspace)
    with start_btm(workspace, "ui", "--only", "daemon") as daemon:
        daemon.wait_to_say("The schedule and the sensor are on")
        with dagster_instance(workspace) as instance:
            stages = finished_refresh(instance, daemon, {"dagster/schedule_name": "annual_refresh"})
        daemon.process.kill()
        wait_for(lambda: daemon.family() == [], "the daemon to end with `btm ui`")
    assert "No new data" in (workspace / "report/last-run.html").read_text(encoding="utf-8")
    assert stages == ["read_births", "publish_births", "build_warehouse"]
    assert posteriors(workspace) == before


@pytest.mark.long
def test_a_fit_that_is_killed_with_the_ui_holds_up_no_later_one(workspace):
    def launch(port):
        job = (
            'repositoryLocationName: "btm", repositoryName: "__repository__", jobName: "fit_births"'
        )
        query = (
            f"mutation {{ launchRun(executionParams: {{selector: {{{job}}}}}) {{ __typename }} }}"
        )
        answer = requests.post(
            f"http://127.0.0.1:{port}/graphql", json={"query": query}, timeout=99
        )
        assert "LaunchRunSuccess" in answer.text, answer.text

    def ui(port):
        return start_btm(workspace, "ui", "--only=dagster", "--only=daemon", "--dagster-port", port)

    edit_config(workspace, "warmup = 200", "warmup = 10_000_000")
    with ui(port := free_port()) as servers:  # All its processes are killed as the block ends.
        servers.wait_to_say("/asset-groups")
        launch(port)
        servers.wait_until(lambda: any(workspace.glob("studies/*/fits/*/.draft-*")), "it samples")
    edit_config(workspace, "warmup = 10_000_000", "warmup = 200")
    with ui(port := free_port()) as servers, dagster_instance(workspace) as instance:
        servers.wait_to_say("/asset-groups")
        launch(port)
        fits = dg.RunsFilter(job_name="fit_births")
        servers.wait_until(lambda: instance.get_runs(fits)[0].is_finished, "the later fit")
        later, killed = instance.get_runs(fits)[:2]
        assert (later.status.value, killed.status.value) == ("SUCCESS", "FAILURE")
        assert later.tags["dagster/partition"] == "spline-d2-k2@full"  # The launch named none.
