"""The report leads with findings that the tables bear out, and its labels and files are true."""

import csv
import re
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from btm_pipeline.charts import tables
from btm_pipeline.charts.area import level_chart
from btm_pipeline.charts.published import of_group
from btm_pipeline.charts.units import Units
from btm_pipeline.config import PromotionRule
from btm_pipeline.data.statement import USUAL, Fact, Statement
from btm_pipeline.report import key_findings
from btm_pipeline.report.downloads import download_table
from btm_pipeline.report.inputs import ReportInputs
from btm_pipeline.report.pages.area import area_pages
from btm_pipeline.report.pages.estimates import published_section
from btm_pipeline.report.pages.specs import in_page_units
from btm_pipeline.report.profiles import area_profile
from btm_pipeline.studies.promotion_rule import Candidate, Incumbent, Score, judge
from btm_pipeline.studies.tables import Query
from tests.report.reading import Parsed
from tests.report.studies import UNSURVEYED

SPEC = "trend-d2-k5"


def inputs_of(studies, name):
    return ReportInputs(studies.grid(name), Query("estimates"), None, studies.config.studies)


def percent(row):
    return f"{100 * row.q025:.1f} to {row.q975:.1%}"


@pytest.mark.parametrize(
    ("page", "table", "place"),
    [
        ("index", "aggregates", "scope == 'world'"),
        ("groups/world", "aggregates", "scope == 'world'"),
        ("areas/kenya", "estimates", "area == 'Kenya'"),
    ],
)
def test_a_page_leads_with_this_year_and_the_target_year(studies, planning, page, table, place):
    year = inputs_of(studies, "planning").shown.this_year
    rows = studies.table("planning", table, SPEC, marital="married", measure="modern").query(place)
    now, target = rows.set_index("year").loc[[year, 2030]].itertuples()
    text = Parsed(planning / f"{page}.html").text
    stated = text.index(
        f"n {year}, {now.q50:.1%} of married women aged 15 to 49 use a modern method of "
        f"contraception (likely range {percent(now)})."
    )
    assert year == 2030 or f"for 2030 is {target.q50:.1%} ({percent(target)})" in text
    assert text.index("Not converged.") < stated < text.index("Unmet need is the share who")
    assert "R-hat" not in text[:stated] and "Worldwide" not in text  # It has a few areas' weights.


@pytest.mark.parametrize(
    ("today", "years"),
    [(2026, [2028, 2053, 2058]), (2054, [2053, 2058]), (2070, [2023, 2053, 2058])],
)
def test_the_key_years_follow_the_calendar(studies, countries, monkeypatch, today, years):
    monkeypatch.setattr(tables, "date", type("Date", (), {"today": lambda: date(today, 1, 1)}))
    assert inputs_of(studies, "countries").shown.milestones == years


@pytest.mark.parametrize(
    ("facts", "whom"),
    [
        (
            [("married women", USUAL), ("ages 15-49 and 3 other ranges", "")],
            "married women aged 15 to 49",
        ),
        ([("all women", "all women"), ("ages 15-44", "")], "all women aged 15 to 44"),
        (
            [("ages 15-19", "ages 15-19"), ("only 'Urban'", "Urban")],
            "married women aged 15 to 19 (only 'Urban')",
        ),
    ],
)
def test_the_findings_cover_whom_the_file_does(studies, invented, facts, whom):
    read = Statement("a.csv", [Fact("who", text, "file", value) for text, value in facts])
    shown = replace(inputs_of(studies, "invented").shown, statement=lambda: read)
    assert f"50.0% of {whom} use" in shown.presentation.finding(shown.plain_headline, 0.5)


def test_mcpr_alone_says_which_figures_to_publish(studies, invented, planning, care):
    for name in ("index", "groups/world", "areas/simulated-area-01"):
        page = Parsed(invented / f"{name}.html")
        assert "data rules of the paper" in page.text and "figures of planning" in page.text
        targets = {((invented / name).parent / link).resolve() for link in page.links}
        assert planning / "index.html" in targets
    alone = key_findings.which_to_publish(
        ReportInputs(studies.grid("invented"), Query("estimates"))
    )
    assert "a study of `family-planning`" in alone.text and not alone.links
    assert all("to publish" not in Parsed(each / "index.html").text for each in (planning, care))


@pytest.mark.parametrize(
    ("file", "table", "place"),
    [
        ("areas/kenya", "estimates", "area == 'Kenya'"),
        ("groups/world", "aggregates", "name == 'World'"),
    ],
)
def test_a_file_has_every_level_and_number_of_the_tables(studies, planning, file, table, place):
    got = pd.read_csv(planning / f"{file}.csv")
    got = got[got["Women"] == "unmarried women aged 15 to 49"]
    labels = {"marital": "unmarried", "measure": "unmet"}
    rows = studies.table("planning", table, SPEC, **labels).query(place)
    numbers = studies.table("planning", "numbers", SPEC, **labels).query("area == 'Kenya'")["q50"]
    assert got["Year"].tolist() == rows["year"].tolist()
    for heading, expected in {
        "Unmet need (%)": 100 * rows["q50"],
        "Unmet need, upper 95% (%)": 100 * rows["q975"],
        "Unmet need: number of women": rows.get("users_q50", numbers),
    }.items():
        assert got[heading].tolist() == pytest.approx(expected.tolist(), abs=0.011, rel=1e-4)
    assert not [name for name in got if name.startswith("Demand satisfied") and "number" in name]
    assert got["Caution"].str.contains("Not converged").all()
    assert f"../{file}.csv" in Parsed(planning / f"{file}.html").links


def test_a_file_of_fertility_has_births_and_the_published_figures(studies, annual):
    got = pd.read_csv(annual / "areas/kenya.csv").set_index("Year")
    births = studies.table("annual", "numbers", "spline-d2-k2").set_index("year")["q50"]
    assert got["Births a year"].dropna().to_dict() == pytest.approx(births.to_dict(), abs=0.51)
    assert 2.5 < got.loc[2040, "TFR: UN, WPP 2022 (children per woman)"] < 3


def test_a_file_opens_in_excel_with_names_as_text(care):
    for stem, name in (("1-1", "'=1+1"), ("cote-d-ivoire", "Côte d'Ivoire")):
        text = (care / f"areas/{stem}.csv").read_bytes().decode()
        assert text.startswith("\N{ZERO WIDTH NO-BREAK SPACE}Area,Year,")
        assert {row[0] for row in csv.reader(text.splitlines()[1:])} == {name}


def test_a_groups_page_has_every_year_and_its_areas(studies, planning):
    rows = studies.table("planning", "aggregates", SPEC, marital="all", measure="modern")
    page = Parsed(planning / "groups/world.html")
    listed = {tuple(row[:2]) for row in page.rows}
    for row in rows.query("scope == 'world'").itertuples():
        assert (str(row.year), f"{row.q50:.1%} ({percent(row)})") in listed
    assert "../areas/kenya.html" in page.links
    groups = {f"groups/{path.name}" for path in planning.glob("groups/*.html")}
    assert groups <= set(Parsed(planning / "aggregates.html").links)
    assert len(groups) == len(rows[["scope", "name"]].drop_duplicates())


def test_only_users_are_headed_users(planning):
    for path in (planning / "aggregates.html", planning / "groups/world.html"):
        assert not [row for row in Parsed(path).rows if "Users" in row]


def test_pages_agree_on_the_areas_and_the_data(invented):
    count = len(list(invented.glob("areas/*.html")))
    first, second = (
        re.search(r"Estimates for .*?subregions\.", Parsed(invented / name).text)[0]
        for name in ("index.html", "data.html")
    )
    assert first == second and f"for {count} areas: {count - 1} from" in first


def test_an_area_whose_surveys_were_all_left_out_says_so_and_names_them(studies, invented):
    inputs = inputs_of(studies, "invented")
    row = {"row": 7, "year": 2001, "reason": "geographical bias", "source": "DHS", "value": 0.412}
    inputs.dataset = replace(inputs.dataset, exclusions=pd.DataFrame([row]).assign(area=UNSURVEYED))
    *_, page = area_pages(inputs)
    first, *_, last = page.sections
    assert first.notes[-1].startswith("None of this area's surveys could be used")
    year, source, value, why, _ = (cell.text for cell in last.table.rows[0])
    assert (year, source, value) == ("2001", "DHS", "41.2%") and "bias" not in why


def test_no_fall_is_called_a_recovery_and_realtime_has_no_phases(studies, countries, periods):
    for name, folder in (("countries", countries), ("periods", periods)):
        shown = inputs_of(studies, name).shown
        late = shown.rows("observations", "Kenya").assign(phase=3)
        labels = [mark.label for mark in shown.presentation.observed_levels(late)]
        assert "Recovery" not in str(labels) and ("Phase" in str(labels)) == (name == "periods")
        assert ("Phase" in Parsed(folder / "areas/kenya.html").text) == (name == "periods")


@pytest.mark.parametrize("cutoffs", [["rolling-2018"], ["2003", "2008"]])
@pytest.mark.parametrize("rival", [None, 0.2934, 0.5])
def test_a_reason_gives_its_scores_as_the_tables_beside_it_do(cutoffs, rival):
    scores = {"a": (0.942, 0.2935), "b": (0.9, rival), "c": (0.5, rival)}
    candidates = [
        Candidate(spec, spec, scores=dict.fromkeys(cutoffs, Score(50, coverage, score)))
        for spec, (coverage, score) in scores.items()
        if score
    ]
    rule, units = PromotionRule(coverage=(0.85, 1), min_held_out=30, tie=0.01), Units("mcpr", 1)
    verdicts = judge(candidates, Incumbent("a", "a"), rule, cutoffs)
    reasons = {each.spec: in_page_units(each.reason, units) for each in verdicts}
    assert all(
        part in reasons["a"] for part in ("29.35", "94.2%", "85% to 100%", ", ".join(cutoffs))
    )
    assert not re.search(r"\b0\.\d", " ".join(reasons.values()))
    assert not rival or f"{100 * rival:.2f}" in reasons["b"]


def test_published_figures_are_drawn_stated_listed_and_filed_for_their_own_series(
    studies, planning
):
    inputs = inputs_of(studies, "planning")
    theirs = pd.DataFrame(
        [(404, "Kenya", 2015, 0.7), (404, "Kenya", 2024, 0.75), (604, "Peru", 2024, 0.5)],
        columns=["area_code", "area", "year", "q50"],
    ).assign(marital="all", measure="satisfied_modern", label="WHO", q10=np.nan, q90=np.nan)
    inputs.shown = replace(inputs.shown, published=lambda _: theirs)
    drawn = {chart.title: chart.legend().get("WHO, all women") for chart in inputs.panels("Kenya")}
    assert list(drawn.pop("Demand satisfied by modern methods").y) == [70, 75]
    assert not any(drawn.values())
    series = inputs.shown.views["all, satisfied_modern"]
    assert list(level_chart(series, "Kenya").legend()["WHO"].x) == [2015, 2024]
    assert "WHO" not in level_chart(inputs.shown, "Kenya").legend()

    profile = area_profile(inputs, "Kenya")
    ours = series.rows("estimates", "Kenya").set_index("year").loc[2024, "q50"]
    (said,) = (each for each in key_findings.findings(inputs, profile) if "WHO" in each)
    assert "demand" in said and f"2024 is 75.0% (WHO), against {ours:.1%} here" in said
    *_, year, level, estimate, _, gap = published_section(inputs, profile).table.rows[-1]
    assert (year.text, level.text, estimate.text) == ("2024", "75.0%", f"{ours:.1%}")
    assert gap.text == f"{100 * ours - 75:+.1f}"
    filed = download_table(inputs, profile).set_index(["Women", "Year"])
    assert filed["Demand satisfied by modern methods: WHO (%)"].dropna().to_dict() == {
        ("all women aged 15 to 49", "2015"): 70,
        ("all women aged 15 to 49", "2024"): 75,
    }


def test_a_group_gets_its_published_figures_once_under_any_of_its_names():
    listed = [
        (1636, "Land-locked Developing Countries (LLDC)"),
        (583, "Micronesia"),
        (954, "Micronesia"),
    ]
    listed += [(code, "Latin America and the Caribbean") for code in (1830, 904)]
    table = pd.DataFrame(listed, columns=["area_code", "area"]).assign(year=2023, label="UN")
    for name, code in {
        "Landlocked developing countries": 1636,
        "Micronesia": 954,
        "Latin America and the Caribbean (SDG region)": 904,
    }.items():
        assert of_group(table, name)["area_code"].tolist() == [code]
