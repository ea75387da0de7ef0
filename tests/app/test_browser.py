"""Whole rounds in Chromium, for each indicator in each language. Every screen is checked."""

import io
import re

import openpyxl
import pandas as pd
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from btm_pipeline.language import Text
from btm_pipeline.language.languages import language
from btm_pipeline.workspace import Workspace
from tests.app.serving import serving
from tests.family_planning.invented import WOMEN, typed
from tests.pipeline.workspaces import fertility
from tests.report.studies import SCRIPT, crown, fit
from tests.test_languages import COMMAND_LINE

pytestmark = pytest.mark.browser

CONFIG = """\
parallel_fits = 1

[studies.tfr]
indicator = "tfr"
source = "tfr.csv"
specs = ["spline-d2-k2"]
cutoffs = []
horizon = 2040
sampler = { warmup = 200, draws = 400 }

[studies.mcpr]
indicator = "mcpr"
source = "simulated"
specs = ["spline-d2-k2"]
cutoffs = []
read = { where = { subregion = "Simulated subregion 1" } }
sampler = { warmup = 100, draws = 100, attempts = 1 }

[studies.fp]
indicator = "family-planning"
source = "fp.csv"
weights = "women.csv"
cutoffs = []
sampler = { warmup = 60, draws = 60, attempts = 1 }
"""
COUNTRIES = ["Kenya", "Peru", "Nepal", "Ghana", "Brazil", "India", "Egypt", "Côte d'Ivoire"]
ENGLISH = re.compile(
    r"\b(the|and|of|with|is|are|from|your|women|year|row|survey|before|likely)\b", re.I
)
#: Headings, and the names of files and of invented sources.
DATA = re.compile(r"'[^']*'|\S+\.(csv|txt|xlsx)|Simulated \w+ survey")
DESKTOP, PHONE = {"width": 1280, "height": 900}, {"width": 360, "height": 740}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    root = tmp_path_factory.mktemp("world") / "workspace"
    root.mkdir()
    (root / "btm.toml").write_text(CONFIG)
    fertility(areas=COUNTRIES).drop(columns="region").to_csv(root / "tfr.csv", index=False)
    typed().to_csv(root / "fp.csv", index=False)
    WOMEN.drop(columns="area_code").to_csv(root / "women.csv", index=False)
    workspace = Workspace.open(root)
    for name, config in workspace.config.studies.items():
        crown(workspace, name, fit(workspace, name, (config.spec, "full")), "")
    with serving(root) as running:
        yield running


class Person:
    """Someone at the page, who finds everything by the words of their own language."""

    def __init__(self, browser, server, code):
        context = browser.new_context(locale={"en": "en-GB", "fr": "fr-SN"}[code], viewport=DESKTOP)
        self.page, self.server, self.code, self.troubles = context.new_page(), server, code, []
        self.page.set_default_timeout(120_000)
        self.page.on("pageerror", lambda error: self.troubles.append(str(error)))
        self.page.on("dialog", lambda dialog: self.troubles.append(dialog.message))
        self.page.on("request", self._note_if_elsewhere)

    def _note_if_elsewhere(self, request):
        if not request.url.startswith((self.server.address, "data:", "blob:")):
            self.troubles.append(request.url)

    def say(self, english):
        return language(self.code).say(Text(english))

    def press(self, english, until=None, role="button"):
        self.page.get_by_role(role, name=self.say(english)).first.click()
        if until:
            self.page.wait_for_url(f"**/{until}")
            self.page.locator(".waiting").wait_for(state="detached")

    def start(self, study, country):
        self.page.goto(self.server.address)
        self.page.locator(f"[name=study][value={study}]").check()
        self.page.get_by_label(self.say("Country"), exact=True).fill(country)
        self.press("See its estimates", "studies/**")

    def type(self, section, row, **cells):
        for title, text in cells.items():
            box = self.page.locator(f"#{section} .row").nth(row).locator(".cell")
            box = box.filter(has=self.page.get_by_text(self.say(title), exact=True)).locator(
                "[name]"
            )
            box.select_option(text) if box.locator("option").count() else box.fill(text)

    def way(self, section, english):
        self.page.locator(f"#{section}").get_by_label(self.say(english), exact=True).check()

    def download(self, locator):
        with self.page.expect_download() as started:
            locator.click()
        return started.value.suggested_filename, started.value.path().read_bytes()

    def look(self):
        """Check the screen's language, accessibility and width on a phone. Give its text."""
        page = self.page
        page.wait_for_load_state()
        if page.locator("figure").count():
            page.wait_for_selector("html[data-drawn]")
        text = " ".join(page.locator("body").inner_text().split())
        assert page.locator("html").get_attribute("lang") == self.code
        assert not COMMAND_LINE.search(text), text
        if self.code == "fr":
            assert not ENGLISH.search(DATA.sub("", text)), text
        found = Axe().run(page).response["violations"]
        assert [(each["id"], each["nodes"][0]["html"]) for each in found] == []
        page.set_viewport_size(PHONE)
        page.wait_for_function("() => document.documentElement.scrollWidth <= innerWidth")
        page.set_viewport_size(DESKTOP)
        assert self.troubles == []
        return text

    def ask(self, question, target=""):
        self.page.get_by_label(self.say(question)).check()
        if target:
            self.page.locator("[name=target]").fill(target)
        with self.page.expect_navigation():
            self.press("Answer")
        expect(self.page.locator("#answer figure")).to_be_visible()
        return self.page.locator(".said").first.inner_text()


@pytest.fixture(params=["en", "fr"])
def person(request, page, server):
    return Person(page.context.browser, server, request.param)


@pytest.fixture
def english(page, server):
    return Person(page.context.browser, server, "en")


def test_a_typed_round_of_family_planning(person):
    page, point = person.page, language(person.code).decimal
    person.start("fp", "KEN")
    assert "DHS" in person.look()
    person.press("Add new data", "data")
    cells = {"Year": "2022", "Women": "married", "Source": "DHS", "Sample size": "5000"}
    person.type("values", 0, **cells, **{"Modern use (%)": "abc"})
    page.locator("#statistics summary").click()
    for row, (year, emu) in enumerate([("2022", "40"), ("2023", f"41{point}5")]):
        person.type(
            "statistics",
            row,
            **{"Year": year, "Records of": "clients", "Women": "MW", "EMU (%)": emu},
        )
    page.locator("#left-out summary").click()
    page.locator("#left-out [type=checkbox]").last.check()
    page.locator("#left-out li input:not([type])").last.fill(SCRIPT)
    person.press("Check my data", "data?problems")
    person.look()
    assert re.search(r"(row|ligne) 2\b.*'abc'", page.locator("#values .alert").inner_text())
    expect(page.locator("#statistics .row input").nth(5)).to_have_value("2023")

    person.type("values", 0, **{"Modern use (%)": f"4{point}5"})
    person.way("values", "Paste")
    page.locator("#values textarea").fill("2023 47")
    person.way("values", "Type")
    person.press("Check my data", "check")
    assert person.say("Hard to believe") in person.look()
    assert person.say("New values") in page.locator(".warnings").inner_text()  # The paste.
    page.go_back()
    person.type("values", 0, **{"Modern use (%)": "45"})
    page.get_by_label(person.say("I have values of regions")).check()
    person.type("values", 1, **cells, **{"Region": "Nairobi", "Modern use (%)": "50"})
    person.press("Check my data", "check")
    text = person.look()
    assert SCRIPT in text
    assert person.say("Hard to believe") not in text

    person.press("Update the estimates", "results")
    assert re.search(rf"\b1 (new survey|nouvelle enquête).*\d\d\{point}\d ?%", person.look())
    with page.expect_navigation():
        page.locator("[name=marital]").select_option("all")
    expect(page.locator("#series figure")).to_have_count(2)
    expect(page.locator("#series table")).to_have_count(2)
    median = page.locator("#series tbody tr td").nth(2).inner_text()
    year = int(page.locator("[name=year]").input_value())
    name, content = person.download(page.get_by_role("link", name="FPET"))
    rows = pd.read_csv(io.BytesIO(content)).set_index(["Marital status", "Year", "Percentile"])
    share = rows.loc[("all", year, "median")].iloc[1]
    assert (name, language(person.code).say(Text("{:.1%}", share))) == (
        "kenya-fpet-results.csv",
        median,
    )
    name, content = person.download(page.get_by_role("link", name=person.say("The brief (PDF)")))
    assert (name, content.count(b"/Type /Page ")) == (f"kenya-{person.code}.pdf", 2)

    person.press("Ask a question", "ask", "link")
    page.locator("[name=measure]").select_option("unmet")
    expect(page.locator("[name=direction]")).to_have_value("below")
    assert re.search(r"2030.*\d.?%", person.ask("What is the chance of a target?", "20"))
    person.look()


def test_a_pasted_round_of_simulated_mcpr_is_marked_everywhere(person):
    page, mark = person.page, person.say("Simulated data")
    person.start("mcpr", "simulated area 01")
    assert mark in person.look()
    level = float(page.locator(".facts .value").first.inner_text().replace(",", ".")[:4])
    person.press("Add new data", "data")
    assert "Simulated national survey" in page.locator("#values select").first.inner_text()
    person.way("values", "Paste")
    page.locator("#values textarea").fill(
        f"Année\tmcpr\tEnquêteur\n2024\t{level}\tBah\n2025\t{level + 1:.1f}\tSow\n"
    )
    page.get_by_label(person.say("Source, if the rows name none")).fill("DHS")
    person.press("Check my data", "check")
    while page.locator(".answers").count():
        assert mark in person.look()
        notes = page.locator(".answers button").filter(
            has_text=re.compile(f"Simulated area 01|{person.say('it is only a note')}", re.I)
        )
        with page.expect_navigation():
            notes.first.click()
        page.locator(".waiting").wait_for(state="detached")
    assert mark in person.look()
    person.press("Update the estimates", "results")
    assert mark in person.look()
    name, content = person.download(page.locator("[data-format=svg]").first)
    assert name.startswith("simulated")
    assert re.search("SIMULATED DATA|DONNÉES SIMULÉES", content.decode())
    name, content = person.download(page.get_by_role("link", name="Excel"))
    assert name.startswith("simulated")
    assert pd.read_excel(io.BytesIO(content), "estimates")["simulated"].all()
    person.press("Ask a question", "ask", "link")
    assert re.search("2020.*2030", person.ask("How much has it changed?"))
    assert mark in person.look()


def test_an_uploaded_round_of_tfr_with_regions(person, tmp_path):
    page = person.page
    person.start("tfr", "Ivory Coast")
    assert "Ivoire" in person.look()
    person.press("Add new data", "data")
    person.way("values", "Upload a file")
    _, content = person.download(
        page.locator("#values").get_by_role("link", name=person.say("for its regions"))
    )
    book = openpyxl.load_workbook(io.BytesIO(content))
    for row, value in enumerate([2.7, 2.1, 3.3], start=2):
        for column, cell in enumerate([2016, "DHS", value], start=2):
            book.active.cell(row, column, cell)
    book.save(tmp_path / "regions.xlsx")
    with page.expect_navigation():
        page.locator("#values [type=file]").set_input_files(tmp_path / "regions.xlsx")
    page.get_by_label(person.say("I have values of regions")).check()
    assert "regions.xlsx" in person.look()
    person.press("Check my data", "check")
    assert "Abidjan" in person.look()
    person.press("Update the estimates", "results")
    assert "Abidjan" in person.look()
    person.press("Ask a question", "ask", "link")
    page.locator("[name=area]").select_option("Abidjan")
    assert "80" in person.ask("What level has a given chance?")

    page.locator(".top").get_by_role("link").click()
    page.get_by_label(person.say("Name"), exact=True).fill(f"{person.code} {SCRIPT}")
    person.look()
    person.press("Save")
    page.wait_for_url("**/results?saved")
    assert SCRIPT in person.look()
    page.goto(person.server.address)
    assert SCRIPT in person.look()
    page.goto(f"{person.server.address}/compare")  # The second language finds two rounds.
    person.look()
    page.goto(person.server.address)
    person.press("Delete", "delete", "link")
    person.look()


def test_reload_back_and_a_change_of_language_lose_nothing_typed(english):
    page = english.page
    english.start("tfr", "Kenya")
    english.press("Add new data", "data")
    first = page.locator("#values .row input:visible").first
    first.evaluate(
        """(box, text) => {
            const clipboardData = new DataTransfer();
            clipboardData.setData("text/plain", text);
            box.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true }));
        }""",
        "".join(f"{year}\tCensus\t2,{year % 10}\r\n" for year in range(2011, 2016)),
    )
    last = page.locator('[name="values.4.3"]')
    page.reload()
    expect(last).to_have_value("2,5")
    english.press("Start", "", "link")
    page.go_back()
    expect(last).to_have_value("2,5")
    page.get_by_role("link", name="Français").click()
    expect(last).to_have_value("2,5")
    last.press("Enter")
    expect(page.get_by_role("heading", level=1)).to_have_text("Vérifiez avant de lancer le calcul")
    expect(page.locator("details tbody tr")).to_have_count(5)


def test_a_round_can_be_made_by_keyboard_cancelled_and_printed(english):
    """It only leaves a survey out."""
    page, keys = english.page, english.page.keyboard

    def reach(selector):
        for _ in range(150):
            keys.press("Tab")
            if page.locator(f"{selector}:focus").count():
                return
        pytest.fail(f"Tab never reaches {selector}")

    english.start("fp", "Kenya")
    reach(".primary")
    keys.press("Enter")
    page.wait_for_url("**/data")
    for selector, key in [("#left-out summary", "Enter"), ("#left-out [type=checkbox]", "Space")]:
        reach(selector)
        keys.press(key)
    keys.press("Tab")
    keys.type("Not national\n")
    expect(page.get_by_text("left out by hand: Not national")).to_be_visible()
    english.press("Update the estimates", None)
    page.wait_for_url(re.compile("/jobs/|/results"))
    if "/jobs/" in page.url:
        page.get_by_role("button", name="Cancel").dispatch_event("click")
        # If the job ends just then, one navigation aborts the other, which `wait_for_url` raises.
        expect(page).to_have_url(re.compile("/check|/results"), timeout=60_000)
        page.wait_for_load_state()
    if "/check" in page.url:
        english.press("Update the estimates", "results")
    text = english.look()
    assert "1 earlier survey is left out" in text
    assert "new data raise" not in text and "new data lower" not in text

    page.emulate_media(media="print")
    page.set_viewport_size({"width": 700, "height": 1000})
    boxes = [each.bounding_box() for each in page.locator("figure").all()]
    assert boxes[0]["y"] + boxes[0]["height"] <= boxes[1]["y"]
    for drawing in page.locator("figure .main-svg:first-child").all():
        assert drawing.bounding_box()["width"] <= boxes[0]["width"]
    expect(page.locator(".primary:visible")).to_have_count(0)
