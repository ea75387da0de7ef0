import dataclasses
import io
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest

from btm_pipeline.errors import InputError
from btm_pipeline.report import exports
from btm_pipeline.report.inputs import ReportInputs
from btm_pipeline.report.workbook import MOST_ROWS, write_workbook
from btm_pipeline.store.manifests import build_once
from btm_pipeline.store.records import Partition
from btm_pipeline.studies.grid import Grid
from btm_pipeline.studies.tables import Query
from tests.pipeline.workspaces import btm
from tests.report.reading import Parsed
from tests.report.studies import AREAS, AWKWARD

SUMMARY = "projection_summary_user_friendly"
VARIANTS = [
    *("median", "lower 80", "upper 80", "lower 95", "upper 95"),
    *("mean", "-0.5child", "+0.5child", "constant"),
]
PERIODS = ["2015-2020", "2020-2025", "2025-2030", "2030-2035", "2035-2040"]


def variants(folder, code):
    table = pd.read_csv(folder / f"{SUMMARY}.csv")
    return table[table["country_code"] == code].set_index("variant").iloc[:, 2:]


def test_trajectories_have_bayestfrs_layout(studies, periods):
    lines = (periods / "ascii_trajectories.csv").read_text().splitlines()
    assert lines[0] == "LocID,Period,Year,Trajectory,TF"
    last = studies.table("periods", "observations").query('area == "Côte d\'Ivoire"').iloc[-1]
    assert f"384,2015-2020,2018,1,{last['value']}" in lines
    table = pd.read_csv(periods / "ascii_trajectories.csv")
    assert table["Period"][:5].tolist() == PERIODS
    assert table["Year"][:5].tolist() == [2018, 2023, 2028, 2033, 2038]
    draws = studies.fit("periods").trajectories(2040).sel(area="Kenya", year=slice(2018, None))
    kenya = table[table["LocID"] == 404].pivot(index="Trajectory", columns="Year", values="TF")
    assert kenya.index.tolist() == list(range(1, len(draws) + 1))
    np.testing.assert_allclose(kenya, draws, atol=1e-5)
    assert kenya[2018].std() > 0  # Its data end a period early, so this one is projected.
    assert len(table) == len(AREAS) * kenya.size and table["TF"].notna().all()


def test_the_summary_has_bayestfrs_layout_and_agrees_with_the_trajectories(periods):
    table = pd.read_csv(periods / f"{SUMMARY}.csv")
    assert table.columns.tolist() == ["country_name", "country_code", "variant", *PERIODS]
    assert table["variant"].tolist() == VARIANTS * len(AREAS)
    rows, draws = variants(periods, 384), pd.read_csv(periods / "ascii_trajectories.csv")
    draws = draws[draws["LocID"] == 384].groupby("Period")["TF"]
    for variant, share in zip(VARIANTS, (0.5, 0.1, 0.9, 0.025, 0.975), strict=False):
        np.testing.assert_allclose(rows.loc[variant], draws.quantile(share), atol=1e-4)
    np.testing.assert_allclose(rows.loc["mean"], draws.mean(), atol=1e-4)
    opening = np.array([0, 0.25, 0.4, 0.5, 0.5])
    np.testing.assert_allclose(rows.loc["+0.5child"], rows.loc["median"] + opening, atol=2e-4)
    np.testing.assert_allclose(rows.loc["-0.5child"], rows.loc["median"] - opening, atol=2e-4)
    assert set(rows.loc["constant"]) == {rows.loc["median", PERIODS[0]]}


def test_annual_files_label_each_year_by_itself(annual):
    table, rows = pd.read_csv(annual / "ascii_trajectories.csv"), variants(annual, 404)
    assert table["Period"][:18].tolist() == table["Year"][:18].tolist() == list(range(2023, 2041))
    assert rows.columns.tolist() == [str(year) for year in range(2023, 2041)]
    opening = (rows.loc["+0.5child"] - rows.loc["median"])[["2023", "2024", "2028", "2033", "2040"]]
    np.testing.assert_allclose(opening, [0, 0.05, 0.25, 0.4, 0.5], atol=2e-4)


def test_areas_with_no_code_get_stand_ins_and_are_mentioned(studies, periods):
    result = btm(studies.root, "export", "periods", SUMMARY)
    codes = pd.read_csv(io.StringIO(result.stdout)).groupby("country_name")["country_code"].first()
    assert sorted(codes) == [384, 404, 900001, 900002, 900003, 900004]
    assert codes["../x"] == 900001 and "'=1+1" in codes
    assert set(pd.read_csv(periods / "ascii_trajectories.csv")["LocID"]) == set(codes)
    for text in (result.stderr, Parsed(periods / "index.html").text):
        assert "4 area(s) have no M49 code" in text and "Phase II only" in text


@pytest.mark.parametrize("name", ["ascii_trajectories", SUMMARY])
def test_the_command_line_gives_the_reports_files(studies, periods, name):
    printed = btm(studies.root, "export", "periods", name).stdout
    pd.testing.assert_frame_equal(
        pd.read_csv(io.StringIO(printed)), pd.read_csv(periods / f"{name}.csv")
    )


@pytest.mark.parametrize("study", ["periods", "annual"])
def test_trajectories_that_end_before_2100_say_what_to_tell_bayespop(studies, study, request):
    page = Parsed(request.getfixturevalue(study) / "index.html").text
    printed = btm(studies.root, "export", study, "ascii_trajectories", "--spec", "spline-d2-k2")
    assert "end.year = 2040" in page and "end.year = 2040" in printed.stderr
    for told in (page, printed.stderr):
        assert ("present.year = 2023 and annual = TRUE" in told) == (study == "annual")
        assert ("present.year" in told) == (study == "annual")


def test_the_rule_of_scoring_renames_predictions_and_no_fit(studies, periods):
    study = studies.study("periods")
    every = replace(study, config=study.config.model_copy(update={"scored": "all"}))
    paper, other = (Grid(each).result(Partition("spline-d2-k2", "2008")) for each in (study, every))
    assert paper.key == other.key and paper.predictions_key != other.predictions_key


def test_trajectories_of_a_cutoff_start_there(studies, periods):
    printed = btm(studies.root, "export", "periods", "ascii_trajectories", "--cutoff", 2008).stdout
    assert printed.splitlines()[1].split(",")[1:4] == ["2005-2010", "2008", "1"]


def test_bayestfrs_files_are_refused_for_a_proportion(studies, care):
    arguments = "export", "care", "ascii_trajectories", "--spec", "spline-d2-k3"
    assert "this study is of proportion" in btm(studies.root, *arguments, code=2).stderr
    assert not list(care.glob("*.csv"))


def test_the_workbook_holds_the_tables_and_their_provenance(studies, periods, tmp_path):
    assert "--output" in btm(studies.root, "export", "periods", "workbook", code=2).stderr
    btm(studies.root, "export", "periods", "workbook", "--output", tmp_path / "all.xlsx")
    for path in (tmp_path / "all.xlsx", periods / "periods.xlsx"):
        sheets = pd.read_excel(path, sheet_name=None)
        assert {"estimates", "observations", "validation", "diagnostics"} < set(sheets)
        estimates = studies.table("periods", "estimates")
        assert sheets["estimates"]["area"].tolist() == estimates["area"].tolist()
        np.testing.assert_allclose(sheets["estimates"]["q50"], estimates["q50"])
        facts = dict(sheets["provenance"].to_numpy())
        assert facts["Source SHA-256"] == studies.champion("periods").sha256
        assert (facts["Spec"], facts["Converged"]) == ("stack", "NO") and "Phase II only" in facts


def test_text_stays_text_in_a_workbook(tmp_path):
    texts = [*AWKWARD, "{=SUM(A1)}", "https://example.org", "007", "-1", "@A1", "<r>"]
    frame = pd.DataFrame({"=heading": texts})
    write_workbook(tmp_path / "a.xlsx", {"table": frame}, {"Source": "=cmd"})
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    cells = [*book["table"]["A"], book["provenance"]["B2"]]
    assert [cell.value for cell in cells] == ["=heading", *texts, "=cmd"]
    assert all(cell.data_type == "s" and not cell.hyperlink for cell in cells)


def test_numbers_truths_and_gaps_keep_their_kind_in_a_workbook(tmp_path):
    columns = {
        "code": pd.array([4, None], "Int64"),
        "rhat": [np.nan, np.inf],
        "ok": [True, False],
        "name": [None, "x"],
    }
    write_workbook(tmp_path / "a.xlsx", {"table": pd.DataFrame(columns, index=[7, 3])}, {})
    rows = list(openpyxl.load_workbook(tmp_path / "a.xlsx")["table"].values)
    assert rows[1:] == [(4, None, True, None), (None, "inf", False, "x")]


def test_a_table_too_long_for_excel_is_refused_not_cut(tmp_path):
    with pytest.raises(InputError, match="Excel allows 1,048,575"):
        write_workbook(tmp_path / "a.xlsx", {"t": pd.DataFrame({"a": range(MOST_ROWS + 1)})}, {})


def test_many_trajectories_are_left_for_a_request(studies, periods, tmp_path, monkeypatch):
    monkeypatch.setattr("btm_pipeline.charts.bayespop.MOST_TRAJECTORY_ROWS", 29_999)
    inputs = ReportInputs(studies.grid("periods"), Query("estimates"))
    files = inputs.shown.presentation.write_files(tmp_path, inputs.load)
    assert [path.name for path in tmp_path.iterdir()] == [f"{SUMMARY}.csv"]
    assert "btm export STUDY ascii_trajectories" in files[f"{SUMMARY}.csv"]


def test_an_old_version_gets_single_years_from_todays_reading(studies, countries):
    """A round rests on the version's own record, and must see what a plain update does."""
    study = studies.study("countries")
    [result] = studies.grid("countries").results()
    build_once(study.data_folder("earlier"), dataclasses.replace(study.dataset, yearly=None).save)
    earlier = result.model_copy(update={"data": result.data.model_copy(update={"key": "earlier"})})
    assert study.load_fit(earlier).yearly.equals(study.dataset.yearly)


def test_a_thinned_workbook_keeps_the_key_years_and_all_members(
    studies, care, tmp_path, monkeypatch
):
    monkeypatch.setattr(exports, "MANY_ESTIMATES", 10)
    exports.write_files(tmp_path, ReportInputs(studies.grid("care"), Query("estimates")))
    sheets = pd.read_excel(tmp_path / "care.xlsx", sheet_name=None, engine="openpyxl")
    assert set(sheets["aggregates"]["year"]) == {2000, 2005, 2010, 2012, 2015, 2020}
    assert len(sheets["members"]) == len(studies.table("care", "members", "robust-d2-k3"))
