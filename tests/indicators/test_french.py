"""What an update says can be said in French, and with no option of a command. Nothing is fitted."""

import re
from functools import partial
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest

from btm_pipeline.analysis import expectation
from btm_pipeline.analysis.adding_up import describe_moves
from btm_pipeline.analysis.new_surveys import with_fitted_sources
from btm_pipeline.analysis.numbers import progress
from btm_pipeline.analysis.own_weights import with_own_weights
from btm_pipeline.analysis.targets import Target, chance
from btm_pipeline.analysis.update import new_rows, read_new, updater_of
from btm_pipeline.data.options import ReadOptions
from btm_pipeline.data.questions import Question
from btm_pipeline.errors import InputError
from btm_pipeline.indicators.fertility.measurements import one_by_one
from btm_pipeline.language.languages import language
from btm_pipeline.notices import Notice, collect_notices
from btm_pipeline.studies import round_fits
from tests.analysis.known import Known, area_table

ENGLISH = re.compile(
    r"\b(the|is|are|was|of|and|not|no|has|have|with|from|to|in|it|for|rows?|values?|years?|women"
    r"|married|unmarried|all|modern|unmet|visits|sheet|Ethiopia)\b"
)
COMMAND_LINE = re.compile(r"--[a-z]|\bbtm\b|`exclude`")
HEADING = re.compile(r"'[a-z]+'")
FP = "family-planning"
AREAS = area_table((231, "Ethiopia", "Africa", "Eastern Africa"))
EMU = "area,year,ss_type,pop_type,emu\n"
#: By what is said: the indicator, and a file of new values.
FILES = {
    "surveys": (FP, "area,year,modern,unmet\nEthiopia,2020,38,20\n"),
    "too many": (FP, "area,year,modern,unmet\nEthiopia,2020,80,30\n"),
    "part over total": (FP, "area,year,modern,any\nEthiopia,2020,40,30\n"),
    "no group": (FP, "area,year,marital,modern\nEthiopia,2020,xyz,40\n"),
    "no measure": (FP, "area,year,valeur\nEthiopia,2020,40\n"),
    "records": (FP, EMU + "Ethiopia,2020,visits,AW,0.3\nEthiopia,2021,visits,AW,0.32\n"),
    "records twice": (FP, EMU + "Ethiopia,2020,visits,AW,0.3\nEthiopia,2020,visits,AW,0.32\n"),
    "no errors": ("mcpr", "area,year,mcpr\nEthiopia,2020,38\n"),
    "sources": ("tfr", "area,year,tfr,source\nEthiopia,2020,4,DHS\nEthiopia,2021,4,CRVS\n"),
    "no rate": ("tfr", "area,year,tfr\nEthiopia,2020,40\n"),
}


def check(action):
    """Do something that must say something, and give all that it says, in French."""
    texts = []
    with collect_notices() as notices:
        try:
            action()
        except Question as question:
            texts = [question.problem, *(choice.label for choice in question.choices)]
        except InputError as error:
            texts = [str(error)]
    texts += [notice.text for notice in notices]
    assert texts
    french = " ".join(map(language("fr").say, texts))
    assert not ENGLISH.search(HEADING.sub("", french)), french
    assert not COMMAND_LINE.search(french + " ".join(map(language("en").say, texts)))
    return french


def known(indicator="mcpr"):
    draws = np.linspace(0.3, 0.4, 50)[:, None].repeat(21, axis=1)
    fit = Known(AREAS, {"Ethiopia": draws}, range(2010, 2031), indicator)
    fit.training = fit.training.assign(source="DHS", value=0.3, se=0.01, se_imputed=False)
    fit.training = fit.training.assign(marital="married", measure="modern")
    fit.simulate_some = lambda _areas, horizon: fit.simulate(horizon)
    return fit


@pytest.fixture
def read(tmp_path):
    def read(indicator, content):
        (file := tmp_path / "saisie.csv").write_text(content, encoding="utf-8")
        return read_new(file, indicator, ReadOptions())

    return read


@pytest.fixture
def prepare(read):
    def prepare(indicator, content, left_out=()):
        fit = known(indicator)
        rows, countries = new_rows(fit, [read(indicator, content)], None)
        updater_of(indicator).prepare(fit, rows, countries, False, left_out)

    return prepare


@pytest.mark.parametrize("case", FILES)
def test_what_is_said_of_a_file(read, case):
    check(partial(read, *FILES[case]))


@pytest.mark.parametrize(
    ("indicator", "content", "said"),
    [
        ("mcpr", "area,year,mcpr\nEthiopia,2020,90.5\n", "'Éthiopie' est de 90,5"),
        ("mcpr", "area,year,mcpr\nEthiopia,2010,30\n", "sans effet"),
        ("tfr", "area,year,tfr\nPeru,2020,2\n", "d’ISF pour 'Pérou'"),
        (FP, "area,year,marital,modern\nEthiopia,2020,unmarried,9\n", "femmes hors union"),
        (FP, EMU + "Peru,2020,visits,AW,0.3\nPeru,2021,visits,AW,0.32\n", "aucune enquête"),
    ],
)
def test_what_is_said_of_new_values_beside_the_study(prepare, indicator, content, said):
    assert said in check(partial(prepare, indicator, content))


def test_a_value_of_tfr_cannot_be_left_out(prepare):
    assert "écarter" in check(partial(prepare, *FILES["sources"], left_out=[0]))


@pytest.mark.parametrize("source", ["", "Rumeur"])
def test_an_unknown_source_is_explained(read, source):
    rows = read("tfr", f"area,year,tfr,source\nEthiopia,2020,4,{source}\n").observations
    assert "0,5" in check(partial(one_by_one, rows, 1))


@pytest.mark.parametrize(
    "own", [{"Ethiopia": 9000}, {"Est": 5}, {"Est": 80_000, "Ouest": 70_000}, {"Ailleurs": 5}]
)
def test_what_is_said_of_numbers_of_women(own):
    base = AREAS.assign(year=2020, marital="married", weight=1000.0)
    base = pd.concat([base, base.assign(marital="unmarried")], ignore_index=True)
    parts = area_table((None, "Est", "", ""), (None, "Ouest", "", ""))
    given = area_table(*((None, area, "", "") for area in own))
    given = given.assign(year=2020, marital="married", weight=list(map(float, own.values())))
    countries = dict.fromkeys(parts["area"], "Ethiopia")
    check(partial(with_own_weights, base, given, pd.concat([AREAS, parts]), countries, FP))


@pytest.mark.parametrize(
    "ask",
    [
        lambda fit: chance(fit, Target("above", 60), year=2030),
        lambda fit: chance(fit, Target("above", 0.6), year=2000),
        lambda fit: chance(fit, Target("above", 0.6), year=2020, since=2025),
        lambda fit: chance(fit, Target("above", 0.6), ["Ethiopa"], year=2030),
        lambda fit: progress(fit, 1990, 2030),
    ],
)
def test_what_is_said_of_a_target(ask):
    check(partial(ask, known()))


def test_the_moves_of_regions_name_their_series_in_words():
    rows = pd.DataFrame({"area": "Est", "year": [2008, 2014], "q50": 0.5, "moved": [-0.104, 0.2]})
    rows = rows.assign(marital="married", measure="modern")
    text, _ = describe_moves(rows, rows[1:], FP)
    french = language("fr").say(text)
    assert "for marital married, measure modern" in text
    assert "-10,4" in french
    assert "femmes en union" in french
    assert not ENGLISH.search(french), french


def test_every_surprise_has_its_row(prepare):
    lines = "".join(f"Ethiopia,{year},{year - 1920}.5,DHS\n" for year in range(2011, 2019))
    with collect_notices() as notices:
        prepare("mcpr", "area,year,mcpr,source\n" + lines + lines.replace("DHS", "MICS"))
    warnings = [notice for notice in notices if notice.level == "warning"]
    assert [len(notice.rows) for notice in warnings] == [1] * 10 + [6]
    marked = sorted(origin[:2] for notice in warnings for origin in notice.rows)
    assert marked == [("saisie.csv", row) for row in range(2, 18)]


def test_a_surprise_words_the_sheet_and_the_file_that_it_is_from():
    file = "a.xlsx (sheet EMU) (service statistics)"
    row = pd.Series({"file": file, "row": 2, "area": "Ethiopia", "year": 2020, "value": 0.9})
    surprise = expectation.share_surprise(row, np.array([0.3, 0.4]))
    assert surprise.origin == (file, 2, 0.9)
    assert "(feuille EMU) (statistiques de services)" in check(lambda: expectation.warn([surprise]))


def test_stored_warnings_can_still_be_translated_and_plain_ones_read(tmp_path, monkeypatch):
    data, fit = tmp_path / "data", tmp_path / "fit"
    data.mkdir()
    fit.mkdir()
    (data / "warnings.json").write_text('["Older."]', encoding="utf-8")
    cause = expectation.likely_cause(1, 100)
    round_fits.write_warnings(fit, [Notice("warning", cause)])
    monkeypatch.setattr(round_fits, "whole", lambda folder: folder)
    study = Mock(data_folder=lambda _key: data, posterior_folder=lambda _result: fit)
    older, newer = round_fits.round_warnings(study, Mock())
    assert (older, newer) == ("Older.", cause)
    assert "unité" in language("fr").say(newer)


@pytest.mark.parametrize(
    ("source", "value", "is_twin"),
    [("", 30.4, True), ("Mine", 30.4, True), ("EDS-Continue", 30.4, False), ("", 35, False)],
)
def test_a_survey_that_may_count_twice_draws_a_warning(read, source, value, is_twin):
    fit = known()
    year = fit.training["year"].iloc[0]
    rows, _ = new_rows(
        fit, [read("mcpr", f"area,year,mcpr,source\nEthiopia,{year},{value},{source}\n")], None
    )
    with collect_notices() as notices:
        sources = with_fitted_sources(rows, fit.training)["source"]
    assert any("count twice" in each.text for each in notices) == is_twin
    assert (sources.item() == "DHS") == source.startswith("EDS")


def test_a_region_is_one_with_or_without_its_accents(read):
    new = read("mcpr", "area,year,mcpr\nThiès,2018,30\nThies,2020,32\n")
    rows, countries = new_rows(known(), [new], "Ethiopia")
    assert (len(countries), rows["area"].nunique(), len(rows)) == (1, 1, 2)
