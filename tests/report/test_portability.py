"""Fonts, file names and open files, as they are on other people's machines."""

from contextlib import ExitStack

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager

from btm_pipeline import files
from btm_pipeline.charts import fonts
from btm_pipeline.charts.drawing import figure_of
from btm_pipeline.charts.marks import Axis, Chart, Mark
from btm_pipeline.charts.names import LONGEST_STEM, file_stems
from btm_pipeline.errors import BtmError
from btm_pipeline.report import site
from tests.portability.windows import refuse_open_files


@pytest.fixture
def installed(monkeypatch):
    """The paths of the machine's fonts, beside Matplotlib's DejaVu and Last Resort."""
    paths, manager = [], font_manager.fontManager
    own = [font for font in manager.ttflist if font.name.startswith(("DejaVu", "Last Resort"))]
    monkeypatch.setattr(manager, "ttflist", own)
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: paths)
    fonts._covering.cache_clear()
    yield paths
    fonts._covering.cache_clear()


def titled(title):
    return figure_of([Chart(title, Axis(""), Axis(""), [Mark("line", [0, 1], [0, 1], "k")])], "")


def test_letters_that_no_font_has_draw_a_warning_that_names_one(installed, caplog):
    titled("Hà Nội, Москва")
    assert not caplog.text
    titled("北京 दिल्ली")
    assert "Install Noto Sans CJK and Noto Sans Devanagari." in caplog.text


def fail_unless_of_no_letter(message, *_, **__):
    """Before 3.11, Matplotlib's PDF asks each font for U+FFFE, which is not a character."""
    assert "Glyph 65534 " in str(message)


def test_any_font_that_has_the_letters_is_used_even_if_just_installed(installed, tmp_path, caplog):
    pen, builder = TTGlyphPen(None), FontBuilder(1000)
    pen.moveTo((0, 0)), pen.lineTo((500, 900)), pen.lineTo((900, 0)), pen.closePath()
    glyphs = dict.fromkeys([".notdef", "north"], pen.glyph())
    builder.setupGlyphOrder(list(glyphs))
    builder.setupCharacterMap({ord("北"): "north"})
    builder.setupGlyf(glyphs)
    builder.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 0)))
    builder.setupHorizontalHeader(ascent=900, descent=-100)
    builder.setupNameTable({"familyName": "Invented", "styleName": "Regular", "psName": "Invented"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(tmp_path / "invented.ttf")
    installed.append(str(tmp_path / "invented.ttf"))

    figure = titled("北")
    assert not caplog.text
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("warnings.warn", fail_unless_of_no_letter)
        figure.savefig(tmp_path / "figure.pdf")
    assert b"Invented" in (tmp_path / "figure.pdf").read_bytes()


def test_file_names_suit_windows():
    stems = file_stems(["Nul", "COM1", "Niger", "NIGER", "x" * 300, "x" * 301]).values()
    assert len({stem.lower() for stem in stems}) == 6
    assert max(map(len, stems)) <= LONGEST_STEM
    assert not {"nul", "com1"} & set(stems)


@pytest.mark.parametrize("held", ["old", "new"])
def test_a_report_stays_whole_while_a_workbook_is_open(studies, annual, monkeypatch, held):
    """Excel holds the old report's, or a virus scanner the new one's."""

    def write(folder, inputs, pdf):
        (folder / "annual.xlsx").write_text("new", encoding="utf-8")
        opened.enter_context(((annual if held == "old" else folder) / "annual.xlsx").open("rb"))

    before = {path: path.stat().st_mtime for path in annual.rglob("*")}
    refuse_open_files(monkeypatch)
    monkeypatch.setattr(files, "PATIENCE", 0)
    monkeypatch.setattr(site, "_write", write)
    with ExitStack() as opened, pytest.raises(BtmError, match=r"annual is .* open in another"):
        site.build_report(studies, "annual", "spline-d2-k2")
    assert {path: path.stat().st_mtime for path in annual.rglob("*")} == before
