"""The site in headless Chromium, opened from disk with every other request refused."""

import io
import shutil
from xml.etree import ElementTree

import pytest
from PIL import Image, ImageColor
from playwright.sync_api import expect, sync_playwright

from btm_pipeline.charts.marks import INTERVALS
from tests.report.studies import AWKWARD, REGION, SCRIPT, SOURCE

pytestmark = pytest.mark.browser

DESKTOP, PHONE = {"width": 1280, "height": 900}, {"width": 360, "height": 740}
PATIENCE_MS = 180_000


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        pytest.skip("needs chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def page(browser):
    """A tab that fails its test on any console error, dialog, or request that is not for a file."""
    context, troubles = browser.new_context(viewport=DESKTOP), []
    context.set_default_timeout(PATIENCE_MS)
    page = context.new_page()

    def refuse(route):
        troubles.append(route.request.url)
        route.abort()

    context.route(lambda url: not url.startswith(("file:", "blob:", "data:")), refuse)
    page.on("console", lambda m: m.type in ("error", "warning") and troubles.append(m.text))
    page.on("pageerror", lambda error: troubles.append(str(error)))
    page.on("requestfailed", lambda request: troubles.append(request.url))
    page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
    yield page
    context.close()
    assert not troubles


def visit(page, path):
    page.goto(path.as_uri())
    wait_for_charts(page)


def wait_for_charts(page):
    if page.locator("figure").count():
        page.wait_for_selector("html[data-drawn]")


@pytest.mark.parametrize(("study", "viewport"), [("care", PHONE), ("periods", DESKTOP)])
def test_each_kind_of_page_draws_its_charts_and_fits_the_screen(page, study, viewport, request):
    folder = request.getfixturevalue(study)
    page.set_viewport_size(viewport)
    for path in [*folder.glob("*.html"), folder / "areas/script-alert-1-script.html"]:
        visit(page, path)
        assert page.evaluate("document.documentElement.scrollWidth") <= viewport["width"], path
        assert (
            page.locator("figure:has(.scatterlayer path)").count() == page.locator("figure").count()
        )
        assert not page.locator("img, svg a, tspan[style*=bold]").count()
        for plot in page.locator(".plot .nsewdrag").all():
            box = plot.bounding_box()
            assert box["width"] > 110 and box["height"] > 70, path


@pytest.mark.parametrize("viewport", [PHONE, DESKTOP])
def test_family_planning_draws_every_measure_and_its_map(page, planning, viewport):
    page.set_viewport_size(viewport)
    for name in ("aggregates", "validation", "index"):
        visit(page, planning / f"{name}.html")
        assert page.evaluate("document.documentElement.scrollWidth") <= viewport["width"], name
    page.locator(".map a[data-name=Kenya]").click()
    page.wait_for_url("**/areas/kenya.html")
    wait_for_charts(page)
    assert page.evaluate("document.documentElement.scrollWidth") <= viewport["width"]
    assert page.locator("figure:has(.scatterlayer path)").count() == 12


def test_an_area_shows_its_charts_before_any_script_has_run(browser, page, care):
    backgrounds = "plots => plots.map(plot => plot.style.backgroundImage)"
    visit(page, care / "areas/kenya.html")
    assert page.locator(".plot").evaluate_all(backgrounds) == ["", "", ""]

    with browser.new_context(java_script_enabled=False, offline=True) as context:
        still = context.new_page()
        still.goto((care / "areas/kenya.html").as_uri())
        assert still.locator(".plot").count() == 3
        for plot in still.locator(".plot").all():
            picture = Image.open(io.BytesIO(plot.screenshot())).convert("RGB")
            colours = {colour for _, colour in picture.getcolors(1 << 24)}
            assert ImageColor.getrgb(INTERVALS[0][-1]) in colours


def test_search_finds_areas_by_plain_letters_and_by_code(page, care):
    visit(page, care / "data.html")
    box, options = page.get_by_role("combobox"), page.get_by_role("option")
    for query, name in [("cote divoire", "Côte d'Ivoire"), ("404", "Kenya"), ("=1", "=1+1")]:
        box.fill(query)
        assert [text.split("\n")[0] for text in options.all_inner_texts()] == [name]
    box.fill("atlantis")
    assert page.get_by_role("listbox").inner_text() == "No area matches."
    box.fill("<script")
    box.press("Enter")
    page.wait_for_url("**/script-alert-1-script.html")
    wait_for_charts(page)
    assert page.locator("h1").inner_text() == SCRIPT
    assert SOURCE in page.locator(".legend button").all_text_contents()


def test_names_stay_text_in_charts(page, care):
    visit(page, care / "specs.html")
    assert set(AWKWARD) <= set(page.locator(".ytick").all_text_contents())
    visit(page, care / "transitions.html")
    assert REGION in page.locator(".legend button").all_text_contents()


def test_the_legend_hides_and_shows_the_second_spec(page, care):
    visit(page, care / "areas/kenya.html")
    figure = page.locator("figure").first
    traces, button = (
        figure.locator(".scatterlayer .trace"),
        figure.get_by_text("spline-d2-k3 (").first,
    )
    count = traces.count()
    button.click()
    expect(traces).to_have_count(count - 2, timeout=PATIENCE_MS)
    button.click()
    expect(traces).to_have_count(count, timeout=PATIENCE_MS)


def test_tables_sort_by_number_and_filter(page, care, annual):
    visit(page, care / "diagnostics.html")
    table = page.locator(".table").last
    medians = table.locator("tbody tr:visible td:nth-child(2)")
    for descending in (False, True):
        table.get_by_role("button", name="Median").click()
        values = [float(text) for text in medians.all_inner_texts()]
        assert values == sorted(values, reverse=descending) and min(values) < 0 < max(values)
    visit(page, annual / "areas/kenya.html")
    page.get_by_label("Filter Observations").fill("1994")
    rows = page.get_by_role("region", name="Observations").locator("td:first-child:visible")
    assert rows.all_inner_texts() == ["1994"]


def test_a_chart_saves_as_svg_and_png_with_its_title_and_origin(page, periods):
    visit(page, periods / "areas/script-alert-1-script.html")
    saved = {}
    for kind in ("svg", "png"):
        with page.expect_download() as download:
            page.locator(f"button[data-format={kind}]").first.click()
        assert download.value.suggested_filename == f"periods-script-alert-1-script-level.{kind}"
        saved[kind] = download.value.path()
    root = ElementTree.parse(saved["svg"]).getroot()
    text = " ".join(root.itertext())
    assert f"{SCRIPT}: Level" in text and "Phase II only" in text and "NOT CONVERGED" in text
    assert not [element for element in root.iter() if element.tag.endswith("script")]
    assert Image.open(saved["png"]).width > 1500


@pytest.mark.parametrize("viewport", [PHONE, DESKTOP])
def test_the_map_changes_year_and_leads_to_a_small_countrys_page(
    page, studies, countries, viewport
):
    medians = studies.table("countries", "estimates", "realtime").query("area == 'Malta'")
    medians = medians.set_index("year")["q50"]
    page.set_viewport_size(viewport)
    visit(page, countries / "index.html")
    assert page.evaluate("document.documentElement.scrollWidth") <= viewport["width"]
    malta, fills = page.locator(".map a[data-name=Malta]"), set()
    for period, year in (("2020-2025", 2023), ("2055-2060", 2058)):
        page.get_by_label("Year on the map").select_option(period)
        malta.locator("circle").hover()
        assert page.locator(".map output").text_content().startswith(f"Malta: {medians[year]:.2f}")
        fills.add(malta.locator("circle").evaluate("dot => getComputedStyle(dot).fill"))
        page.mouse.move(0, 0)
    key = page.locator(".map .classes i").evaluate_all("all => all.map(i => i.style.color)")
    assert len(fills) == 2 and fills < set(key)
    assert malta.locator("circle").bounding_box()["width"] > 3
    malta.locator("circle").click()
    page.wait_for_url("**/areas/malta.html")
    wait_for_charts(page)
