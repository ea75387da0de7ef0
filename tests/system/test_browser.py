"""The two UIs of `btm ui`, in headless Chromium. Screenshots are left in the test's folder."""

import os
import shutil
from types import SimpleNamespace
from urllib.parse import urlsplit

import dagster as dg
import pytest
from playwright.sync_api import expect, sync_playwright

from btm_pipeline.tracking.store import page_url
from tests.pipeline.workspaces import (
    dagster_instance,
    edit_config,
    mlflow_client,
    mlflow_runs,
    states,
)
from tests.system.processes import PATIENCE, free_port, start_btm

pytestmark = pytest.mark.browser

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
        page.set_default_timeout(PATIENCE * 1000)
        expect.set_options(timeout=PATIENCE * 1000)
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

    page.goto(
        f"{ui.dagster}/locations/btm/jobs/fit_births/partitions?partition=full%7Cspline-d2-k3"
    )
    page.get_by_role("button", name="Materialize").first.click()
    page.get_by_role("button", name="Launch 1 run").click()
    with dagster_instance(ui.root) as instance:

        def finished():
            page.wait_for_timeout(100)  # The page's requests go out only while Playwright runs.
            runs = instance.get_runs(dg.RunsFilter(tags={"dagster/partition": "full|spline-d2-k3"}))
            return runs and runs[0].is_finished and runs[0]

        assert ui.servers.wait_until(finished, "the partition's run").is_success
    assert states(ui.root)["spline-d2-k3", "full"] == "fitted"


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
