"""Each service as a page would call it, against what its command prints."""

import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from btm_pipeline.data import ReadOptions
from btm_pipeline.data.questions import Question
from btm_pipeline.errors import InputError
from btm_pipeline.services.add import add
from btm_pipeline.services.clean import clean
from btm_pipeline.services.diff import diff
from btm_pipeline.services.export import export, export_workbook
from btm_pipeline.services.inspect import inspect
from btm_pipeline.services.preview import of_area, only_area, preview, preview_of_area
from btm_pipeline.services.promote import promote
from btm_pipeline.services.report import area_figure, report
from btm_pipeline.services.status import status
from btm_pipeline.services.target import target
from btm_pipeline.services.update import update
from btm_pipeline.spreadsheet import write_csv
from btm_pipeline.studies.new_files import NewFiles
from btm_pipeline.studies.tables import Query
from btm_pipeline.workspace import Workspace
from tests.pipeline.workspaces import btm, new_edition


@pytest.fixture
def opened(first_year):
    return Workspace.open(first_year)


@pytest.fixture
def agrees(capfd):
    """Check that the service printed nothing, and that the command prints all that it returned."""

    def agrees(answer, root, *arguments):
        assert capfd.readouterr() == ("", "")
        printed, table = btm(root, *arguments), io.StringIO()
        write_csv(answer.table, table)
        assert printed.stdout == table.getvalue()
        marks = {"info": "", "warning": "Warning: "}
        said = [marks[notice.level] + notice.text for notice in answer.notices]
        assert "\n".join(said) in printed.stderr
        assert "\n".join(answer.summary) in printed.stderr

    return agrees


def median(chart, label="Median"):
    line = chart.legend()[label]
    return dict(zip(line.x, line.y, strict=True))


def test_update_gives_estimates_warnings_and_a_chart_of_each_area(opened, tmp_path, agrees):
    file = tmp_path / "new.csv"
    file.write_text("area,year,tfr\nLand A,2018,2.6\nLand B,2018,2.9\n")
    answer = update(opened, "births", file)
    assert answer.notices[0].text.startswith("new.csv was read as:")
    assert any(each.level == "warning" and "no source" in each.text for each in answer.notices)
    assert answer.provenance["updated with"] == "new.csv"
    agrees(answer, opened.root, "update", "births", file)
    assert [chart.title for chart in answer.charts] == ["Land A", "Land B"]
    rows = answer.table.query("area == 'Land B' and year >= 2018 - 30")
    assert median(answer.charts[1], "After") == dict(zip(rows["year"], rows["q50"], strict=True))


@pytest.mark.parametrize(
    ("options", "flags", "rule"),
    [
        ({"below": 2.5}, ["--below", 2.5], 2.5),
        ({"above": 9, "each_year": True}, ["--above", 9, "--each-year"], 9),
        ({"probability": 0.8}, ["--probability", 0.8], 2.1),
    ],
)
def test_target_charts_reach_the_year_and_level_asked_about(opened, agrees, options, flags, rule):
    answer = target(opened, "births", ["Land C"], year=2051, **options)
    assert answer.notices[0].text == "2051 falls in the period 2050-2055, labelled 2053."
    agrees(answer, opened.root, "target", "births", "Land C", "--year", 2051, *flags)
    [chart] = answer.charts
    assert (chart.title, chart.rule, max(median(chart))) == ("Land C", rule, 2053)
    assert chart.limits()[1][1] > rule


@pytest.mark.parametrize(
    "call",
    [
        lambda opened: target(opened, "births"),
        lambda opened: target(opened, "births", above=1, below=3),
        lambda opened: target(opened, "births", probability=0.5, each_year=True),
        lambda opened: target(opened, "births", below=2, labels={"year": "2030"}),
        lambda opened: promote(opened, "births"),
        lambda opened: promote(opened, "births", 1, lift=True),
        lambda opened: area_figure(opened, "births", []),
    ],
)
def test_a_service_refuses_arguments_that_do_not_go_together(opened, call):
    with pytest.raises(InputError):
        call(opened)


def test_export_returns_the_warning_of_a_stale_study_each_time(workspace, agrees):
    new_edition(workspace)
    query = Query("observations")
    first, second = (export(Workspace.open(workspace), "births", query) for _ in "12")
    assert first.notices == second.notices
    assert first.notices[0].level == "warning" and "out of date" in first.notices[0].text
    assert first.provenance["Source"] == "births.csv"
    agrees(first, workspace, "export", "births", "observations")


def test_a_preview_marks_a_slip_and_warns_of_what_would_be_lost(opened, tmp_path):
    (file := tmp_path / "new.csv").write_text(
        "year,tfr,source,weight\n2016,2.9,DHS,0.5\n2017,11.9,DHS,0.7\n2052,2.8,DHS,0.9\n"
    )
    answer = preview(opened, "births", of_area(NewFiles(file), "tfr", "Land A"), "Land B")
    assert answer.table.set_index("value")["unbelievable"].to_dict() == {2.9: False, 11.9: True}
    assert list(answer.charts[0].legend()["Hard to believe"].y) == [11.9]
    warnings = " ".join(each.text for each in answer.notices if each.level == "warning")
    assert "new.csv, row 4 is not used: dated in the future." in warnings
    assert "Columns not used: 'weight'." in warnings
    assert "None of these values is of Land B." in warnings


def test_a_file_of_many_countries_can_be_cut_to_one(tmp_path):
    (file := tmp_path / "all.csv").write_text("country,year,tfr\nSénégal,2020,4.2\nPeru,2020,2\n")
    options = only_area(NewFiles(file), "tfr", "Senegal").applied(ReadOptions())
    assert inspect(file, "tfr", options, step=1).table["area_code"].tolist() == [686]
    assert only_area(NewFiles(file, options), "tfr", "Senegal") is None


@pytest.mark.parametrize(("own", "other", "is_offered"), [("4.2", "x", True), ("x", "2", False)])
def test_keeping_one_country_is_offered_only_if_it_helps(opened, tmp_path, own, other, is_offered):
    (file := tmp_path / "all.csv").write_text(
        f"area,year,tfr\nKenya,2020,{own}\nPeru,2020,{other}\n"
    )
    with pytest.raises(InputError, match="'x' is not a number") as refusal:
        preview_of_area(opened, "births", NewFiles(file), "Kenya")
    assert isinstance(refusal.value, Question) == is_offered


def test_a_workbook_is_written(opened, tmp_path):
    answer = export_workbook(opened, "births", Query("workbook"), tmp_path / "all.xlsx")
    assert Path(answer.table["path"].item()).is_file()
    assert answer.notices[-1].text == f"Wrote {tmp_path / 'all.xlsx'}"


def test_diff_sums_up_all_changes_however_few_it_lists(second_year, agrees):
    answer = diff(Workspace.open(second_year), "births", observations=True, top=3)
    assert len(answer.table) == 3 and "12 added" in answer.summary[1]
    agrees(answer, second_year, "diff", "births", "--observations", "--top", 3)


def test_status_names_the_champion(opened, agrees):
    answer = status(opened)
    assert answer.summary[0].startswith("births: the champion is version 1")
    agrees(answer, opened.root, "status")


def test_a_file_is_inspected_and_added_with_a_choice_from_its_question(tmp_path, agrees):
    file, root = tmp_path / "care.csv", tmp_path / "new"
    file.write_text("iso,year,indic,value\nKEN,2014,anc4,57.6\nKEN,2014,dpt,90\n")
    with pytest.raises(Question) as asked:
        add(Workspace(root), "anc", file, "proportion")
    assert not root.exists()
    read = asked.value.choices[0].applied(ReadOptions())
    seen = inspect(file, "proportion", read)
    added = add(Workspace(root), "anc", file, "proportion", read)
    agrees(seen, root, "inspect", file, "--indicator", "proportion", "--where", "indic=anc4")
    assert added.table.equals(seen.table) and added.notices[:-1] == seen.notices
    assert added.notices[-1].text.startswith("Added anc to")
    assert Workspace.open(root).config.studies["anc"].read == read


def test_report_lists_the_sites_that_it_built(workspace):
    answer = report(Workspace.open(workspace))
    assert "births: building the report" in [notice.text for notice in answer.notices]
    assert btm(workspace, "report").stdout.splitlines() == answer.table["path"].tolist()
    assert [chart.title for chart in answer.charts] == ["births"]


def test_the_figure_of_areas_shows_their_exported_estimates(opened, tmp_path):
    answer = area_figure(opened, "births", ["land b", "Land A"], output=tmp_path / "two.svg")
    assert (tmp_path / "two.svg").is_file() and answer.notices[-1].text.startswith("Wrote")
    assert [chart.title for chart in answer.charts] == ["Land B", "Land A"]
    rows = opened.table("births", "estimates").query("area in ['Land A', 'Land B']")
    assert answer.table.equals(rows.reset_index(drop=True))
    drawn = list(median(answer.charts[0]).values())
    assert np.array_equal(drawn, rows.query("area == 'Land B'")["q50"])


def test_promote_goes_back_and_lists_the_versions(updated, capfd):
    answer = promote(Workspace.open(updated), "births", rollback=True, reason="A bad edition.")
    assert capfd.readouterr().out == ""
    assert answer.notices[0].text == "The champion of births is now version 1."
    assert "A bad edition." in answer.notices[-1].text
    assert answer.table.query("alias == 'champion'")["version"].item() == 1


def test_clean_lists_what_it_removes(workspace):
    (old := workspace / "studies" / "births" / "fits" / "old").mkdir()
    (old / "draws").write_bytes(bytes(2_000_000))
    listed = btm(workspace, "clean", "--dry-run").stdout
    answer = clean(Workspace.open(workspace))
    assert answer.table["path"].tolist() == listed.splitlines() == [str(old.relative_to(workspace))]
    assert answer.summary == ["Freed 2.0 MB."] and not old.exists()


def test_services_that_only_read_load_no_library_that_they_do_not_need(first_year):
    script = """
import sys
from btm_pipeline.services import diff, export, inspect, status, target, update
from btm_pipeline.workspace import Workspace
target.target(Workspace.open(sys.argv[1]), "births", below=2)
print(*{"click", "dagster", "matplotlib", "mlflow"} & set(sys.modules))
"""
    ran = subprocess.run([sys.executable, "-c", script, first_year], capture_output=True, text=True)
    assert (ran.returncode, ran.stdout.strip()) == (0, ""), ran.stderr
