"""Every word of the page is in every catalogue, and a text survives being stored or sent."""

import ast
import json
import pickle
import re
from string import Formatter

import pytest
from jinja2 import Environment, nodes

from btm_pipeline.language import (
    Text,
    advice,
    capitalised,
    cataloguing,
    country_name,
    languages,
    plural,
)
from btm_pipeline.language.cataloguing import PACKAGE, entries
from btm_pipeline.language.languages import codes, language, read_catalogue
from btm_pipeline.language.text import from_json, to_json

COMMAND_LINE = re.compile(r"(?<![\w-])--[a-z]|\bbtm[ .][a-z]")
SENTENCE = (
    capitalised(plural(2, "And {n} more row.", "And {n:,} more rows."))
    + Text(" {} {:,.1f}", country_name("Germany", "DE"), 1234.5)
    + advice(" Give --units.")
)


@pytest.fixture(scope="module")
def templates():
    return [entry.templates for entry in entries()]


def fields(template):
    return {(name, spec) for _, name, spec, _ in Formatter().parse(template) if name is not None}


@pytest.mark.parametrize("code", codes()[1:])
def test_no_translation_is_missing_or_left_over(code, templates):
    catalogue = {entry.id: entry for entry in read_catalogue(code) if entry.id}
    assert set(catalogue) == {each if len(each) > 1 else each[0] for each in templates}
    for english, entry in catalogue.items():
        forms = entry.string if entry.pluralizable else [entry.string]
        wanted = fields(english[1] if entry.pluralizable else english)
        assert all(forms) and not entry.fuzzy, english
        assert fields(forms[-1]) == wanted, english
        assert {name for name, _ in fields(forms[0])} <= {name for name, _ in wanted}, english
        assert not any(map(COMMAND_LINE.search, forms)), english


def test_no_template_names_a_command_or_an_option(templates):
    assert [each for each in templates if COMMAND_LINE.search(" ".join(each))] == []


@pytest.mark.parametrize("file", sorted(PACKAGE.glob("app/templates/*.html")), ids=lambda x: x.name)
def test_a_page_has_no_word_outside_the_catalogue(file):
    tree = Environment().parse(file.read_text(encoding="utf-8"))
    markup = "".join(each.data for each in tree.find_all(nodes.TemplateData))
    spoken = re.findall(r'\b(?:aria-label|placeholder|title|alt)="([^"]*)"', markup)
    assert re.findall("[A-Za-z]+", " ".join([re.sub("<[^>]*>", "", markup), *spoken])) == []


def test_a_template_is_never_worked_out():
    """The catalogue could not hold it, and a user's braces in it would be filled in."""
    worked_out = [
        (file.name, call.lineno)
        for file in PACKAGE.rglob("*.py")
        if file.parent.name not in ("language", "cli", "contract")  # A plugin may give plain words.
        for call in ast.walk(ast.parse(file.read_bytes()))
        if isinstance(call, ast.Call) and getattr(call.func, "id", "") == "Text"
        if not isinstance(call.args[0], ast.Constant)
    ]
    assert worked_out == []


@pytest.mark.parametrize(
    "through",
    [
        lambda text: text,
        lambda text: str(ValueError(text)),
        lambda text: pickle.loads(pickle.dumps(text)),
        lambda text: from_json(json.loads(json.dumps(to_json(text)))),
    ],
)
def test_a_text_is_english_and_can_still_be_said_in_french(through):
    text = through(SENTENCE)
    assert text == "And 2 more rows. Germany 1,234.5 Give --units."
    assert language().say(text) == "And 2 more rows. Germany 1,234.5"
    assert language("fr").say(text) == "Et 2 autres lignes. Allemagne 1\u202f234,5"


def test_a_users_words_stay_as_they_are():
    assert (
        language("fr")
        .say(Text("Under way: {task}.", task="Cancel {0} 1.5"))
        .endswith("Cancel {0} 1.5.")
    )


def test_another_language_is_one_catalogue(tmp_path, monkeypatch):
    for module in (languages, cataloguing):
        monkeypatch.setattr(module, "CATALOGUES", tmp_path)
    cataloguing.update("pt")
    file = tmp_path / "pt.po"
    text = file.read_text(encoding="utf-8")
    file.write_text(
        text.replace('"Cancel"\nmsgstr ""', '"Cancel"\nmsgstr "Cancelar"'), encoding="utf-8"
    )
    cataloguing.update("pt")
    assert codes() == ["en", "pt"]
    said = language.__wrapped__("pt").say(
        Text("Cancel") + Text(" {} {:.1f}", country_name("Germany", "DE"), 1.5)
    )
    assert said == "Cancelar Alemanha 1,5"
