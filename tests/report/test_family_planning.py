"""An area's page of family planning shows what the tables hold."""

import pytest

from btm_pipeline.charts.drawing import figure_of
from btm_pipeline.charts.marks import BLUE, VERMILION
from btm_pipeline.errors import InputError
from btm_pipeline.indicators.family_planning.panels import TITLES, USERS
from btm_pipeline.services.report import area_figure
from btm_pipeline.store.study import Study
from tests.pipeline.workspaces import btm
from tests.report.reading import Parsed


def lines(page, title):
    (traces,) = (
        chart["data"] for name, chart in page.charts.items() if name.endswith(f": {title}")
    )
    return {each["name"]: each for each in traces if "dash" in each.get("line", {})}


def test_each_measure_has_the_three_groups_with_their_surveys(studies, planning):
    page = Parsed(planning / "areas/kenya.html")
    estimates = studies.table("planning", "estimates", "trend-d2-k5").query("area == 'Kenya'")
    for (marital, measure), rows in estimates.groupby(["marital", "measure"]):
        drawn = lines(page, TITLES[measure])[f"{marital.capitalize()} women"]
        assert drawn["y"] == pytest.approx(100 * rows["q50"].to_numpy(), abs=0.051)
    traces = page.charts["Kenya: Unmet need"]["data"]
    points = [each for each in traces if each["mode"] == "markers" and not each["showlegend"]]
    assert {each["marker"]["color"]: each["y"] for each in points} == {
        BLUE: [35, 28, 26],
        VERMILION: [9, 7],
    }


def test_users_are_shares_times_women(studies, planning):
    modern = studies.table("planning", "estimates", "trend-d2-k5", measure="modern")
    share = modern.set_index(["area", "marital", "year"]).loc[("Kenya", "married", 2030), "q50"]
    drawn = lines(Parsed(planning / "areas/kenya.html"), USERS)["Married women"]
    assert drawn["y"][-1] == pytest.approx(500 * share, abs=0.01)


def test_a_group_with_no_survey_is_dashed(planning):
    drawn = lines(Parsed(planning / "areas/peru.html"), "Modern use")
    dashes = {name: each["line"]["dash"] for name, each in drawn.items()}
    assert dashes == {"Married women": "solid", "Unmarried women": "dash", "All women": "dash"}


@pytest.mark.parametrize(
    ("labels", "name", "more"),
    [
        ({"measure": "modern"}, "Modern use, married", ["Transition function", "Deviations"]),
        ({"marital": "unmarried"}, "Modern use, unmarried", ["Deviations"]),
        ({"marital": "all", "measure": "satisfied_modern"}, "modern methods, all women", []),
    ],
)
def test_a_figure_shows_the_series_asked_for_and_only_its_own_model(
    studies, planning, labels, name, more
):
    answer = area_figure(studies, "planning", ["Kenya"], labels=labels)
    level, *others = answer.charts
    assert name in level.y.title and [chart.title for chart in others] == more
    assert all(set(answer.table[axis]) == {label} for axis, label in labels.items())
    assert level.legend()["Median"].y == pytest.approx(100 * answer.table["q50"].to_numpy())


def test_the_command_takes_labels_only_for_a_figure(studies, planning, tmp_path):
    command, file = ("report", "planning", "--marital", "all"), tmp_path / "all.svg"
    assert "Add --area and --output" in btm(studies.root, *command, code=2).stderr
    btm(studies.root, *command, "--area", "Peru", "-o", file)
    assert "all women" in file.read_text(encoding="utf-8")


def test_a_series_with_no_estimates_is_refused(studies, planning, monkeypatch):
    married = studies.table("planning", "estimates", "trend-d2-k5", marital="married")
    monkeypatch.setattr(Study, "summary", lambda *_: married)
    with pytest.raises(InputError, match="no estimates for marital all and measure modern"):
        area_figure(studies, "planning", ["Kenya"], labels={"marital": "all"})


def test_the_longest_axis_title_stays_inside_a_figure(studies, planning):
    labels = {"marital": "unmarried", "measure": "satisfied_modern"}
    charts = area_figure(studies, "planning", ["Kenya", "Nepal"], labels=labels).charts
    figure = figure_of(charts, "")
    used = figure.get_tightbbox()
    assert used.x0 >= 0 and used.y1 <= figure.get_figheight()
