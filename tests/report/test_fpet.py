"""FPET's results file, and the option ``--area`` of ``btm export``."""

import io
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from btm_pipeline.indicators.family_planning import fpet
from btm_pipeline.report.inputs import ReportInputs
from btm_pipeline.studies.tables import Query
from tests.family_planning.invented import WOMEN
from tests.pipeline.workspaces import btm

MCPR = "Prevalence of Modern Methods (mCPR) (%)"
SATISFIED = "Demand Satisfied with a Modern Method (%)"
USERS = "Users of Modern Methods (#)"
KEYS = ["Marital status", "Year", "Percentile"]
FP = "--spec", "trend-d2-k5"


def exported(studies, *arguments):
    return pd.read_csv(io.StringIO(btm(studies.root, "export", *arguments).stdout))


@pytest.fixture
def kenya(studies, planning):
    """The tables of a study that has only Kenya."""
    shown = ReportInputs(studies.grid("planning"), Query("estimates")).shown
    return replace(shown, all_observations=shown.all_rows("observations", "Kenya"))


def test_the_file_has_the_estimates_under_the_words_that_countdown_reads(studies, planning):
    table = exported(studies, "planning", "fpet_results", "--area", "KEN", *FP)
    assert list(table)[:4] == ["Country/Population", *KEYS]
    assert set(table["Country/Population"]) == {"Kenya"} and "simulated" not in table
    cells = table.set_index(KEYS).sort_index()
    estimates = studies.table("planning", "estimates", "trend-d2-k5").query("area == 'Kenya'")
    for measure, heading in {"modern": MCPR, "satisfied_modern": SATISFIED}.items():
        rows = estimates[estimates["measure"] == measure].sort_values(["marital", "year"])
        for column, label in {"q025": "0.025", "q50": "median", "q975": "0.975"}.items():
            np.testing.assert_allclose(cells[heading].xs(label, level=2), rows[column])
    last = cells.xs((2030, "median"), level=(1, 2))
    women = (last[USERS] / last[MCPR]).to_dict()
    assert women == pytest.approx({"married": 500, "unmarried": 500, "all": 1000}, rel=0.01)
    first = cells.loc["married", 2000, "median"]
    assert first[USERS] == pytest.approx(650 * first[MCPR], abs=0.01)


def test_only_a_study_of_one_area_has_the_file_in_its_report(kenya, planning, tmp_path):
    assert not (planning / "fpet_results.csv").exists()
    simulated = replace(kenya, simulated=True).presentation
    files = simulated.write_files(tmp_path, lambda: SimpleNamespace(populations=WOMEN))
    assert "simulated data" in files["fpet_results.csv"]
    table = pd.read_csv(tmp_path / "fpet_results.csv")
    assert table["simulated"].all() and table[USERS].notna().all()


def test_what_is_not_estimated_is_empty_and_is_said(kenya, caplog):
    modern = kenya.whole("estimates").query("measure == 'modern' and marital == 'married'")
    shown = replace(kenya, whole=lambda _: modern, simulated=True)
    table = shown.presentation.export("fpet_results", lambda: SimpleNamespace(populations=None))
    assert table[MCPR].notna().all() and table[[SATISFIED, USERS]].isna().all(axis=None)
    assert SATISFIED in caplog.text and "simulated data" in caplog.text


@pytest.mark.parametrize(
    ("rows", "counted"), [("marital == 'married'", {"married"}), ("area != 'Kenya'", set())]
)
def test_only_women_with_weights_are_counted(kenya, rows, counted):
    table = fpet.results(kenya, WOMEN.query(rows))
    assert set(table.dropna(subset=USERS)["Marital status"]) == counted


def test_area_narrows_a_table_by_name_or_code(studies, planning):
    whole = exported(studies, "planning", "estimates", "--measure", "unmet", *FP)
    areas = "--area", "peru", "--area", "404"
    some = exported(studies, "planning", "estimates", "--measure", "unmet", *areas, *FP)
    pd.testing.assert_frame_equal(some, whole.query("area != 'Nepal'").reset_index(drop=True))
    assert exported(studies, "planning", "discounted", *areas, *FP).empty


def test_area_keeps_the_periods_of_bayestfrs_whole_table(studies, periods):
    """Kenya's series ends a period before the others."""
    name = "projection_summary_user_friendly"
    whole = exported(studies, "periods", name).query("country_name == 'Kenya'")
    kenya = exported(studies, "periods", name, "--area", "Kenya")
    pd.testing.assert_frame_equal(kenya, whole.reset_index(drop=True))
    assert set(exported(studies, "periods", "ascii_trajectories", "--area", 404)["LocID"]) == {404}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("fpet_results", "holds one area, not 3"),
        ("fpet_results --area Kenya --area Peru", "holds one area, not 2"),
        ("fpet_results --area Kennya", "Did you mean 'Kenya'"),
        ("fpet_results --area Kenya --marital all", "Leave out --marital"),
        ("estimates --area Kennya", "Did you mean 'Kenya'"),
        ("diagnostics --area Kenya", "no column area"),
        ("workbook --area Kenya", "Leave out --area"),
    ],
)
def test_a_request_that_cannot_be_met_says_why(studies, planning, arguments, message):
    assert (
        message in btm(studies.root, "export", "planning", *arguments.split(), *FP, code=2).stderr
    )


def test_other_indicators_have_no_such_file(studies, periods):
    refused = btm(studies.root, "export", "periods", "fpet_results", code=2)
    assert "hold family-planning, and this study is of tfr" in refused.stderr
