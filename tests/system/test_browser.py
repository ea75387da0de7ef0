"""The two UIs of `btm ui`, in headless Chromium. Screenshots are left in the test's folder."""

import os
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlsplit

import dagster as dg
import pytest
from playwright.sync_api import expect, sync_playwright

from btm_pipeline.tracking.store import page_url
from btm_pipeline.workspace import Workspace
from tests.pipeline.workspaces import (
    STUDY,
    dagster_instance,
    edit_config,
    mlflow_client,
    mlflow_runs,
    states,
    write_workspace,
)
from tests.system.processes import free_port, listening, start_btm, started

pytestmark = pytest.mark.browser

CHECKOUT = Path(__file__).parents[2]
PATIENCE_MS = 120_000
OFFLINE = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@pytest.fixture(scope="module")
def ui(first_year, tmp_path_factory):
    root = shutil.copytree(first_year, tmp_path_factory.mktemp("ui") / "workspace")
    dagster, mlflow = free_port(), free_port()
    edit_config(root, "[sampler]", f"[ui]\nmlflow_port = {mlflow}\n[sampler]")
    with start_btm(root, "ui", "--dagster-port", dagster) as servers:
        addresses = [f"http://127.0.0.1:{port}" for port in (dagster, mlflow)]
        for address in addresses:
            servers.wait_to_say(address)
        yield SimpleNamespace(root=root, dagster=addresses[0], mlflow=addresses[1], servers=servers)
        servers.process.terminate()
        assert servers.wait() == 0
        assert servers.family() == []


@pytest.fixture
def page(tmp_path):
    chromium = shutil.which("chromium")
    if not chromium:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("chromium is not on PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=OFFLINE)
        page = browser.new_page(viewport={"width": 1500, "height": 950})
        page.route(lambda url: urlsplit(url).hostname != "127.0.0.1", lambda route: route.abort())
        page.route("**/mlflow/assistant/**", lambda route: route.abort())  # It looks for chatbots.
        page.set_default_timeout(PATIENCE_MS)
        expect.set_options(timeout=PATIENCE_MS)
        yield page
        browser.close()


def test_dagster_shows_the_lineage_and_materialises_a_partition(ui, page, tmp_path):
    logged = mlflow_runs(mlflow_client(ui.root))[1]
    page.goto(f"{ui.dagster}/locations/btm/asset-groups/births")
    for asset in ("raw_table", "observations", "fit", "champion"):
        expect(page.get_by_text(asset, exact=True).first).to_be_visible()
    page.screenshot(path=tmp_path / "lineage.png")

    page.goto(f"{ui.dagster}/assets/births/fit?view=partitions&partition=full%7Cspline-d2-k2")
    for text in ("Materialized (2)", "Missing (2)", "max_rhat", f"/runs/{logged.info.run_id}"):
        expect(page.get_by_text(text).first).to_be_visible()
    page.screenshot(path=tmp_path / "partitions.png")

    page.goto(f"{ui.dagster}/locations/btm/jobs/fit_births/partitions")
    page.get_by_role("button", name="Materialize").first.click()
    choice = "Select a partition"
    page.get_by_text(choice).or_(page.get_by_placeholder(choice)).first.click()
    page.get_by_text("full|spline-d2-k3").first.click()
    page.get_by_text("Launch runs to materialize").click()  # It closes the list.
    page.get_by_role("button", name="Launch 1 run").click()
    with dagster_instance(ui.root) as instance:

        def finished():
            page.wait_for_timeout(100)  # The page's requests go out only while Playwright runs.
            runs = instance.get_runs(dg.RunsFilter(tags={"dagster/partition": "full|spline-d2-k3"}))
            return runs and runs[0].is_finished and runs[0]

        assert ui.servers.wait_until(finished, "the partition's run").is_success
    assert states(ui.root)["spline-d2-k3", "full"] == "fitted"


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


def test_the_champions_link_opens_mlflows_runs_with_their_scores(ui, page, tmp_path):
    champion = Workspace.open(ui.root).study("births").registry().verdicts[0]
    with dagster_instance(ui.root) as instance:
        event = instance.get_latest_materialization_event(dg.AssetKey(["births", "champion"]))
    link = event.asset_materialization.metadata["MLflow comparison"].value
    page.goto(f"{ui.mlflow}/#{urlsplit(link).fragment}")
    row = page.get_by_role("row").filter(has_text="champion").first
    expect(row).to_contain_text(f"{champion.interval_score:.9f}"[:5])
    page.screenshot(path=tmp_path / "ranking.png")


def test_mlflow_compares_two_fits(ui, page, tmp_path):
    client = mlflow_client(ui.root)
    held_out, full = mlflow_runs(client)[:2]
    page.goto(page_url(ui.mlflow, f"experiments/{full.info.experiment_id}/runs"))
    for run in (held_out, full):
        row = page.get_by_role("row").filter(has_text=run.info.run_name)
        row.get_by_role("checkbox").first.check()
    page.screenshot(path=tmp_path / "runs.png")
    page.get_by_role("button", name="Compare", exact=True).click()

    expect(page.get_by_text("Comparing 2 Runs")).to_be_visible()
    for name, values in [
        ("cutoff", ["2008", "full"]),
        ("data_hash", [full.data.params["data_hash"]]),
    ]:
        row = page.get_by_role("row").filter(has_text=name).first
        for value in values:
            expect(row).to_contain_text(value)
    page.get_by_text("max_rhat").first.scroll_into_view_if_needed()
    page.screenshot(path=tmp_path / "comparison.png")
