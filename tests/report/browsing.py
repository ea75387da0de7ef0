"""Drive the site in headless Chromium, from disk and offline, and read what it prints."""

import io
import os
import shutil
import subprocess
from xml.etree import ElementTree

import pytest
from PIL import Image
from playwright.sync_api import sync_playwright

DESKTOP, PHONE = {"width": 1280, "height": 900}, {"width": 360, "height": 740}
PATIENCE_MS = 120_000
#: Pixels for each point of a printed page.
ZOOM = 2

#: What a reader could not see, or could not tell the meaning of, in the present layout.
FAULTS = """() => {
  const faults = [], box = (element) => element.getBoundingClientRect();
  const seen = (selector) =>
    [...document.querySelectorAll(selector)].filter((element) => element.checkVisibility());
  const holds = (outer, inner) => inner.left > outer.left - 1 && inner.right < outer.right + 1;
  const sheet = box(document.documentElement);
  if (document.body.scrollWidth > sheet.width + 1) faults.push("The page is too wide");
  for (const figure of seen("figure")) {
    const [picture, field] = [".main-svg", ".nsewdrag"].map((part) => figure.querySelector(part));
    const key = box(figure.querySelector(".legend"));
    if (!figure.querySelector(".scatterlayer path")) faults.push(`Blank: ${figure.dataset.title}`);
    else if (!holds(box(figure), box(picture)) || box(picture).bottom > key.top + 1)
      faults.push(`Covers its neighbours: ${figure.dataset.title}`);
    else if (matchMedia("print").matches && box(figure).height > 1000)
      faults.push(`Taller than a sheet: ${figure.dataset.title}`);
    else if (box(field).width < 110 || box(field).height < 70)
      faults.push(`Too small: ${figure.dataset.title}`);
  }
  for (const cell of seen("td")) {
    const heading = cell.closest("table").tHead.rows[0].cells[cell.cellIndex];
    const isUnder = Math.abs(box(heading).left - box(cell).left) < 1 && box(heading).width > 0;
    const label = getComputedStyle(cell, "::before").content;
    if (!holds(box(cell.closest(".scroll")), box(cell)) || !holds(sheet, box(cell)))
      faults.push(`Out of sight: ${heading.textContent}`);
    else if (!isUnder && label !== JSON.stringify(heading.textContent))
      faults.push(`No heading: ${heading.textContent}`);
  }
  return [...new Set(faults)];
}"""


def program(*names):
    """The path of the first of these programs that is installed. CI must have one."""
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"needs {names[0]}")
    return path


@pytest.fixture(scope="module")
def browser():
    path = program("chromium", "chromium-browser")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])


@pytest.fixture(scope="module")
def tab(browser):
    """One tab for all tests, so that Plotly is compiled once, and the troubles that it meets."""
    context, troubles = browser.new_context(offline=True, has_touch=True), []
    context.set_default_timeout(PATIENCE_MS)
    page = context.new_page()
    local = ("file:", "blob:", "data:")
    page.on("request", lambda sent: sent.url.startswith(local) or troubles.append(sent.url))
    page.on("console", lambda m: m.type in ("error", "warning") and troubles.append(m.text))
    page.on("pageerror", lambda error: troubles.append(str(error)))
    page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
    return page, troubles


@pytest.fixture
def page(tab):
    """A tab that fails its test on any console error, dialog, or request that is not for a file."""
    page, troubles = tab
    troubles.clear()
    page.goto("about:blank")
    page.set_viewport_size(DESKTOP)
    yield page
    assert not troubles


def visit(page, path):
    page.goto(path.as_uri())
    wait_for_charts(page)


def wait_for_charts(page):
    page.wait_for_load_state()
    if page.locator("figure").count():
        page.wait_for_selector("html[data-drawn]")


def unfold(page):
    """Open every folded section, and wait for its charts."""
    for heading in page.locator("summary").all():
        heading.dispatch_event("click")
    page.locator("figure:not(:has(.main-svg))").first.wait_for(state="detached")
    page.locator("details:not([open])").first.wait_for(state="detached")
    page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")


def download(page, link):
    with page.expect_download() as started:
        link.click()
    return started.value


class Printed:
    """A page printed on A4 with the browser's defaults: its `faults`, and each sheet's words."""

    def __init__(self, page):
        page.evaluate(
            f"""() => {{
              window.paper = matchMedia("print");
              paper.onchange = () => paper.matches && (window.faults = ({FAULTS})());
            }}"""
        )
        self._pdf = page.pdf(format="A4")
        self.faults = page.evaluate("faults")
        boxes = ElementTree.fromstring(self._poppler("pdftotext", "-bbox", "-", "-"))
        self.sheets = [list(sheet) for sheet in boxes.findall(".//{*}page")]
        self.texts = [" ".join(word.text for word in sheet) for sheet in self.sheets]
        self.text = " ".join(self.texts)

    def colours_before(self, text):
        """The colour just to the left of each word that reads so, where a key has its patch."""
        colours = set()
        for number, sheet in enumerate(self.sheets, 1):
            if words := [word.attrib for word in sheet if word.text == text]:
                options = "-r", str(72 * ZOOM), "-f", str(number), "-l", str(number), "-"
                picture = Image.open(io.BytesIO(self._poppler("pdftoppm", *options)))
                for at in words:
                    x, y = float(at["xMin"]) - 9, (float(at["yMin"]) + float(at["yMax"])) / 2
                    colours.add(picture.getpixel((round(ZOOM * x), round(ZOOM * y))))
        return colours

    def _poppler(self, name, *options):
        command = [program(name), *options]
        return subprocess.run(command, input=self._pdf, capture_output=True, check=True).stdout
