"""Every reading ends in a statement, and the advice of every question works when it is followed."""

import ast
import io
import shlex
import traceback
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

from btm_pipeline.cli import main
from btm_pipeline.data import ReadOptions, load
from btm_pipeline.data.questions import Choice, Question
from btm_pipeline.data.tables import Dataset
from btm_pipeline.resources import PACKAGE
from tests.data.helpers import as_workbook, rows

FP = "family-planning"
SMALL = [["area", "year", "value"], ["Peru", 2010, 0.5]]
UNDATED = [["area", "cuando", "mcpr"], ["Peru", 2010, 50]]
#: By what is asked: the file, its indicator, and any options already given.
ASKED = {
    "sheet": (as_workbook({"Old": SMALL, "New": SMALL}), "mcpr"),
    "no such sheet": (as_workbook({"Old": SMALL}), "mcpr", {"sheet": "New"}),
    "unreadable sheets": (as_workbook({"A": UNDATED, "B": UNDATED}), "mcpr"),
    "encoding": ("area,year,mcpr\nБор,2010,50\n".encode("koi8-r"), "mcpr"),
    "wrong encoding": (b"area,year,mcpr\nS\xe9gou,2010,50\n", "mcpr", {"encoding": "utf-8"}),
    "no such row": ("area,year,x,mcpr\nPeru,2010,Total,55\n", "mcpr", {"where": {"x": "Tout"}}),
    "other countries": (
        "country,district,year,mcpr\nPeru,Oak,2010,55\nMali,Elm,2010,9\n",
        "mcpr",
        {"country": "Peru"},
    ),
    "another column": ("Unmet need\narea,year,value,x\nPeru,2010,9,50\n", "mcpr"),
    "year": ("pais,cuando,mcpr\nPeru,2010,50\n", "mcpr"),
    "area": ("lugar,year,mcpr\nPeru,2010,50\n", "mcpr"),
    "value": ("area,year,uno,dos\nPeru,2010,50,60\n", "proportion"),
    "two values": ("area,year,coverage,share\nPeru,2010,50,60\n", "proportion"),
    "two dates": ("area,year,ref_year,mcpr\nPeru,2012,2010,50\n", "mcpr"),
    "one area": ("Peru: modern use\nYear,mCPR\n2010,50\n", "mcpr"),
    "series": ("area,year,indicator,value\nPeru,2010,a1,50\nPeru,2010,b2,60\n", "proportion"),
    "another name": ("area,year,indicator,value\nPeru,2010,FP seven,50\n", "mcpr"),
    "other names": ("area,year,indicator,value\nPeru,2010,FP6,9\nPeru,2010,FP7,50\n", "mcpr"),
    "another heading": ("area,year,uso de metodos nuevos hoy\nPeru,2010,50\n", "mcpr"),
    "another heading, and more": ("area,year,unmet,notes\nPeru,2010,9,x\n", "mcpr"),
    "measure": ("area,year,value\nPeru,2010,50\n", FP),
    "group": ("area,year,x,mcpr\nPeru,2010,Urban,55\nPeru,2010,Rural,45\n", "mcpr"),
    "label": ("area,year,x,mcpr\nPeru,2010,Oakridge,55\n", "mcpr"),
    "flag": ("area,year,x,mcpr\nPeru,2010,1,55\nPeru,2015,0,57\n", "mcpr"),
    "regions": ("area,region,year,mcpr\nPeru,Oak,2010,55\nPeru,Pine,2010,45\n", "mcpr"),
    "region or hierarchy": ("country,zone,year,mcpr\nPeru,Oak,2010,55\nMali,Elm,2010,9\n", "mcpr"),
    "smaller place": ("county,ward,year,mcpr\nOak,Mill,2010,55\n", "mcpr"),
    "two regions": ("area,region,year,mcpr\nOak,East,2010,55\nOak,West,2015,45\n", "mcpr"),
    "code": ("area,iso3,year,mcpr\nOakridge,PER,2010,55\n", "mcpr"),
    "wrong code": ("area,iso3,year,mcpr\nChile,PER,2010,55\n", "mcpr"),
    "shared name": ("area,year,mcpr\nKorea,2010,65\n", "mcpr"),
    "its own name": (
        "country,state,year,mcpr\nMexico,México,2010,65\nMexico,Oak,2010,50\n",
        "mcpr",
    ),
    "other country": ("area,year,mcpr\nTogo,2010,15\n", "mcpr", {"country": "Ghana"}),
    "units": ("area,year,mCPR (%)\nChad,1990,0.6\n", "mcpr"),
    "barely percent": ("area,year,mcpr\nChad,1990,0.6\nChad,1996,1.2\n", "mcpr"),
    "mixed units": ("area,year,mcpr\nPeru,2010,52\nPeru,2012,0.54\n", "mcpr"),
    "units of a measure": ("area,year,modern,unmet\nPeru,2010,52,0.2\n", FP),
    "units of a group": ("area,year,marital,modern\nPeru,2010,Y,52\nPeru,2010,N,0.215\n", FP),
    "units of errors": ("area,year,mcpr,se\nPeru,2010,52,0.1\n", "mcpr"),
    "large error": ("area,year,mcpr,se\nPeru,2010,52,1.4\n", "mcpr", {"se_units": "proportion"}),
    "date order": ("area,start,end,mcpr\nPeru,02/12/2009,01/02/2010,52\n", "mcpr"),
}


def inspect(file, indicator, *flags):
    arguments = ["inspect", str(file), "--indicator", indicator, *flags]
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


def question_of(save, content, indicator, given=None):
    with pytest.raises(Question) as caught:
        load(save(content), indicator, ReadOptions(**given or {}))
    return caught.value


def follow(file, indicator, options, typed, question):
    """Each choice reads the file, as data and as it is typed, or else leads to a new question."""
    assert question.choices
    for choice in question.choices:
        answered, flags = choice.applied(options), f"{typed} {choice.flags}"
        meant = choice.options.get("indicator", indicator)
        result = inspect(file, indicator, *shlex.split(flags))
        try:
            observations = load(file, meant, answered).observations
        except Question as further:
            assert further.problem != question.problem and str(further) in result.stderr
            follow(file, meant, answered, flags, further)
        else:
            printed = pd.read_csv(io.StringIO(result.stdout))
            assert rows(printed, "area", "value") == rows(observations, "area", "value")


@pytest.mark.parametrize("asked", ASKED)
def test_each_choice_works_as_data_and_as_typed(save, asked):
    content, indicator, given = (*ASKED[asked], {})[:3]
    question = question_of(save, content, indicator, given)
    # A second --where adds to the first, so a user corrects it instead.
    typed = Choice("", {name: x for name, x in given.items() if name != "where"}).flags
    follow(save(content), indicator, ReadOptions(**given), typed, question)


def test_every_place_that_asks_is_among_those_tried(save, monkeypatch):
    """A new question in the reader fails here until its advice is followed above."""
    reached, make = set(), Question.__init__

    def noting(self, *arguments, **keywords):
        caller = traceback.extract_stack()[-2]
        reached.add((Path(caller.filename), caller.name))
        make(self, *arguments, **keywords)

    monkeypatch.setattr(Question, "__init__", noting)
    for case in ASKED.values():
        question_of(save, *case)
    files = [*PACKAGE.glob("data/**/*.py"), *PACKAGE.glob("indicators/*/values.py")]
    asking = {
        (file, function.name)
        for file in files
        for function in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        for call in (ast.walk(function) if isinstance(function, ast.FunctionDef) else ())
        if isinstance(call, ast.Call) and getattr(call.func, "id", "") == "Question"
    }
    assert len(asking) > 15
    assert asking <= reached


@pytest.mark.parametrize(
    ("name", "indicator"),
    [
        *[(name, "mcpr") for name in ("Unmet need", "Any method", "Demand satisfied, modern")],
        ("Wanted fertility rate", "tfr"),
        ("Knowledge of modern methods", FP),
    ],
)
def test_no_advice_leads_to_another_measure(save, name, indicator):
    for text in (
        f'area,year,"{name}"\nPeru,2010,5\n',
        f'area,year,series,value\nPeru,2010,"{name}",5\n',
    ):
        result = inspect(save(text), indicator)
        assert result.exit_code == 2
        assert "--where" not in result.stderr and "--column" not in result.stderr


def test_the_statement_comes_first_and_marks_what_was_assumed(save):
    file = save("Table 1\ncountry,region,year,mCPR (%),se,source\nGhana,Volta,2021,27.5,1.2,DHS\n")
    assert inspect(file, "mcpr").stderr.splitlines()[:8] == [
        "table.csv was read as:",
        "  Who        married women (assumed); ages 15-49 (assumed)",
        "  Where      'Volta', a part of Ghana",
        "  When       2021, from 'year'",
        "  Measure    use of modern contraception, from 'mCPR (%)'",
        "  Unit       values are read as percentages",
        "  Exactness  standard errors are read as percentages (assumed)",
        "The header starts on row 2.",
    ]
    facts = inspect(file, "mcpr", "--statement", "--se-units", "percent").stdout
    bases = pd.read_csv(io.StringIO(facts)).groupby("aspect")["basis"].first()
    assert bases[["who", "unit", "exactness"]].tolist() == ["assumed", "file", "option"]


def test_a_stored_dataset_keeps_its_statement(read, tmp_path):
    dataset = read("country,year,tfr\nGhana,2015,4.1\nGhana,2016,4\nGhana,2015-2020,3.9\n", "tfr")
    dataset.save(tmp_path / "stored")
    assert Dataset.load(tmp_path / "stored").statement == dataset.statement


def test_an_answer_is_spelt_as_it_would_be_typed_in_the_settings():
    choice = Choice("it is", {"columns": {"area": "ward", "country": "county"}, "notes": ["x"]})
    assert choice.toml == 'columns = {area = "ward", country = "county"} and notes = ["x"]'
