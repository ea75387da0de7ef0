"""No English is left in French charts, findings and briefs."""

import re
from base64 import b64decode
from dataclasses import replace

import pytest
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.text import Text as Drawn

from btm_pipeline.charts.area import level_chart
from btm_pipeline.charts.marks import Axis, Chart, Mark
from btm_pipeline.charts.previews import preview
from btm_pipeline.charts.translating import translated
from btm_pipeline.contract import Headline, get_indicator
from btm_pipeline.indicators.family_planning.biases import BIASES
from btm_pipeline.indicators.family_planning.panels import BIAS_NAMES
from btm_pipeline.language import Text
from btm_pipeline.language.languages import language
from btm_pipeline.report import phrases
from btm_pipeline.report.brief import write_brief
from btm_pipeline.report.findings import Findings
from btm_pipeline.report.inputs import ReportInputs
from btm_pipeline.report.pages.round import KEY, round_area_pages, statistics_section
from btm_pipeline.studies.grid import Grid
from btm_pipeline.studies.new_round import fit_round
from btm_pipeline.studies.tables import Query
from btm_pipeline.workspace import Workspace
from tests.pipeline.workspaces import copy_with_links
from tests.report.studies import crown

FRENCH = language("fr")
#: English words that are not French, a decimal point, or a percent sign with no space before it.
ENGLISH = re.compile(
    r"\b(the|of|and|to|in|is|with|from|per|all|new|year|before|after|median|level|move|area|other"
    r"|women|births|surveys?|weight|use|need|share|decline|observed|updated|not|TFR|Nepal|Peru"
    r"|married|thousands|replaced|measure|value|data|only|part of)\b|\d\.\d|\d%",
    re.IGNORECASE,
)
NOTE = "Validé le 3 mars"
ROUNDS = f"""
[studies.enquete]
base = "planning"
source = "enquete.csv"
service_statistics = "emu.csv"
title = "Estimations nationales"
note = "{NOTE}"

[studies.registre]
base = "countries"
source = "registre.csv"
"""
FILES = {
    "enquete.csv": "area,year,marital,modern,se,source\nNepal,2012,married,0.5,0.01,Other\n",
    "emu.csv": "area,year,ss_type,pop_type,emu\n"
    "Nepal,2011,clients,AW,0.3\nNepal,2012,clients,AW,0.31\n",
    "registre.csv": "area,year,tfr,source\nMalta,2024,3.0,Estimate\nTonga,2024,2.7,Estimate\n",
}


@pytest.fixture(scope="module")
def rounds(studies, planning, countries, tmp_path_factory):
    """The findings of a round of family planning, and of one of TFR in two countries."""
    root = copy_with_links(studies.root, tmp_path_factory.mktemp("rounds") / "workspace")
    config = (root / "btm.toml").read_text(encoding="utf-8")
    (root / "btm.toml").unlink()
    for name, text in {"btm.toml": config + ROUNDS, **FILES}.items():
        (root / name).write_text(text, encoding="utf-8")
    workspace, found = Workspace.open(root), {}
    for name, base in {"enquete": "planning", "registre": "countries"}.items():
        crown(workspace, base, ReportInputs(workspace.grid(base), Query("estimates")).result, "")
        study = replace(workspace.study(name), unsaved_in=root / "tried" / name)
        fit_round(study)
        found[name] = Findings(ReportInputs(Grid(study), Query("estimates")))
    return found


def english_among(texts):
    """The texts that have any English in French, apart from names of files, studies and goals."""
    said = (
        re.sub(r"«.*?»|3\.7\.1|\S+\.csv|btm-pipeline \S+", "", FRENCH.say(text)) for text in texts
    )
    return sorted({text for text in said if ENGLISH.search(text)})


def texts_of(chart):
    chart = translated(chart, FRENCH)
    yield from (chart.title, chart.caption, chart.x.title, chart.y.title, *chart.y.names)
    for mark in chart.marks:
        yield from (mark.label, *([mark.notes] if isinstance(mark.notes, str) else mark.notes))


@pytest.mark.parametrize("name", ["enquete", "registre"])
def test_findings_and_their_charts_are_wholly_french(rounds, name):
    findings = rounds[name]
    inputs, shown, area = findings.inputs, findings.shown, findings.lead or findings.others[0]
    charts = [*findings.charts(area), *findings.long_run(area), level_chart(shown, area)]
    charts += inputs.panels(area)
    tables = [findings.table(area), findings.data_table()]
    texts = [findings.title, findings.summary, KEY, shown.stamp, shown.count(shown.training)]
    if findings.others:
        charts.append(findings.areas_chart())
        tables.append(findings.areas_table())
    else:
        section = statistics_section(findings, shown.whole("service_statistics"))
        tables.append(section.table)
        texts += [section.title, section.text]
    facts = findings.facts(area)
    texts += [*findings.sentences(), *findings.sentences_of(area)]
    texts += [text for each in (*inputs.cautions, *facts) for text in each[:3]]
    texts += [text for chart in charts for text in texts_of(chart)]
    for table in tables:
        texts += [*table.headings, *(cell.text for row in table.rows for cell in row)]
    assert english_among(texts) == []


@pytest.mark.parametrize("name", ["enquete", "registre"])
def test_the_brief_is_wholly_french_and_nothing_is_cut(rounds, name, tmp_path, monkeypatch):
    texts, save = [], PdfPages.savefig

    def read(pdf, figure):
        save(pdf, figure)
        texts.extend(each.get_text() for each in figure.findobj(Drawn))

    monkeypatch.setattr(PdfPages, "savefig", read)
    write_brief(tmp_path / "brief.pdf", rounds[name], FRENCH)
    assert english_among([" ".join(texts)]) == []
    assert not [text for text in texts if text.endswith("…")]
    assert (NOTE in texts) == (name == "enquete")


def test_a_round_that_is_tried_out_is_called_unsaved(rounds):
    cautions = dict(rounds["registre"].inputs.cautions)
    assert cautions["Not saved"] == "These results are a draft."
    assert "Not the champion" not in cautions


@pytest.mark.parametrize(
    ("number", "french"),
    [
        (893_400, "893 000 naissances par an"),
        (999_600, "1 million de naissances par an"),
        (1_930_000, "1,93 million de naissances par an"),
        (6_750_000, "6,75 millions de naissances par an"),
    ],
)
def test_numbers_agree_with_what_they_count(number, french):
    [headline] = get_indicator("tfr").headlines
    assert FRENCH.say(phrases.amount(headline, number)).split() == french.split()


def test_fewer_than_two_children_are_singular():
    [headline] = get_indicator("tfr").headlines
    one, two = (FRENCH.say(headline.stated(Text("{}", level), level)) for level in (1.9, 2.1))
    assert one.endswith("1,9 enfant par femme")
    assert two.endswith("2,1 enfants par femme")


def test_a_headline_of_plain_strings_keeps_its_words():
    headline = Headline((), "{} can read", "readers")
    assert FRENCH.say(headline.stated(Text("{}", 0.5), 0.5)) == "0,5 can read"
    assert phrases.amount(headline, 2.5e6) == "2.5 million readers"


def test_a_still_picture_has_the_languages_decimal_mark():
    chart = Chart("", Axis(""), Axis(""), [Mark("line", [0, 1], [0, 1], "red")])
    picture = b64decode(preview(translated(chart, FRENCH)).partition(",")[2]).decode()
    assert ">0,5<" in picture
    assert ">0.5<" not in picture


def test_every_bias_has_words():
    assert set(BIAS_NAMES) == set(BIASES)


def test_a_rounds_new_value_is_listed_under_its_own_year(rounds):
    findings = rounds["registre"]
    page = next(page for page in round_area_pages(findings) if page.title == "Malta")
    (listed,) = (each.table for each in page.sections if each and each.title == "Observations used")
    assert [cell.text for cell in listed.rows[-1]][:3] == ["2024", "3.00", "New values"]
    assert "Part of" not in listed.rows[-1][-1].text and page.facts[-1].note.endswith("2020-2025")
