"""`dagster dev` in a checkout, in headless Chromium."""

import os
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect

from btm_pipeline.workspace import Workspace
from tests.pipeline.workspaces import (
    STUDY,
    dagster_instance,
    states,
    write_workspace,
)
from tests.system.processes import free_port, listening, started

pytestmark = pytest.mark.browser

CHECKOUT = Path(__file__).parents[2]


@pytest.mark.long
def test_materialize_all_takes_a_new_workspace_to_a_champion_and_a_report(page, tmp_path):
    """With `dagster dev` in the checkout, and the two clicks that a user would make."""
    config = STUDY.replace(', "spline-d2-k3"', "").replace("report = false", "")
    root, port = write_workspace(tmp_path / "workspace", config), free_port()
    command = [sys.executable, "-m", "dagster", "dev", "--port", port]
    environment = os.environ | {"BTM_WORKSPACE": str(root)}
    with started(command, tmp_path / "dev.log", cwd=CHECKOUT, env=environment) as dev:
        dev.wait_until(lambda: listening(port), "it listens")  # It says so a moment before it does.
        page.goto(f"http://127.0.0.1:{port}/asset-groups")
        page.get_by_role("button", name="Materialize all").click()
        page.get_by_role("button", name="All", exact=True).click()
        page.get_by_role("button", name="Launch backfill").click()
        expect(page.get_by_text("Created backfill").first).to_be_visible()
        page.close()
        with dagster_instance(root) as instance:
            (backfill,) = instance.get_backfills()
            dev.wait_until(
                lambda: "COMPLETED" in instance.get_backfill(backfill.backfill_id).status.value,
                "the backfill ends",
            )
            assert all(run.is_success for run in instance.get_runs())
            fits = [
                each for each in instance.get_run_records() if each.dagster_run.run_op_concurrency
            ]
            first, second = sorted(fits, key=lambda each: each.start_time)
            assert first.end_time <= second.start_time  # The limit is one at a time.
    assert "elemetry" not in dev.output
    assert set(states(root).values()) == {"fitted"}
    assert "NOT validated" not in Workspace.open(root).champion("births").reason
    assert "Land A" in (root / "report/births/index.html").read_text(encoding="utf-8")
    assert (root / "warehouse.duckdb").exists()


def test_dagster_validates_a_checkout_and_says_what_to_do_without_a_workspace(first_year, tmp_path):
    for root, advised in [(tmp_path / "none", True), (first_year, False)]:
        command = [sys.executable, "-m", "dagster", "definitions", "validate"]
        environment = os.environ | {"BTM_WORKSPACE": str(root)}
        with started(command, tmp_path / "log", cwd=CHECKOUT, env=environment) as validate:
            assert validate.wait() == 0, validate.output
        assert ("Run `btm init`" in validate.output) == advised
    assert not (tmp_path / "none").exists()
