import html
import re
import shutil

import numpy as np
import pandas as pd
import pytest

from btm_pipeline.charts.names import file_stems
from btm_pipeline.charts.units import Units
from btm_pipeline.data.explanations import explained
from btm_pipeline.report import site
from btm_pipeline.report.pages.specs import in_page_units
from btm_pipeline.workspace import Workspace
from tests.pipeline.workspaces import btm, edit_config
from tests.report.reading import Parsed, pages
from tests.report.studies import AREAS, SCRIPT, SOURCE, UNSURVEYED


@pytest.mark.parametrize("study", ["periods", "annual", "countries", "care"])
def test_every_link_leads_to_a_file_of_the_site(study, request):
    folder = request.getfixturevalue(study)
    for path, page in pages(folder).items():
        files = {link.partition("#")[0] for link in page.links} - {"", "data:,"}
        targets = {(path.parent / file).resolve() for file in files}
        assert all(target.is_file() and target.is_relative_to(folder) for target in targets), path
        assert not re.search(r"\b(nan|None|NaN)\b(?! of)|<NA>", page.text), path


@pytest.mark.parametrize("study", ["periods", "care"])
def test_awkward_names_stay_text_in_pages_and_file_names(study, request):
    folder = request.getfixturevalue(study)
    for path, page in pages(folder).items():
        assert re.fullmatch(r"[a-z0-9_-]+\.html", path.name)
        assert not page.inline_scripts and not page.tags & {"img", "b", "r"}, path
    assert set(AREAS) <= {row[0] for row in Parsed(folder / "index.html").rows}
    assert len(list(folder.glob("areas/*.html"))) == len(AREAS)
    assert SCRIPT in Parsed(folder / "areas/script-alert-1-script.html").text


def test_file_names_are_distinct_and_safe():
    names = ["a b", "A-B", "../a/b", "中国", "日本", "CON", "..", "x" * 300, "x" * 301, "Curaçao"]
    stems = file_stems(names)
    assert len(set(stems.values())) == len(names)
    assert all(re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,80}", stem) for stem in stems.values())
    assert stems["Curaçao"] == "curacao" and stems["CON"] != "con"


def test_the_uns_projection_is_drawn_for_a_country_but_not_for_a_world_of_one(annual):
    theirs = Parsed(annual / "areas/kenya.html").trace("Kenya: Level", "UN, WPP 2022")
    assert theirs["x"] == list(range(2023, 2041))
    assert 3.3 > theirs["y"][0] > theirs["y"][-1] > 2.5
    (listed,) = (row for row in Parsed(annual / "areas/kenya.html").rows if row[0] == "2040")
    assert listed[-1] == f"{theirs['y'][-1]:.2f}"
    for name in ("groups/world", "aggregates"):
        page = Parsed(annual / f"{name}.html")
        assert page.charts and "UN, WPP 2022" not in page.text and "Worldwide" not in page.text
        assert "of its weight is in areas with no data" in page.text
        assert "aggregates are too narrow" in page.text


def test_an_areas_chart_holds_its_estimates_its_surveys_and_the_second_spec(studies, care):
    page, chart = Parsed(care / "areas/kenya.html"), "Kenya: Level"
    shown, other = (
        studies.table("care", "estimates", spec).query("area == 'Kenya'")
        for spec in ("robust-d2-k3", "spline-d2-k3")
    )
    assert page.trace(chart, "Median")["x"] == shown["year"].tolist()
    np.testing.assert_allclose(page.trace(chart, "Median")["y"], 100 * shown["q50"], atol=1e-3)
    for name, low, high in (("50%", "q25", "q75"), ("80%", "q10", "q90"), ("95%", "q025", "q975")):
        outline = 100 * np.r_[shown[low], shown[high][::-1]]
        np.testing.assert_allclose(page.trace(chart, name)["y"], outline, atol=1e-3)
    overlay = page.trace(chart, "spline-d2-k3 (NOT CONVERGED)")
    np.testing.assert_allclose(overlay["y"], 100 * other["q50"], atol=1e-3)

    assert page.trace(chart, "MICS")["y"] == [51, 59]
    assert page.trace(chart, html.escape(SOURCE))["y"] == [35, 43]
    bars = next(trace for trace in page.charts[chart]["data"] if trace["name"] == "MICS")
    assert bars["y"] == [48.06, 53.94, None, 56.06, 61.94, None]


def test_tfr_transitions_are_declines_over_the_observed_ones(studies, periods):
    page, chart = Parsed(periods / "areas/x.html"), "../x: Transition function"
    values = studies.table("periods", "observations").query("area == '../x'")["value"].to_numpy()
    points = page.trace(chart, "Decline (Phase II)")
    np.testing.assert_allclose(points["x"], values[:-1])
    np.testing.assert_allclose(points["y"], values[:-1] - values[1:])
    assert min(page.trace(chart, "Median")["y"]) >= 0
    start, end = page.charts[chart]["layout"]["xaxis"]["range"]
    assert start > end


def test_an_incomplete_period_is_marked_and_bayespop_starts_before_it(countries):
    page = Parsed(countries / "areas/kenya.html")
    point = page.trace("Kenya: Level", "Part of the period")
    assert point["x"] == [2022.5] and point["y"] == pytest.approx([7 - 0.07 * 51.5], abs=0.02)
    assert "taken as true" not in page.text
    assert len(page.trace("Kenya: Transition function", "Observed")["x"]) == 10
    first = pd.read_csv(countries / "ascii_trajectories.csv").iloc[0]
    assert first["Period"] == "2015-2020"


def test_an_area_lists_its_excluded_rows_and_says_when_it_has_one_survey(studies, care):
    (reason,) = studies.table("care", "exclusions")["reason"]
    assert ["2006", "MICS", explained(reason), "23"] in Parsed(
        care / "areas/script-alert-1-script.html"
    ).rows
    assert "With one survey" in Parsed(care / "areas/x.html").text
    assert "With one survey" not in Parsed(care / "areas/kenya.html").text


@pytest.mark.parametrize("study", ["periods", "annual", "care"])
def test_every_axis_of_numbers_says_its_unit(study, request):
    charts = [c for p in pages(request.getfixturevalue(study)).values() for c in p.charts.values()]
    axes = [chart["layout"][name] for chart in charts for name in ("xaxis", "yaxis")]
    titles = {axis["title"]["text"] for axis in axes if "ticktext" not in axis}
    assert titles and all(title.startswith("Year") or title.endswith(")") for title in titles)


def test_cautions_stand_on_every_page(studies, annual, care):
    for page in pages(annual).values():
        assert all(
            w in page.text for w in ("Not converged.", "Not the champion.", "Phase II only.")
        )
    for page in pages(care).values():
        assert "Phase II" not in page.text and "Simulated" not in page.text


def test_simulated_data_is_labelled_on_every_page_and_sheet(invented):
    found = pages(invented).values()
    assert len(found) > 10
    assert all("Simulated data." in page.text and "SIMULATED DATA" in page.text for page in found)
    sheets = pd.read_excel(invented / "invented.xlsx", sheet_name=None)
    assert "Simulated data" in set(sheets.pop("provenance")["item"])
    assert all(sheet["simulated"].all() for sheet in sheets.values())


def test_aggregates_and_areas_with_no_survey_have_pages(studies, invented):
    world, alone = (
        studies.table("invented", name, "spline-d2-k2").query(rows)["q50"]
        for name, rows in (("aggregates", "scope == 'world'"), ("unsurveyed", "not surveyed"))
    )
    drawn = Parsed(invented / "aggregates.html").trace(
        "World and regions, over time: World", "Median"
    )
    np.testing.assert_allclose(drawn["y"], 100 * world, atol=1e-3)
    page = Parsed(invented / "areas/simulated-area-99.html")
    drawn = page.trace(f"{UNSURVEYED}: Level (no survey used)", "Median")
    np.testing.assert_allclose(drawn["y"], 100 * alone, atol=1e-3)
    assert "This area has no survey" in page.text
    (row,) = (row for row in Parsed(invented / "index.html").rows if row[0] == UNSURVEYED)
    assert row[1].endswith("%") and row[-3] == "0"


def test_a_study_of_one_area_and_one_fit_says_what_it_lacks(annual, periods):
    assert "No current fit has been scored" in Parsed(annual / "validation.html").text
    assert "No other spec" in Parsed(annual / "specs.html").text
    assert "1 area from 34 observations" in Parsed(annual / "index.html").text
    assert not (periods / "aggregates.html").exists()


def test_a_stack_shows_its_weights_and_its_members_deviations(studies, periods):
    page = Parsed(periods / "specs.html")
    for row in studies.table("periods", "stack_weights").itertuples():
        assert [row.cutoff, row.spec, f"{row.weight:.1%}"] in page.rows
    chart = page.charts["Deviations under each spec: Size of the deviations"]
    names = sorted(re.split("[ <]", name)[0] for name in chart["layout"]["yaxis"]["ticktext"])
    assert names == ["spline-d2-k2", "spline-d2-k3"]


def test_the_specs_page_ranks_areas_by_their_difference(studies, care):
    first, second = (
        studies.table("care", "estimates", spec).query("year == 2020").set_index("area")["q50"]
        for spec in ("robust-d2-k3", "spline-d2-k3")
    )
    ranked = (second - first).abs().sort_values(ascending=False).index.tolist()
    assert [row[0] for row in Parsed(care / "specs.html").rows if row[0] in AREAS] == ranked


def test_the_validation_page_shows_the_scores_and_the_calibration(studies, periods):
    page, scores = Parsed(periods / "validation.html"), studies.table("periods", "validation")
    for row in scores.query("region == 'all'").itertuples():
        (shown,) = (each for each in page.rows if each[0] == f"{row.spec} (NOT CONVERGED)")
        assert (shown[4], shown[9]) == (f"{row.included:.1%}", f"{row.interval_score:#.4g}")
    shares = studies.table("periods", "calibration", "stack")["share"]
    (bars,) = page.charts["Cutoff 2008: Calibration of stack"]["data"]
    np.testing.assert_allclose(bars["y"][1::4], 100 * shares, atol=1e-3)


def test_a_run_reports_the_champion_and_what_changed(updated):
    edit_config(updated, "report = false", "")
    btm(updated, "run")
    workspace = Workspace.open(updated)
    page, champion = Parsed(updated / "report/births/index.html"), workspace.champion("births")
    assert f"Version {champion.version}, promoted" in page.text
    assert in_page_units(champion.reason, Units("tfr", 5)) in page.text
    assert "What changed since version 1" in page.text and "12 added" in page.text
    assert "Not converged" not in page.text and "Not the champion" not in page.text
    moved = workspace.table("births", "changes").iloc[0]
    first = page.rows[1 + next(i for i, row in enumerate(page.rows) if "Before" in row)]
    assert (first[0], first[4]) == (moved["area"], f"{moved['move']:+.2f}")


def test_a_champion_of_earlier_settings_is_still_reported(updated):
    edit_config(updated, "draws = 400", "draws = 401")
    btm(updated, "report")
    assert "Earlier data or settings" in Parsed(updated / "report/births/index.html").text
    assert Parsed(updated / "report/births/diagnostics.html").rows[1][0].endswith("(shown)")


def test_only_a_change_or_a_missing_file_rebuilds(studies, annual, tmp_path):
    copy = Workspace.open(shutil.copytree(studies.root, tmp_path / "copy"))
    marker = copy.report_folder("annual") / "marker"
    marker.touch()
    site.build_report(copy, "annual")
    assert marker.exists()
    marker.with_name("annual.pdf").unlink()
    site.build_report(copy, "annual")
    assert not marker.exists() and marker.with_name("annual.pdf").exists()


def test_a_failed_build_leaves_the_old_report(studies, annual, monkeypatch):
    def full_disk(*_):
        raise OSError("No space left on device")

    before = sorted(annual.parent.rglob("*"))
    monkeypatch.setattr(site, "write_pages", full_disk)
    with pytest.raises(OSError, match="No space"):
        site.build_report(studies, "annual", spec="spline-d2-k2")
    assert sorted(annual.parent.rglob("*")) == before
