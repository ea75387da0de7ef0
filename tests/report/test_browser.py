"""The site as a reader meets it: on a desktop, on a phone and on paper.

They are in one file so that one process fits their studies.
"""

import io
import shutil
from xml.etree import ElementTree

import pandas as pd
import pytest
from PIL import Image, ImageColor
from playwright.sync_api import expect

from btm_pipeline.charts.layout import table_of
from btm_pipeline.charts.marks import FAN_MEANING, INTERVALS
from btm_pipeline.charts.names import slug
from btm_pipeline.data.areas import gazetteer
from btm_pipeline.data.areas.names import other_names
from btm_pipeline.report.rendering import environment
from btm_pipeline.report.search_index import search_script
from btm_pipeline.workspace import Workspace
from tests.report.browsing import (
    FAULTS,
    PATIENCE_MS,
    PHONE,
    Printed,
    download,
    unfold,
    visit,
    wait_for_charts,
)
from tests.report.studies import AREAS, AWKWARD, PUBLISHED, REGION, SCRIPT, SOURCE

pytestmark = pytest.mark.browser

SCRIPTS_PAGE = "areas/script-alert-1-script.html"
FILLS = "all => all.map(shape => getComputedStyle(shape).fill)"


def assert_readable(page):
    """Every chart and cell of the page can be seen, with its labels, and no name became a tag."""
    unfold(page)
    assert page.evaluate(FAULTS) == [], page.url
    assert not page.locator("img, figure svg a, tspan[style*=bold]").count()


def assert_prints(page):
    """On A4 nothing is covered or cut off, and the paper has each chart and number."""
    texts = "all => all.map(each => each.textContent)"
    titles = page.locator("figure h3").evaluate_all(texts)
    numbers = page.locator("td[data-order]").evaluate_all(texts)
    printed = Printed(page)
    assert printed.faults == [], page.url
    letters = printed.text.replace(" ", "")
    assert [title for title in titles if title.split()[0] not in letters] == []
    assert set(" ".join(numbers).split()) <= set(printed.text.split())
    return printed


def suggestions(page, query):
    page.get_by_role("combobox", name="Find an area").fill(query)
    return [text.split("\n")[0] for text in page.locator("#matches a").all_inner_texts()]


@pytest.fixture(scope="module")
def world(revised, tmp_path_factory):
    """A page of the report, given a table of every country and the names of a world's study."""
    folder = tmp_path_factory.mktemp("world")
    areas = pd.DataFrame(gazetteer.countries().values()).sort_values("name")
    areas = areas.rename(columns={"code": "area_code", "name": "area"})
    links = dict.fromkeys(areas["area"], "elsewhere.html")
    groups = dict.fromkeys(["Africa", "Sub-Saharan Africa", "Least developed countries"], "")
    shutil.copytree(revised / "assets", folder / "assets")
    (folder / "assets/areas.js").write_text(search_script(areas, links, groups), encoding="utf-8")
    rows = areas.merge(pd.DataFrame({"women": ["Married", "Unmarried"]}), how="cross")
    ranges = pd.DataFrame({"range": ["1,200 to 1,900", "900 to 950", "-3.0 to 1.0", "-0.5 to 1.0"]})
    tables = {
        "all": table_of(rows, {"area": "Area", "women": "Women"}, links),
        "ranges": table_of(ranges, {"range": "Range"}),
    }
    parts = environment("btm_pipeline.report").get_template("parts.html").make_module({"root": ""})
    head = (revised / "data.html").read_text(encoding="utf-8").partition("<h1>")[0]
    body = "".join(parts.sortable(table, title) for title, table in tables.items())
    (folder / "index.html").write_text(head + body, encoding="utf-8")
    (folder / "elsewhere.html").write_text("<!doctype html>Elsewhere", encoding="utf-8")
    return folder / "index.html"


def test_each_kind_of_page_fits_a_phone_and_prints(page, revised):
    page.set_viewport_size(PHONE)
    said = {}
    for path in [*revised.glob("*.html"), revised / "groups/world.html", revised / SCRIPTS_PAGE]:
        visit(page, path)
        assert "Do not rely on this fit" in page.get_by_role("note").inner_text()
        assert_readable(page)
        said[path.stem] = page.locator(".ytick, .legend button, h2").all_text_contents()
        assert "Not converged" in assert_prints(page).texts[0]
    assert set(AWKWARD) <= set(said["specs"]) and REGION in said["transitions"]
    assert "What changed since version 1" in said["index"]
    assert {"review", "published"} < set(said)
    assert SOURCE in said["script-alert-1-script"]


def test_a_stack_of_tfr_fits_a_desktop_and_prints_its_keys_in_colour(page, periods):
    for name in ("specs.html", "validation.html", SCRIPTS_PAGE):
        visit(page, periods / name)
        assert_readable(page)
    page.reload()  # Its folds are closed again.
    wait_for_charts(page)
    page.locator(".plot").last.evaluate("plot => plot.style.height = '1500px'")  # as 48 rows are
    width = page.locator(".main-svg").first.bounding_box()["width"]
    printed = assert_prints(page)
    assert "Phase II only" in printed.texts[0]
    for name, _, _, tint in INTERVALS:
        assert ImageColor.getrgb(tint) in printed.colours_before(name)
    expect(page.locator("details[open]")).to_have_count(0)
    expect(page.locator(".main-svg").first).to_have_attribute("width", f"{width:.0f}")


def test_family_planning_fits_a_phone_and_prints_before_all_its_charts_are_drawn(page, planning):
    page.set_viewport_size(PHONE)
    for name in ("index.html", "validation.html"):
        visit(page, planning / name)
        assert_readable(page)
    # With timers stopped, the page never gets past its first chart.
    stop = "new MutationObserver(() => window.Plotly && (window.setTimeout = () => {}))"
    page.goto((planning / "areas/kenya.html").as_uri(), wait_until="commit")
    page.evaluate(f"{stop}.observe(document, {{ subtree: true, childList: true }})")
    page.wait_for_selector(".main-svg")
    assert page.locator("figure:not(:has(.main-svg))").count() >= 9
    assert_prints(page)


def test_an_area_shows_its_chart_before_any_script_has_run(browser, revised):
    with browser.new_context(java_script_enabled=False, offline=True) as context:
        still = context.new_page()
        still.goto((revised / "areas/kenya.html").as_uri())
        picture = Image.open(io.BytesIO(still.locator(".plot").first.screenshot())).convert("RGB")
    colours = {colour for _, colour in picture.getcolors(1 << 24)}
    assert ImageColor.getrgb(INTERVALS[0][-1]) in colours


def test_the_first_key_press_offers_to_skip_the_menu(page, revised):
    visit(page, revised / "data.html")
    page.keyboard.press("Tab")
    assert page.locator(":focus").inner_text() == "Skip to the content"
    assert page.locator(":focus").bounding_box()["width"] > 100
    page.keyboard.press("Enter")
    expect(page.locator("main")).to_be_focused()


def test_search_finds_a_users_own_names_and_opens_the_first(page, revised):
    visit(page, revised / "data.html")
    assert suggestions(page, "Ivory Coast") == ["Côte d'Ivoire"]
    assert suggestions(page, "=1")[0] == "=1+1"
    assert suggestions(page, "atlantis") == []
    assert page.get_by_role("listbox").inner_text() == "No area or group matches."
    assert suggestions(page, "<script") == [SCRIPT]
    page.keyboard.press("Enter")
    page.wait_for_url(f"**/{SCRIPTS_PAGE}")
    assert page.locator("h1").inner_text() == SCRIPT


def test_search_puts_first_the_country_or_group_that_any_name_means(page, world):
    visit(page, world)
    meant = {"USA": 840, "u.s.a.": 840, "South Korea": 410, "Korea, Rep.": 410, "cote divoire": 384}
    meant |= {"ivory": 384, "Allemagne": 276, "etats-unis": 840, "Niger": 562, "004": 4, "uk": 826}
    meant |= {"Swaziland": 748, "DR Congo": 180, "Guinea": 324, "st lucia": 662, "keny": 404}
    for query, code in meant.items():
        assert suggestions(page, query)[0] == gazetteer.by_code(str(code)).name, query
    assert len(suggestions(page, "USA")) == 1
    assert suggestions(page, "africa")[0] == "Africa"
    assert suggestions(page, "afrique subsaharienne") == ["Sub-Saharan Africa"]
    assert suggestions(page, "LDCs") == ["Least developed countries"]

    countries = gazetteer.countries().values()
    labels = [(label, c.name) for c in countries for label in other_names(c.name, c.code)]
    missed = "all => all.filter(([label, name]) => placesLike(wordsOf(label))[0]?.name !== name)"
    assert len(labels) > 2000 and page.evaluate(missed, labels) == []


@pytest.mark.parametrize(
    ("name", "table"), [("Côte d'Ivoire", "estimates"), ("World", "aggregates")]
)
def test_a_place_that_is_searched_for_gives_its_numbers_as_a_file(page, revised, name, table):
    visit(page, revised / "data.html")
    suggestions(page, name)
    page.keyboard.press("Enter")
    saved = download(page, page.get_by_role("link", name=".csv"))
    assert saved.suggested_filename == f"{slug(name)}.csv"
    rows = pd.read_csv(saved.path()).set_index("Year")
    stored = Workspace.open(revised.parents[1]).table("care", table)
    stored = stored[stored["area" if table == "estimates" else "name"] == name].set_index("year")
    assert set(rows.iloc[:, 0]) == {name} and list(rows.index) == list(stored.index)
    levels = stored[["q50", "q025", "q975"]].to_numpy()
    assert rows.filter(like="(%)").to_numpy()[:, :3] == pytest.approx(100 * levels, abs=0.0051)
    people = 1000 * (1 if table == "estimates" else len(AREAS))
    (theirs,) = (rows[column].dropna() for column in rows if "official" in column)
    assert theirs.to_dict() == {2012: pytest.approx(100 * PUBLISHED[name])}
    counts = rows.select_dtypes("number").filter(regex=r"[^)]$").to_numpy()
    assert counts == pytest.approx(people * levels, abs=0.51)
    assert "Not converged" in rows["Caution"].iloc[0]


def test_the_review_leads_to_the_worst_gap_which_is_drawn_and_split_among_areas(page, revised):
    estimates = Workspace.open(revised.parents[1]).table("care", "estimates")
    ours = estimates.set_index(["area", "year"])["q50"]["Kenya", 2012]
    gap = 100 * (ours - PUBLISHED["Kenya"])
    visit(page, revised / "published.html")
    split, listed = page.locator("tbody tr", has_text="Kenya").all_inner_texts()
    assert listed.split() == ["Kenya", "2012", f"{ours:.1%}", "25.0%", f"{gap:+.1f}"]
    assert split.split()[-1] == f"{gap / len(AREAS):+.2f}"

    page.get_by_role("navigation").get_by_role("link", name="Review").click()
    worst = page.locator("tbody tr").first
    expect(worst).to_contain_text(f"{ours:.1%}")
    worst.get_by_role("link", name="Kenya").click()
    page.wait_for_url("**/areas/kenya.html")
    wait_for_charts(page)
    assert "25.0%" in page.locator("#needs-a-look").inner_text()
    traces = page.locator(".plot").first.evaluate("plot => plot.data")
    drawn = [(t["x"], t["y"]) for t in traces if t["showlegend"] and "official" in t["name"]]
    assert drawn == [([2012], [25])]


def filtered(page, query=None):
    """The text of the rows in view, after any `query` is typed into the filter."""
    if query is not None:
        page.get_by_label("Filter all").fill(query)
    rows = page.get_by_role("region", name="all").locator("tbody tr:visible")
    return [" ".join(row.split()) for row in rows.all_inner_texts()]


def test_a_filter_knows_every_name_and_puts_the_place_named_first(page, world):
    visit(page, world)
    assert filtered(page, "Ivory Coast") == ["Côte d'Ivoire Married", "Côte d'Ivoire Unmarried"]
    assert filtered(page, "married usa") == [f"{gazetteer.by_code('USA').name} Married"]
    assert filtered(page, "atlantis") == []
    assert filtered(page, "allem") == ["Germany Married", "Germany Unmarried"]
    guineas = filtered(page, "guinea married")
    assert guineas[0] == "Guinea Married" and "Equatorial Guinea Married" in guineas
    assert filtered(page, "")[0] == "Afghanistan Married"


def test_back_finds_a_table_filtered_and_sorted_as_it_was_left(page, world):
    visit(page, world)
    page.get_by_role("button", name="Area").dblclick()
    rows = filtered(page, "niger")
    assert [row.split()[0] for row in rows] == ["Nigeria", "Nigeria", "Niger", "Niger"]
    page.get_by_role("link", name="Nigeria").first.click()
    page.wait_for_url("**/elsewhere.html")
    page.go_back()
    assert page.get_by_label("Filter all").input_value() == "niger"
    assert filtered(page) == rows
    assert f"4 of {2 * len(gazetteer.countries())} rows match" in Printed(page).text


def test_a_table_sorts_by_number(page, revised, world):
    visit(page, world)
    page.get_by_role("button", name="Range").click()
    ranges = page.get_by_role("region", name="ranges").locator("td").all_inner_texts()
    assert [text.split()[0] for text in ranges] == ["-3.0", "-0.5", "900", "1,200"]
    visit(page, revised / "diagnostics.html")
    table = page.locator(".table").last
    medians = table.locator("tbody tr:visible td:nth-child(2)")
    for descending in (False, True):
        table.get_by_role("button", name="Median").click()
        values = [float(text) for text in medians.all_inner_texts()]
        assert values == sorted(values, reverse=descending) and min(values) < 0 < max(values)


def test_a_second_spec_can_be_hidden_and_a_saved_chart_explains_itself(page, periods):
    visit(page, periods / SCRIPTS_PAGE)
    figure = page.locator("figure").first
    traces = figure.locator(".scatterlayer .trace")
    count, other = traces.count(), figure.get_by_role("button", name="spline-d2-k")
    for shown in (count - 2, count):
        other.click()
        expect(traces).to_have_count(shown, timeout=PATIENCE_MS)

    svg, png = (download(page, figure.locator(f"[data-format={kind}]")) for kind in ("svg", "png"))
    assert svg.suggested_filename == "periods-script-alert-1-script-level.svg"
    assert Image.open(png.path()).width > 1500
    root = ElementTree.parse(svg.path()).getroot()
    text = " ".join(root.itertext())
    assert f"{SCRIPT}: Level" in text and "Phase II only" in text and "NOT CONVERGED" in text
    assert FAN_MEANING in text and "Dotted lines bound the 80% interval" in text
    assert figure.locator("figcaption").inner_text() in text
    assert set(figure.locator(".legend button").all_inner_texts()) <= set(root.itertext())
    assert not [element for element in root.iter() if element.tag.endswith("script")]


def test_the_map_stays_still_under_the_pointer_and_prints_its_key(page, studies, countries):
    medians = studies.table("countries", "estimates", "realtime").query("area == 'Malta'")
    medians = medians.set_index("year")["q50"]
    page.set_viewport_size({"width": 860, "height": 900})
    visit(page, countries / "index.html")
    drawing, malta = page.locator(".map svg"), page.locator(".map a[data-name=Malta] circle")
    top = "svg => svg.getBoundingClientRect().top + scrollY"
    at_rest, fills = drawing.evaluate(top), []
    for index in (0, -1):
        period = page.locator(".map [name=year] option").all_inner_texts()[index]
        page.get_by_label("Year on the map").select_option(period)
        malta.hover()
        level = medians[int(period[:4]) + 3]
        assert page.locator(".map output").inner_text().startswith(f"Malta: {level:.2f}")
        fills.append(page.locator(".map svg a > :last-child").evaluate_all(FILLS))
        page.mouse.move(0, 0)
    page.locator(".map output").evaluate("line => line.append('A very long name '.repeat(9))")
    assert drawing.evaluate(top) == at_rest
    key = page.locator(".map .classes i").evaluate_all("all => all.map(i => i.style.color)")
    assert fills[0] != fills[1] and {*fills[0], *fills[1]} < set(key)
    assert ImageColor.getrgb(key[0]) in assert_prints(page).colours_before("Under")
    malta.click()
    page.wait_for_url("**/areas/malta.html")


def test_on_a_phone_a_tap_tells_of_a_country_and_a_second_opens_its_page(page, countries):
    page.set_viewport_size(PHONE)
    visit(page, countries / "index.html")
    for name in ("Kenya", "Malta"):
        place = page.locator(f".map a[data-name={name}]")
        place.tap()
        assert page.url.endswith("index.html")
        assert page.locator(".map output").inner_text() == place.locator("title").text_content()
        assert page.locator(".map output").is_visible()
    readout = page.locator(".map output")
    readout.locator("a").evaluate("name => name.append(' of a very long name'.repeat(9))")
    assert readout.evaluate("line => line.scrollHeight <= line.clientHeight")
    place.tap()
    page.wait_for_url("**/areas/malta.html")
