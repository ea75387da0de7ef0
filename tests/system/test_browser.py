"""The two UIs of `btm ui`, in headless Chromium. Screenshots are left in the test's folder."""

import re
import shutil
from types import SimpleNamespace

import dagster as dg
import pytest
from playwright.sync_api import expect

from btm_pipeline.tracking.store import page_url
from btm_pipeline.workspace import Workspace
from tests.pipeline.daemon import Daemon
from tests.pipeline.workspaces import (
    btm,
    dagster_instance,
    edit_config,
    latest_metadata,
    mlflow_client,
    mlflow_runs,
    posteriors,
)
from tests.system.processes import free_port, start_btm

pytestmark = pytest.mark.browser


@pytest.fixture(scope="module")
def ui(first_year, tmp_path_factory):
    root = shutil.copytree(first_year, tmp_path_factory.mktemp("ui") / "workspace")
    edit_config(root, "report = false", "")
    btm(root, "run")  # Its links are to the usual ports, which `btm ui` is not given.
    ports = {name: free_port() for name in ("dagster", "mlflow", "report", "app")}
    addresses = {name: f"http://127.0.0.1:{port}" for name, port in ports.items()}
    with start_btm(
        root, "ui", *(f"--{name}-port={port}" for name, port in ports.items())
    ) as servers:
        for address in addresses.values():
            servers.wait_to_say(address)
        yield SimpleNamespace(root=root, servers=servers, **addresses)
        servers.process.terminate()
        assert servers.wait() == 0
        assert servers.family() == []


def test_dagster_shows_the_lineage_and_materialises_a_partition(ui, page, tmp_path):
    logged = mlflow_runs(mlflow_client(ui.root))[1]
    page.goto(f"{ui.dagster}/locations/btm/asset-groups/births")
    for asset in ("fit", "estimates", "champion"):
        expect(page.get_by_text(asset, exact=True).first).to_be_visible()
    page.screenshot(path=tmp_path / "lineage.png")

    page.goto(f"{ui.dagster}/assets/births/fit?view=partitions&partition=spline-d2-k2%40full")
    link = f"{ui.mlflow}/#/experiments/1/runs/{logged.info.run_id}"
    for text in ("Materialized (2)", "Missing (2)", "max_rhat", link):
        expect(page.get_by_text(text).first).to_be_visible()
    page.screenshot(path=tmp_path / "partitions.png")

    page.get_by_text("spline-d2-k3@full").first.click()
    page.get_by_role("button", name="Materialize").first.click()
    page.get_by_role("button", name="Launch 1 run").click()
    with dagster_instance(ui.root) as instance:

        def finished():
            page.wait_for_timeout(100)  # The page's requests go out only while Playwright runs.
            runs = instance.get_runs(dg.RunsFilter(tags={"dagster/partition": "spline-d2-k3@full"}))
            return runs and runs[0].is_finished and runs[0]

        assert ui.servers.wait_until(finished, "the partition's run").is_success
    assert any(key.startswith("spline-d2-k3_full") for key in posteriors(ui.root))


def test_the_report_opens_by_its_link_and_cleaning_can_be_followed(ui, page):
    page.goto(f"{ui.dagster}/assets/births/observations?view=events")
    for text in ("rows in", "rows left out", "Land A"):
        expect(page.get_by_text(text, exact=True).first).to_be_visible()
    page.get_by_text("Show Table Schema").click()
    expect(page.get_by_text("A five-year period has its start + 3").first).to_be_visible()

    page.goto(f"{ui.dagster}/assets/births/report?view=events")
    page.goto(page.get_by_role("link", name=ui.report).first.get_attribute("href"))
    expect(page.get_by_text("Land A").first).to_be_attached()


def test_the_printed_address_opens_mlflows_runs_with_their_scores(ui, page, tmp_path):
    champion = Workspace.open(ui.root).study("births").registry().verdicts[0]
    (printed,) = re.findall(rf"{ui.mlflow}\S*", ui.servers.output)
    assert latest_metadata(ui.root, "champion")["MLflow comparison"] == printed
    page.goto(printed)
    row = page.get_by_role("row").filter(has_text="champion").first
    expect(row).to_contain_text(f"{champion.interval_score:.9f}"[:5])
    page.screenshot(path=tmp_path / "ranking.png")


def test_the_page_dagster_mlflow_and_the_report_link_to_one_another(ui, page):
    def link(name):
        return page.get_by_role("link", name=name, exact=True).first.get_attribute("href")

    study = f"{ui.app}/?study=births"
    page.goto(f"{ui.app}/studies/births/land-a")
    assert (link("Dagster"), link("MLflow")) == (ui.dagster, ui.mlflow)
    page.get_by_role("link", name="technical report").click()
    assert (link("Country page"), link("Dagster")) == (ui.app, ui.dagster)
    assert latest_metadata(ui.root, "champion")["Country page"] == study
    described = mlflow_client(ui.root).get_experiment_by_name("births").tags["mlflow.note.content"]
    assert f"({study})" in described and f"({ui.dagster}/assets/births/champion)" in described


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


def test_dagster_says_what_a_new_horizon_has_made_stale(ui, page, tmp_path):
    """It changes the workspace, and so comes last."""
    edit_config(ui.root, "horizon = 2040", "horizon = 2050")
    Daemon(ui.root).tick()  # Sooner than the daemon's own next tick.
    page.goto(f"{ui.dagster}/assets/births/estimates?view=checks")
    expect(page.get_by_text("no estimates yet to the horizon 2050").first).to_be_visible()
    page.screenshot(path=tmp_path / "check.png")
    page.goto(f"{ui.dagster}/assets/births/report")
    expect(page.get_by_text("Unsynced").first).to_be_visible()
