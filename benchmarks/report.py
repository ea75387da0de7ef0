"""Time the report of a study of 200 or more areas, and the opening of its area pages.

    python benchmarks/report.py [WORKSPACE STUDY]

With no arguments it first fits two specs to the 236 countries of WPP 2022, in a temporary folder.
Otherwise it rebuilds that study's report. Needs playwright, and chromium on PATH.
Exits 1 if the build takes over 60 s, or the median page over 1 s.
"""

import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

BUILD_TARGET, PAGE_TARGET = 60, 1
PAGES = 7
CONFIG = """\
[studies.tfr]
indicator = "tfr"
source = "wpp2022"
specs = ["spline-d2-k4", "spline-d2-k3"]
cutoffs = ["latest-5"]
"""


def btm(workspace: Path, *arguments: str) -> tuple[float, float]:
    """Run a command in a new process, and give its wall and CPU seconds."""
    before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    command = [sys.executable, "-m", "btm_pipeline.cli", *arguments, "--workspace", str(workspace)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    wall, after = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
    return wall, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def opening_times(pages: list[Path]) -> list[tuple[float, float]]:
    """Seconds until a new tab shows the page with its charts, and until they answer the pointer."""
    seconds = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for path in pages:
            with browser.new_context(offline=True) as context:
                page = context.new_page()
                page.goto(path.as_uri())
                times = page.locator("html[data-drawn]").evaluate("html => ({ ...html.dataset })")
                seconds.append((float(times["shown"]) / 1000, float(times["drawn"]) / 1000))
    return seconds


def measure(workspace: Path, study: str) -> bool:
    """Print the timings. True if both targets are met."""
    folder = workspace.resolve() / "report" / study
    shutil.rmtree(folder, ignore_errors=True)
    wall, cpu = btm(workspace, "report", study)
    pages = sorted(folder.glob("areas/*.html"))
    size = sum(path.stat().st_size for path in folder.rglob("*")) / 1e6
    print(f"btm report, {len(pages)} areas: {wall:.1f} s ({cpu:.1f} CPU s), {size:.0f} MB")
    print(
        "again, with nothing changed: {:.1f} s ({:.1f} CPU s)".format(
            *btm(workspace, "report", study)
        )
    )
    seconds = opening_times(pages[:: max(len(pages) // PAGES, 1)][:PAGES])
    shown, drawn = map(statistics.median, zip(*seconds, strict=True))
    print(f"the median area page, with its charts: {shown:.2f} s; interactive after {drawn:.2f} s")
    return wall <= BUILD_TARGET and shown <= PAGE_TARGET


def main() -> bool:
    match sys.argv[1:]:
        case [workspace, study]:
            return measure(Path(workspace), study)
        case []:
            with tempfile.TemporaryDirectory() as folder:
                Path(folder, "btm.toml").write_text(CONFIG, encoding="utf-8")
                btm(Path(folder), "run", "--all")
                return measure(Path(folder), "tfr")
    sys.exit(__doc__)


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
