import io
import re
import shutil
import subprocess
from itertools import pairwise
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from PIL import Image

from btm_pipeline.analysis.update import update
from btm_pipeline.charts.marks import FAN_MEANING
from btm_pipeline.errors import InputError
from btm_pipeline.report.figures import Figures
from btm_pipeline.report.summary import main_figures
from btm_pipeline.sampling.settings import SamplerSettings
from btm_pipeline.store.records import Partition
from tests.pipeline.workspaces import btm
from tests.report.studies import AREAS, REGION, SOURCE


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_a_fit_in_memory_is_drawn_with_another_over_it(studies, care):
    fit, other = (studies.fit("care", spec) for spec in ("robust-d2-k3", "spline-d2-k3"))
    figure = Figures.of_fit(fit, other, horizon=2025).area(404)
    titles = [axes.get_title("left") for axes in figure.axes]
    assert titles == ["Level", "Transition function", "Deviations"]
    median = 100 * fit.estimates(2025).query("area == 'Kenya'")["q50"]
    np.testing.assert_allclose(figure.axes[0].lines[0].get_ydata(), median)
    assert {SOURCE, "MICS", "95%", "spline-d2-k3 (NOT CONVERGED)"} < set(legend(figure))


def test_every_figure_draws_inside_its_edges_whatever_the_names(studies, periods):
    figures = Figures.of_study(studies.root, "periods", compare="spline-d2-k2")
    drawn = [
        figures.areas(*AREAS),
        figures.overview(),
        figures.transitions(),
        figures.transitions(REGION),
        figures.differences(),
        figures.deviation_sd(),
        figures.calibration(studies.table("periods", "predictions")),
    ]
    for figure in drawn:
        used, (width, height) = figure.get_tightbbox(), figure.get_size_inches()
        assert used.x0 >= 0 and used.x1 <= width and used.y0 >= 0 and used.y1 <= height
        assert "Phase II only" in figure.texts[-1].get_text()
    assert [axes.get_title("left") for axes in drawn[0].axes] == AREAS
    assert mpl.rcParams["text.parse_math"]  # The user's own settings are left alone.


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda figures: figures.area("Kennya"), "Did you mean 'Kenya'"),
        (lambda figures: figures.transitions("Mars"), "These have: World"),
        (lambda figures: figures.differences(), "Give `compare`"),
    ],
)
def test_a_figure_that_cannot_be_drawn_says_why(studies, annual, call, message):
    with pytest.raises(InputError, match=message):
        call(Figures.of_study(studies, "annual"))


@pytest.fixture(scope="module")
def part(studies, care):
    """The update of a fit at a cutoff, by a later survey of a part of a country."""
    base = studies.fit("care", "spline-d2-k3", "2010")
    survey = pd.DataFrame({"area": ["Nyanza"], "year": 2015, "value": 0.62, "se": 0.02})
    sampler = SamplerSettings(warmup=30, draws=40, attempts=1)
    return update(base, survey, country="Kenya", sampler=sampler, progress=False)


def test_an_updates_surveys_are_not_held_out_by_its_bases_cutoff(part):
    figures = Figures.of_fit(part)
    figure = figures.area("Nyanza")
    assert "Held out" not in legend(figure)
    assert figure.texts[-1].get_text().startswith("spline-d2-k3 (updated from 2010")
    assert figures.overview().axes


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda figures: figures.transitions(), "no transition function of any group"),
        (lambda figures: figures.deviation_sd(), "no standard deviation of deviations"),
        (lambda figures: figures.calibration(pd.DataFrame()), "These have 0"),
    ],
)
def test_a_figure_that_an_update_lacks_says_why(part, call, message):
    with pytest.raises(InputError, match=message):
        call(Figures.of_fit(part))


def test_the_main_figures_are_small_pngs(studies, care):
    grid = studies.grid("care")
    images = main_figures(grid.study, grid.latest(Partition("spline-d2-k3", "2010")))
    assert set(images) == {"estimates", "transitions"}
    for image in images.values():
        opened = Image.open(io.BytesIO(image))
        assert opened.format == "PNG" and len(opened.getcolors()) > 20 and len(image) < 50_000


def test_a_run_keeps_the_main_figures_of_each_fit(first_year):
    fits = list(first_year.glob("studies/births/fits/*/posterior"))
    assert fits and all(len(list(fit.parent.glob("figures-*/*.png"))) == 2 for fit in fits)


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs poppler's pdftotext")
@pytest.mark.parametrize(("study", "words"), [("periods", "Phase II only"), ("care", SOURCE)])
def test_the_pdf_names_every_area_and_is_stamped_on_every_page(study, words, request):
    path = request.getfixturevalue(study) / f"{study}.pdf"
    command = ["pdftotext", "-enc", "UTF-8", path, "-"]
    text = subprocess.run(command, capture_output=True, check=True, encoding="utf-8").stdout
    pages = text.split("\f")[:-1]
    assert len(pages) == 3 and all("not converged" in page.lower() for page in pages)
    assert words in pages[1]
    assert all(area in text for area in AREAS)
    assert len(re.findall("^Deviations$", text, re.MULTILINE)) == len(AREAS)


def test_a_saved_figure_has_a_title_and_says_how_to_read_it_clear_of_its_key(studies, periods):
    figures = Figures.of_study(studies, "periods", compare="spline-d2-k2")
    assert "Total fertility rate" in [text.get_text() for text in figures.areas(404, 384).texts]
    figure = figures.area("Kenya")
    title, *notes, stamp = figure.texts
    said = " ".join(note.get_text() for note in notes)
    assert title.get_text() == "Kenya" and said.count(FAN_MEANING) == 1
    assert "Dotted lines bound the 80% interval" in said and "marks replacement" in said
    boxes = [part.get_window_extent() for part in (figure.legends[0], *notes, stamp)]
    assert all(upper.y0 >= lower.y1 for upper, lower in pairwise(boxes))


def test_the_command_saves_figures(studies, periods, tmp_path):
    btm(studies.root, "report", "periods", "--area", "=1+1", "-o", tmp_path / "a.svg")
    assert ElementTree.parse(tmp_path / "a.svg").getroot().tag.endswith("svg")
    btm(studies.root, "report", "periods", "--area", 404, "--area", 384, "-o", tmp_path / "b.PNG")
    assert Image.open(tmp_path / "b.PNG").format == "PNG"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["periods", "--area", "Kenya"], "takes one STUDY"),
        (["periods", "--area", "Kenya", "-o", "a.gif"], "must end in .svg"),
        (["periods", "--compare", "stack"], "is the spec shown"),
        (["periods", "--compare", "spline-d2-k5"], "btm run periods --spec spline-d2-k5"),
        (["period"], "There is no study"),
    ],
)
def test_the_command_refuses_what_it_cannot_do(studies, periods, arguments, message):
    assert message in btm(studies.root, "report", *arguments, code=2).stderr


def test_the_command_prints_the_reports_path(studies, periods, tmp_path):
    assert btm(studies.root, "report", "periods").stdout == f"{periods / 'index.html'}\n"
    shutil.copy(studies.config_file, tmp_path)
    assert "Run `btm run`" in btm(tmp_path, "report", code=2).stderr
