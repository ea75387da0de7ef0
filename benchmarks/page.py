"""Time the page in Chromium, and watch the server's memory through fifty rounds.

WORKSPACE has the fitted studies `tfr`, `mcpr` and `fp` of `btm init`, and is not changed. The new
values are invented, near each country's estimates. Exits 1 if a median or the peak misses its
target.
"""

import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import cycle
from pathlib import Path
from statistics import median

import click
import psutil
from playwright.sync_api import Page, sync_playwright

from btm_pipeline.workspace import Workspace

COUNTRIES = "Kenya Nigeria Senegal Ghana Nepal Peru Ethiopia Uganda Mali Egypt Malawi".split()  # noqa: SIM905
STUDIES = ("fp", "tfr", "fp", "tfr", "mcpr")
YEAR = 2025
#: Seconds until the charts are seen. Plotly then makes them answer the pointer.
TARGETS = {"A country's page": 1, "Run, fp": 8, "Run, tfr": 3}
GIGABYTES = 1.5
#: Of so many rounds, one is asked a question, and one is saved.
ASK_EVERY, SAVE_EVERY = 3, 9
OFFLINE = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]


class Server:
    """``btm app`` in a process of its own, with the most that it and its worker held together."""

    def __init__(self, workspace: Path) -> None:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        command = [sys.executable, "-m", "btm_pipeline.cli", "app", "--no-open", f"--port={port}"]
        self.process = psutil.Popen([*command, f"--workspace={workspace}"], stderr=subprocess.PIPE)
        self.address, self.peak = f"http://127.0.0.1:{port}", 0.0
        self.process.stderr.readline()
        threading.Thread(target=self._watch, daemon=True).start()

    def _watch(self) -> None:
        while self.process.poll() is None:
            with suppress(psutil.Error):
                family = [self.process, *self.process.children(recursive=True)]
                self.peak = max(self.peak, sum(each.memory_info().rss for each in family) / 1e9)
            time.sleep(0.2)


class Stopwatch:
    """Seconds until a page's charts are seen, and until they answer the pointer, by step."""

    def __init__(self, page: Page) -> None:
        self.page = page
        self.times: dict[str, list[tuple[float, float]]] = defaultdict(list)

    @contextmanager
    def until_charts(self, step: str, address: str) -> Iterator[None]:
        """Time from a click in the block to the charts of the page at ``address``."""
        began = self.page.evaluate("Date.now()")
        yield
        self.page.wait_for_url(address)
        self.page.wait_for_selector("html[data-drawn]")
        marks = self.page.evaluate("({...document.documentElement.dataset})")
        opened = self.page.evaluate("performance.timeOrigin")
        shown, drawn = (opened + int(marks[name]) for name in ("shown", "drawn"))
        self.times[step].append(((shown - began) / 1000, (drawn - began) / 1000))

    def click(self, name: str) -> None:
        """Press the button with this name."""
        self.page.get_by_role("button", name=name, exact=True).dispatch_event("click")


def new_values(workspace: Workspace, study: str, country: str) -> str:
    """A table to paste, a little above the study's estimates. For ``fp`` it has both groups."""
    rows = workspace.table(study, "estimates").query(f"area == {country!r} and year >= {YEAR}")
    rows = rows[rows["year"] == rows["year"].min()].assign(value=lambda each: 1.04 * each["q50"])
    if study == "fp":
        rows = rows.query("marital != 'all' and measure in ('modern', 'traditional', 'unmet')")
    rows = rows.assign(year=YEAR, source="DHS", **({} if study == "tfr" else {"n": 8000}))
    columns = ["area", "year", "marital", "measure", "value", "source", "n"]
    return rows.filter(columns).rename(columns={"n": "sample size"}).to_csv(sep="\t", index=False)


def one_round(watch: Stopwatch, address: str, study: str, country: str, pasted: str) -> None:
    """Go from the first page to a round's results."""
    page = watch.page
    page.goto(f"{address}/?study={study}")
    page.get_by_label("Country", exact=True).fill(country)
    with watch.until_charts("A country's page", "**/studies/**"):
        watch.click("See its estimates")
    watch.click("Add new data")
    page.locator("#values").get_by_label("Paste", exact=True).check()
    page.locator("#values textarea").fill(pasted)
    with watch.until_charts(f"Check, {study}", "**/check"):
        watch.click("Check my data")
    with watch.until_charts(f"Run, {study}", "**/results"):
        watch.click("Update the estimates")


def ask_and_save(watch: Stopwatch, number: int, study: str) -> None:
    """Ask a question of some rounds, and save some."""
    page, results = watch.page, watch.page.url
    if number % ASK_EVERY == 0:
        page.get_by_role("link", name="Ask a question").click()
        page.get_by_label("What level has a given chance?").check()
        with watch.until_charts("A question", "**/ask?*"):
            watch.click("Answer")
    if number % SAVE_EVERY == 0:
        page.goto(results.replace("/results", "/save"))
        page.get_by_label("Name").fill(f"round{number}")
        with watch.until_charts(f"Save, {study}", "**/results?saved"):
            watch.click("Save")


@click.command(help=__doc__)
@click.argument("workspace", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--rounds", default=50, show_default=True)
def main(workspace: Path, rounds: int) -> None:
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        opened = Workspace.open(shutil.copytree(workspace, Path(scratch, "workspace")))
        plan = list(zip(range(1, rounds + 1), cycle(STUDIES), cycle(COUNTRIES), strict=False))
        tables = [new_values(opened, study, country) for _, study, country in plan]
        server = Server(opened.root)
        try:
            browser = playwright.chromium.launch(
                executable_path=shutil.which("chromium"), args=OFFLINE
            )
            watch = Stopwatch(browser.new_page(locale="en"))
            watch.page.set_default_timeout(120_000)
            for (number, study, country), pasted in zip(plan, tables, strict=True):
                one_round(watch, server.address, study, country, pasted)
                ask_and_save(watch, number, study)
        finally:
            server.process.terminate()
            server.process.wait()
    missed = server.peak > GIGABYTES
    click.echo(
        "| Step | Times | Charts seen | Worst | They answer the pointer | Target |\n"
        + "|---" * 6
        + "|"
    )
    for step, times in sorted(watch.times.items()):
        shown, drawn = zip(*times, strict=True)
        is_missed = median(shown) > TARGETS.get(step, float("inf"))
        target = f"{TARGETS[step]} s{', MISSED' * is_missed}" if step in TARGETS else ""
        seconds = " | ".join(f"{each:.1f} s" for each in (median(shown), max(shown), median(drawn)))
        click.echo(f"| {step} | {len(times)} | {seconds} | {target} |")
        missed |= is_missed
    click.echo(f"\nThe server and its worker held at most {server.peak:.2f} GB, of {GIGABYTES}.")
    sys.exit(int(missed))


if __name__ == "__main__":
    main()
