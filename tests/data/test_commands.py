"""``btm inspect`` and ``btm add``."""

from dataclasses import replace

import click
import pytest
from click.testing import CliRunner

from btm_pipeline.cli import labels, main
from btm_pipeline.cli.read_options import _FLAGS
from btm_pipeline.contract import get_indicator
from btm_pipeline.data import ReadOptions
from btm_pipeline.workspace import Workspace

TABLE = "iso,year,indic,r\nKEN,2014,anc4,57.6\nKEN,2014,dpt,90\n"
OPTIONS = ["--indicator", "proportion", "--column", "value=r", "--where", "indic=anc4"]


@pytest.fixture
def btm(save, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("BTM_WORKSPACE", raising=False)
    save(TABLE)
    return lambda *arguments: CliRunner().invoke(main, arguments, catch_exceptions=False)


def test_inspect_prints_the_table_and_explains_it_apart(btm, tmp_path):
    result = btm("inspect", "table.csv", *OPTIONS)
    assert result.stdout == (
        "area_code,area,region,subregion,year,value,se,source,phase,se_imputed\n"
        "404,Kenya,Africa,Eastern Africa,2014,0.576,0.01,Unspecified,,True\n"
    )
    assert "Layout: plain" in result.stderr
    assert "Left out 1 of 2: indic is not 'anc4' (1)" in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["table.csv"]


def test_inspect_lists_exclusions(btm):
    result = btm("inspect", "table.csv", "--exclusions", *OPTIONS)
    assert result.stdout == (
        "row,area,year,reason,source,value,marital,measure\n"
        "3,Kenya,2014,indic is not 'anc4',Unspecified,,,\n"
    )


def test_add_saves_the_options(btm):
    assert btm("add", "anc", "table.csv", *OPTIONS, "--last-year", "2020").exit_code == 0
    study = Workspace.open("workspace").config.studies["anc"]
    expected = ReadOptions(columns={"value": "r"}, where={"indic": "anc4"}, last_year=2020)
    assert (study.indicator, study.read) == ("proportion", expected)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["add", "anc", "table.csv", "--indicator", "proportion"], "--where indic=anc4"),
        (["add", "anc", "absent.csv", *OPTIONS], "does not exist"),
        (["inspect", "table.csv", *OPTIONS, "--column", "r"], "NAME=VALUE"),
        (["inspect", "table.csv", *OPTIONS, "--column", "yeer=year"], "did you mean 'year'"),
        (["inspect", "table.csv", *OPTIONS, "--default-se", "3"], "--default-se: "),
        (["inspect", "table.csv", *OPTIONS, "--step", "1"], "--step is for tfr"),
        (["inspect", "table.csv", *OPTIONS, "--output", "table.csv"], "would overwrite"),
    ],
)
def test_bad_input_exits_2_and_changes_nothing(btm, tmp_path, arguments, cause):
    result = btm(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == [TABLE]


def test_another_series_exits_2_with_its_name(btm, save):
    name = "Contraceptive prevalence, any method (% of married women ages 15-49)"
    heading = "Country Name,Country Code,Indicator Name,Indicator Code,2000,2010"
    save(f'{heading}\nPeru,PER,"{name}",SP.DYN.CONU.ZS,60,70\n', "bank.csv")
    result = btm("inspect", "bank.csv", "--indicator", "mcpr")
    assert (result.exit_code, result.stdout) == (2, "")
    assert name in result.stderr
    assert btm("inspect", "bank.csv", "--indicator", "proportion").exit_code == 0


def test_the_one_area_of_a_file_is_saved(btm, save):
    save("Year,TFR\n2010-2015,1.9\n", "one.csv")
    arguments = ["add", "one", "one.csv", "--indicator", "tfr"]
    assert "--area-name" in btm(*arguments).stderr
    assert btm(*arguments, "--area-name", "Iceland").exit_code == 0
    assert Workspace.open("workspace").config.studies["one"].read.area_name == "Iceland"


def test_every_setting_has_a_flag():
    assert set(_FLAGS) == set(ReadOptions.model_fields)


def test_the_help_of_an_axis_lists_the_labels_of_every_indicator_that_has_it(monkeypatch):
    axes = [{"sex": ("female", "all")}, {"sex": ("male", "all")}]
    indicators = [replace(get_indicator("tfr"), axes=each) for each in axes]
    monkeypatch.setattr(labels, "all_indicators", lambda: indicators)
    [option] = click.command()(labels.label_options(lambda labels: None)).params
    assert option.help.endswith("female, all, male.")
