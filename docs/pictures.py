"""Redraw the manual's pictures, by following the tutorial in a temporary folder.

Run it as ``make pictures``. It needs chromium on PATH, and no network. ``mcpr.png``, ``rwanda.png``
and ``senegal.png`` are not redrawn, as their data are not installed with the package; each is from
``btm report STUDY --area AREA --output FILE``. For the same reason, the pictures of a round and of
the page need ``--world``, and poppler's ``pdftoppm``.
"""

import io
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import click
from PIL import Image
from playwright.sync_api import Page, sync_playwright

from btm_pipeline.report.figures import Figures, save
from btm_pipeline.workspace import Workspace
from docs.examples import DOCS, btm, follow_round, follow_tutorial

#: Widths in pixels, of a page or a row of charts, and of one chart.
WIDE, NARROW = 1200, 600
#: The width to which a page that is taller than it is wide is scaled down.
TALL = 800


def keep(picture: Path | io.BytesIO, name: str, width: int) -> None:
    """Write a picture into the manual, as a PNG that a palette of 256 colours keeps small."""
    image = Image.open(picture).convert("RGB")
    image.thumbnail((width, image.height), Image.Resampling.LANCZOS)
    image.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1).save(DOCS / name, optimize=True)
    click.echo(f"Drew {DOCS / name}")


def photograph(tab: Page, page: Path | str, name: str, down_to: str, width: int = WIDE) -> None:
    """Keep the top of a page, as far as the first element that the selector ``down_to`` finds."""
    tab.set_viewport_size({"width": width, "height": 900})
    tab.goto(page if isinstance(page, str) else page.as_uri())
    if tab.locator("figure").count():
        tab.wait_for_selector("html[data-drawn]")
    bottom = tab.locator(down_to).first.evaluate("last => last.getBoundingClientRect().bottom")
    shot = tab.screenshot(
        full_page=True, clip={"x": 0, "y": 0, "width": width, "height": bottom + 12}
    )
    keep(io.BytesIO(shot), name, width if bottom < width else TALL)


def run_with_new_data(folder: Path) -> None:
    """Run a study of Africa without its last periods and then with them, so that medians move."""
    observations = Workspace.open(folder / "workspace").table("tfr", "observations")
    africa = observations.query("region == 'Africa' and year <= 2018")[["area", "year", "value"]]
    africa.query("year <= 2013").to_csv(folder / "africa.csv", index=False)
    btm(folder, "add", "africa", "africa.csv", "--indicator", "tfr")
    btm(folder, "run", "africa")
    africa.to_csv(folder / "africa.csv", index=False)
    btm(folder, "run", "africa")


def draw(folder: Path, tab: Page) -> None:
    """Draw every picture, from a folder in which the tutorial has been followed."""
    save(Figures.of_study(folder / "workspace", "tfr").transitions(), folder / "transitions.png")
    widths = {"kenya.png": WIDE, "kenya-updated.png": NARROW, "transitions.png": NARROW}
    for name, width in widths.items():
        keep(folder / name, name, width)

    reports = folder / "workspace" / "report"
    photograph(tab, reports / "tfr" / "index.html", "report.png", down_to=".map")
    photograph(tab, reports / "tfr" / "areas" / "kenya.html", "report-area.png", down_to="figure")
    run_with_new_data(folder)
    photograph(tab, reports / "last-run.html", "run-page.png", down_to="table", width=780)


def draw_round(folder: Path, tab: Page) -> None:
    """Draw the pictures of ``country.md``, from a folder in which its round has been done."""
    keep(folder / "kenya-round.png", "kenya-round.png", WIDE)
    report = folder / "workspace" / "report" / "kenya"
    photograph(tab, report / "index.html", "round-report.png", down_to="figure")
    subprocess.run(["pdftoppm", "-png", report / "brief.pdf", folder / "brief"], check=True)
    first, second = map(Image.open, sorted(folder.glob("brief-*.png")))
    spread = Image.new("RGB", (2 * first.width + 8, first.height), "lightgrey")
    spread.paste(first)
    spread.paste(second, (first.width + 8, 0))
    spread.save(folder / "brief.png")
    keep(folder / "brief.png", "round-brief.png", WIDE)
    draw_page(folder, tab)


def draw_page(folder: Path, tab: Page) -> None:
    """Draw the pictures of ``page.md``, by typing the round of ``country.md`` with one slip."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "btm_pipeline.cli", "app", "--no-open", f"--port={port}"]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE) as server:
        try:
            assert server.stderr and server.stderr.readline()
            photograph(
                tab, f"http://127.0.0.1:{port}/studies/fp/kenya", "page-country.png", "figure"
            )
            tab.get_by_role("button", name="Add new data").click()
            form, surveys = tab.url, (folder / "kenya_2025.csv").read_text(encoding="utf-8")
            for text in (surveys.replace(",6.0,", ",60,"), surveys):
                tab.goto(form)
                tab.locator("#values").get_by_label("Paste", exact=True).check()
                tab.locator("#values textarea").fill(text)
                tab.get_by_role("button", name="Check my data").click()
                tab.wait_for_selector("html[data-drawn]")
                if text != surveys:
                    photograph(tab, tab.url, "page-check.png", ".charts")
            tab.get_by_role("button", name="Update the estimates").click()
            tab.wait_for_url("**/results")
            photograph(tab, f"{tab.url}?lang=fr", "page-results.png", "figure")
        finally:
            server.terminate()


@click.command(help=__doc__)
@click.option(
    "--world",
    type=click.Path(exists=True, path_type=Path),
    help="Draw the round's pictures instead, from a copy of this workspace with a fitted `fp`.",
)
def main(world: Path | None) -> None:
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        raise click.ClickException("The screenshots need chromium on PATH.")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        if world:
            shutil.copytree(world, Path(folder) / "workspace")
        follow, drawing = (follow_round, draw_round) if world else (follow_tutorial, draw)
        for step in follow(Path(folder)):
            click.echo(f"{step.code}\n{step.printed}")
        drawing(Path(folder), playwright.chromium.launch(executable_path=chromium).new_page())


if __name__ == "__main__":
    main()
