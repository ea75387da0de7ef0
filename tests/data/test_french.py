"""All that the reader says of a file can be said in French, and with no option of a command."""

import re

import pytest

from btm_pipeline.analysis.update import read_new
from btm_pipeline.data import ReadOptions
from btm_pipeline.data.questions import Question
from btm_pipeline.data.reading import read_raw
from btm_pipeline.data.reasons import worded
from btm_pipeline.data.source.locating import own_file
from btm_pipeline.data.weights import counted_women
from btm_pipeline.errors import InputError
from btm_pipeline.language import Text
from btm_pipeline.language.languages import language
from btm_pipeline.resources import resource
from tests.data.helpers import as_workbook, as_zip
from tests.data.test_advice import ASKED, FP, SMALL

ENGLISH = re.compile(
    r"\b(the|is|are|was|of|and|not|no|has|have|with|from|to|in|it|as|only|more|before|after"
    r"|rows?|values?|years?|women|sheets?|columns?|assumed|read|se|mcpr|tfr)\b(?! trouve)",
    re.IGNORECASE,
)
COMMAND_LINE = re.compile(r"--[a-z]|\bbtm\b|`")
QUOTED = re.compile(r"'[^']*'")
HEADER = "area,year,mcpr\n"
#: By what is said: the file, its indicator, and any options.
FILES = ASKED | {
    "left out": (HEADER + "World,2010,5\nPeru,1960,5\nPeru,2010,50\nPeru,2290,60\nMali,,9", "mcpr"),
    "areas": (HEADER + "Kenyaa,2010,5\nOak,2010,5\nAllemagne,2010,60\nPeru,2010,50\n", "mcpr"),
    "parts": ("Titre\npays,region,year,mCPR (%),se,url\nGhana,Volta,2021,27.5,1.2,x\n", "mcpr"),
    "ages": ("area,year,age,mcpr\nPeru,2010,15-49,50\nMali,2010,15-19,9\n", "mcpr"),
    "total": ("area,year,milieu,mcpr\nPeru,2010,Total,50\nPeru,2010,Rural,40\n", "mcpr"),
    "intervals": ("area,year,mcpr,n\nPeru,2010,50 (48-52),\nPeru,2012,51,900\n", "mcpr"),
    "second sheet": (as_workbook({"Notes": [["Bonjour"]], "Donnees": SMALL}), "mcpr"),
    "code page": ((HEADER + "Côte d'Ivoire,2010,15\n").encode("cp1252"), "mcpr"),
    "wide": ("area,2010,2011,2012\nPeru,2.5,0,2.4\nMali,6,6,5.9\n", "tfr"),
    "groups": ("area,year,marital,modern,unmet\nPeru,2010,married,52,9\nPeru,2010,all,40,7\n", FP),
    "another indicator": ("area,year,tfr\nPeru,2010,2.5\n", "mcpr"),
    "bad cells": ("area,year,mcpr,se\nPeru,2010,50,x\nPeru,2012,50,y\n", "mcpr"),
    "bad year": (HEADER + "Peru,hier,50\n", "mcpr"),
    "too high": (HEADER + "Peru,2010,150\n", "mcpr"),
    "nothing left": (HEADER + "World,2010,50\n", "mcpr"),
    "no areas": ("year,mcpr\n2010,50\n", "mcpr"),
    "no rows": (HEADER, "mcpr"),
    "long row": (HEADER + "Peru,2010,50,5\n", "mcpr"),
    "empty": ("", "mcpr"),
    "document": ("%PDF-1.7", "mcpr"),
    "damaged": (as_zip({"a.csv": HEADER})[:40], "mcpr"),
}


def check(*texts):
    for text in texts:
        french = language("fr").say(text)
        assert not ENGLISH.search(QUOTED.sub("", french)), french
        assert not COMMAND_LINE.search(french + language("en").say(text)), french


def check_dataset(dataset):
    check(*dataset.account(), *dataset.notices, *map(worded, dataset.exclusions["reason"]))


@pytest.mark.parametrize("case", FILES)
def test_what_is_said_of_a_file(save, case):
    content, indicator, options = (*FILES[case], {})[:3]
    try:
        check_dataset(read_new(save(content), indicator, ReadOptions(**options)))
    except Question as question:
        check(str(question), question.problem, *(choice.label for choice in question.choices))
    except InputError as error:
        check(str(error))


def test_what_is_said_of_numbers_of_women(save):
    file = own_file(save("area,year,women\nPeru,2010,5000\nPeru,2011,\n"))
    check_dataset(counted_women(read_raw(file, "weights"), ReadOptions()))


def test_the_lines_of_a_statement(read):
    lines = read("pays,annee,mcpr\nPeru,2010,50\nPeru,2015,52\n").statement.lines()
    say = language("fr").say
    said = {say(title): [say(fact.text) for fact in facts] for title, facts in lines}
    assert said["Qui"] == ["femmes en union", "15-49 ans"]
    assert said["Où"] == ["Pérou, pays entier"]


def test_each_reason_in_the_sql_is_known():
    queries = " ".join(file.read_text("utf-8") for file in resource("sql", "clean").glob("*.sql"))
    found = re.findall(r"(?:THEN|ELSE)\s+'([^']+)'( \|\|)?", queries)
    assert len(found) > 20
    for start, has_year in found:
        reason = start + "1970" if has_year else start
        assert isinstance(worded(reason), Text) and worded(reason) == reason
        check(worded(reason))


@pytest.mark.parametrize(
    "reason",
    [
        "left out by hand: sondage partiel",
        "service statistics: the only year of its series, so it shows no change",
        "service statistics, which `btm update` takes",
        "of ages 15-19, and not of 15-49",
        "of never-married women, and not of married women",
        "no survey of unmarried women gives modern use",
        "Groupe is 'All women', which is another group of women",
        "Milieu is of a part of the population",
        "Milieu is not blank",
        "Milieu is not 'Total', 'All' and 1,200 more",
        "Garder is '0'",
    ],
)
def test_a_reason_with_parts_keeps_its_english(reason):
    assert worded(reason) == reason
    check(worded(reason))


def test_an_unknown_reason_stays_as_it_is():
    assert language("fr").say(worded("a plug-in's own")) == "a plug-in's own"
