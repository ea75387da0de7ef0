"""``btm update`` as a country's statistician uses it, on small invented studies."""

import io
import re
import shlex

import pandas as pd
import pytest

from btm_pipeline.indicators.family_planning import simulator
from tests.pipeline.workspaces import btm, edit_config, fertility, table

pytestmark = pytest.mark.system

NAMES = ["Ghana", "Togo", "Mali", "Benin", "Niger", "Chad", "Peru", "Nepal"]
CONFIG = """\
parallel_fits = 1

[sampler]
warmup = 100
draws = 150
attempts = 1
"""
STUDY = """
[studies.{0}]
indicator = "{1}"
source = "{2}"
specs = ["{3}"]
cutoffs = []
horizon = 2030
report = false
"""
SPECS = {"tfr": "realtime", "mcpr": "spline-d2-k3", "fp": "spline-d2-k3"}
EMU = "country,year,ss_type,pop_type,emu"


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    root = tmp_path_factory.mktemp("round")
    surveys = simulator.simulate(len(NAMES)).drop(columns="region").assign(source="DHS")
    surveys["area"] = surveys["area"].map(dict(zip(surveys["area"].unique(), NAMES, strict=True)))
    surveys.loc[surveys["area"] == "Chad", ["modern", "traditional", "unmet", "se"]] /= 30
    surveys.round(4).to_csv(root / "surveys.csv", index=False)
    fertility(2018, NAMES).drop(columns="region").to_csv(root / "tfr.csv", index=False)
    women = "".join(f"{name},{year},600,400,x\n" for name in NAMES for year in (1970, 2030))
    (root / "women.csv").write_text("country,year,married women,unmarried women,kind\n" + women)
    (root / "btm.toml").write_text(
        CONFIG
        + STUDY.format("tfr", "tfr", "tfr.csv", SPECS["tfr"])
        + STUDY.format("mcpr", "mcpr", "surveys.csv", SPECS["mcpr"])
        + STUDY.format("fp", "family-planning", "surveys.csv", SPECS["fp"])
        + 'weights = "women.csv"\n'
    )
    asked = btm(root, "run", "fp", code=2).stderr
    assert "under [studies.fp.weights_read] in btm.toml" in asked
    answer = re.search(r'notes = \["kind"\]', asked)[0]
    edit_config(root, '"women.csv"\n', f'"women.csv"\nweights_read.{answer}\n')
    btm(root, "run")
    return root


@pytest.fixture
def update(root, tmp_path):
    def update(study, text, *options, emu=None, code=0):
        (tmp_path / "new.csv").write_text(text, encoding="utf-8")
        if emu:
            (tmp_path / "emu.csv").write_text(emu, encoding="utf-8")
            options = (*options, "--service-statistics", tmp_path / "emu.csv")
        file = tmp_path / "new.csv"
        return btm(root, "update", study, file, "--spec", SPECS[study], *options, code=code)

    return update


def printed(result):
    return pd.read_csv(io.StringIO(result.stdout))


def warnings(result):
    lines = (line for line in result.stderr.splitlines() if line.startswith("Warning"))
    return [line for line in lines if "converge" not in line]


def level(root, study, area="Ghana", year=2023, *labels):
    rows = table(root, "export", study, "estimates", "--spec", SPECS[study], *labels)
    return rows.query("area == @area and year == @year")["q50"].iloc[0]


@pytest.mark.parametrize("options", [[], ["--country", "Ghana"]])
@pytest.mark.parametrize(("study", "cells"), [("mcpr", "0.3,DHS"), ("tfr", "3.1,Official")])
def test_one_regions_value_leaves_the_nation_alone(update, study, cells, options):
    result = update(
        study, f"country,region,year,{study},source\nGhana,Oak,2023,{cells}\n", *options
    )
    assert set(printed(result)["area"]) == {"Oak"}
    assert result.stderr.startswith("new.csv was read as:")


def test_a_national_row_among_parts_is_the_nation(root, update):
    value = round(level(root, "tfr"), 2)
    text = f"area,year,tfr\nTotal Nacional,2023,{value}\nOak,2023,{value}\n"
    result = update("tfr", text, "--country", "Ghana")
    assert set(printed(result)["area"]) == {"Ghana", "Oak"}
    [guess] = warnings(result)
    assert "no source are taken as surveys with an error of sd 0.5" in guess
    for advice in re.findall(r"--exact|--source \w+", guess):
        assert warnings(update("tfr", text, "--country", "Ghana", *advice.split())) == []


@pytest.mark.parametrize(
    ("study", "text", "cause"),
    [
        ("mcpr", "country,year,mcpr,population\nGhana,2023,31,All women\n", "of all women"),
        (
            "mcpr",
            "country,year,mCPR (all women)\nGhana,2023,31\n",
            "all women, and the study is not",
        ),
        ("fp", "country,year,pop_type,modern\nGhana,2023,AW,31\n", "of all women"),
        ("fp", "country,year,age,value\nGhana,2023,20-24,31\n", "of ages 20-24"),
        ("fp", "country,year,satisfied_modern\nGhana,2023,61\n", "row 2: 'satisfied_modern' alone"),
        ("mcpr", "country,year,series,value\nGhana,2023,Unmet need,21\n", "which is not mcpr.\n"),
    ],
)
def test_what_is_not_the_studys_is_refused(update, study, text, cause):
    assert cause in update(study, text, code=2).stderr


@pytest.mark.parametrize("heading", ["region", "x"])
def test_a_label_that_countries_share_is_asked_about_unless_the_study_has_it(update, heading):
    text = f"country,{heading},year,tfr,source\n" + "".join(
        f"{name},{label},2023,3,DHS\n"
        for name, label in zip(NAMES, ["Coastal", "Coastal", "Inland"], strict=False)
    )
    parts, note = re.findall(r"give (.*?)\.", update("tfr", text, code=2).stderr)
    assert "Inland" in set(printed(update("tfr", text, *shlex.split(parts)))["area"])
    assert "Mali" in set(printed(update("tfr", text, *shlex.split(note)))["area"])


def test_a_subgroup_that_is_chosen_is_still_no_nation(update):
    text = "country,year,x,mcpr,source\nGhana,2023,Urban,45,DHS\nGhana,2023,Rural,35,DHS\n"
    advice = shlex.split(update("mcpr", text, code=2).stderr.split("as in ")[1].rstrip(".\n"))
    assert set(printed(update("mcpr", text, *advice))["area"]) == {"Ghana (Rural)"}


@pytest.mark.parametrize(
    ("study", "heading", "area", "options"),
    [
        ("tfr", "tfr", "Ghana", []),
        ("tfr", "tfr", "Oak", ["--country", "Ghana"]),
        ("mcpr", "mcpr", "Ghana", []),
        ("mcpr", "mcpr", "Oak", ["--country", "Ghana"]),
        ("fp", "modern", "Ghana", []),
    ],
)
def test_a_slipped_decimal_draws_a_warning_and_is_fitted(
    root, update, study, heading, area, options
):
    def given(value):
        text = f"area,year,{heading},source,se\n{area},2023,{value:.3f},DHS,0.01\n"
        return update(study, text, *options)

    usual = level(root, study, "Ghana", 2023, *["--measure", "modern"] * (study == "fp"))
    plain, slipped = given(usual), given(usual / 10)
    assert warnings(plain) == []
    assert re.search(r"new.csv, row 2: .* expects about .* decimal point", warnings(slipped)[0])
    assert not any(words in slipped.stderr for words in ("A study needs", "By themselves"))
    assert printed(slipped)["q50"].sum() < printed(plain)["q50"].sum()


@pytest.mark.parametrize(("study", "heading"), [("mcpr", "mcpr"), ("fp", "modern")])
def test_a_percentage_under_1_is_refused_until_its_unit_is_given(update, study, heading):
    text = f"area,year,{heading},source\nChad,2023,0.9,DHS\n"
    assert re.search("row 2: .* --units percent", update(study, text, code=2).stderr)
    assert (
        printed(update(study, text, "--units", "percent")).query("year == 2023")["q50"].min() < 0.1
    )


def test_surveys_with_no_source_are_told_their_error_and_the_advice_removes_it(root, update):
    text = f"area,year,mcpr,se\nGhana,2025,{level(root, 'mcpr', year=2025) - 0.06:.3f},0.005\n"
    vague = update("mcpr", text)
    [warning] = warnings(vague)
    assert "no source get an error of sd 0.067" in warning
    named = update("mcpr", text, *re.search(r"--source \w+", warning)[0].split())
    assert warnings(named) == []
    assert (printed(named)["q50"] - printed(vague)["q50"]).min() < -0.02


def test_replace_leaves_no_survey_of_either_group(update):
    text = "country,year,marital,source,modern\nGhana,2023,married,DHS,55\n"
    rows = printed(update("fp", text, "--replace", "--measure", "modern")).query("year == 2010")
    unmarried = rows.set_index("marital").loc["unmarried"]
    assert not unmarried["surveyed"]
    assert unmarried["q90"] - unmarried["q10"] > 0.15


def records(*series):
    lines = (
        f"Ghana,{2021 + i},clients,MW,{value},{more}\n"
        for more, values in series
        for i, value in enumerate(values)
    )
    return "".join(lines)


def test_each_regions_records_go_to_that_region_and_have_options_of_their_own(update):
    surveys = "country,region,year,source,modern\nGhana,Oak,2021,DHS,40\nGhana,Elm,2021,DHS,40\n"
    emu = f"{EMU},x\n" + records(("Oak", [0.3, 0.33, 0.36, 0.39]), ("Elm", [0.3, 0.3, 0.3, 0.3]))
    question = update("fp", surveys, emu=emu, code=2).stderr
    assert "--emu-where x=Elm" in question
    named = update("fp", surveys, "--measure", "modern", emu=emu.replace(",x\n", ",Region\n"))
    chosen = update("fp", surveys, "--measure", "modern", "--emu-column", "area=x", emu=emu)
    assert named.stdout == chosen.stdout
    assert named.stderr.splitlines()[7] == "emu.csv was read as:"
    then = printed(named).query("year == 2024").set_index("area")["q50"]
    assert list(then.index) == ["Elm", "Oak"]
    assert then["Oak"] > then["Elm"] + 0.02


def test_a_question_about_the_surveys_is_theirs_though_the_records_share_their_name(
    update, tmp_path
):
    (twin := tmp_path / "records" / "new.csv").parent.mkdir()
    twin.write_text(f"{EMU},se\n" + records(("", [0.3, 0.31, 0.32])))
    surveys = "area,year,modern,source\nChad,2023,0.9,DHS\n"
    assert "give --units percent" in update("fp", surveys, "--emu", twin, code=2).stderr


def test_records_that_name_no_area_are_of_the_one_that_was_surveyed(update):
    surveys, emu = "county,year,source,modern\nOak,2021,DHS,40\n", "year,ss_type,pop_type,emu\n"
    emu += "2021,clients,MW,0.3\n2022,clients,MW,0.31\n"
    assert set(printed(update("fp", surveys, "--country", "Ghana", emu=emu))["area"]) == {"Oak"}


def test_records_are_flagged_out_judged_and_given_their_errors(update):
    jump = records(("1", [0.50, 0.51, 0.052]))
    assert "row 4: 'Ghana' has 5.2%" in warnings(update("fp", f"{EMU},Include\n{jump}"))[0]
    flagged = update("fp", f"{EMU},Include\n{jump[:-2]}0\n")
    assert warnings(flagged) == [] and "Include is '0'" in flagged.stderr
    falling = records(("", [0.5, 0.47, 0.44, 0.41]))
    firm = printed(update("fp", f"{EMU},se\n{falling}"))
    loose = update("fp", f"{EMU},se\n" + falling.replace(",\n", ",0.1\n"))
    assert "each year's level, in 'se'" in loose.stderr
    modern = "year == 2024 and marital == 'married' and measure == 'modern'"
    assert printed(loose).query(modern)["q50"].item() > firm.query(modern)["q50"].item()
