"""A source has the same symbol in every chart."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from btm_pipeline.charts.area import YEARS, level_chart
from btm_pipeline.charts.drawing import LEGEND_ROW, add_legend, figure_of
from btm_pipeline.charts.marks import BLUE, VERMILION, Axis, Chart
from btm_pipeline.charts.previews import preview
from btm_pipeline.charts.sources import SPARE_SYMBOLS, USUAL, source_mark
from btm_pipeline.indicators.family_planning.panels import BIASED, HELD_OUT
from btm_pipeline.report.inputs import ReportInputs
from btm_pipeline.studies.tables import Query

ROUNDS = [source_mark(f"Round {number}", [2000 + number], [number], []) for number in range(60)]


def points(chart):
    """The label, colour and symbol of each mark that has any points."""
    marks = (mark for mark in chart.marks if mark.kind == "points" and np.isfinite(mark.x).any())
    return {(mark.label, mark.colour, mark.style) for mark in marks}


def test_the_usual_sources_have_symbols_of_their_own():
    usual = {source_mark(name.upper(), [], [], []).style for name in USUAL}
    others = {mark.style for mark in ROUNDS}
    assert len(usual) == len(USUAL) and others == set(SPARE_SYMBOLS)
    assert not usual & others and not {"star", "x"} & (usual | others)


def test_every_symbol_is_drawn_filled_and_hollow():
    marks = {mark.style: mark for mark in ROUNDS + [source_mark(n, [2000], [1], []) for n in USUAL]}
    hollow = [replace(mark, style=f"{style}-open") for style, mark in marks.items()]
    charts = [Chart("", YEARS, Axis("", (0,)), [mark]) for mark in (*marks.values(), *hollow)]
    unmoved = [
        replace(c, marks=[replace(c.marks[0], x=[2000], y=[1], colour=BLUE)]) for c in charts
    ]
    assert len({preview(chart) for chart in unmoved}) == len(charts)
    lines = figure_of([replace(charts[0], marks=hollow)], "").axes[0].lines
    assert [line.get_markerfacecolor() for line in lines] == ["none"] * len(hollow)


def test_a_symbol_does_not_depend_on_the_other_sources_in_a_fit(studies, care):
    shown = ReportInputs(studies.grid("care"), Query("estimates")).shown
    alone = replace(shown, all_observations=shown.all_observations.query("source == 'MICS'"))
    assert points(level_chart(alone, "Kenya")) < points(level_chart(shown, "Kenya"))


def test_in_panels_colour_tells_the_women_and_symbol_the_source(studies, planning):
    inputs = ReportInputs(studies.grid("planning"), Query("estimates", "trend-d2-k5", 2005))
    modern = inputs.panels("Kenya")[0]
    assert points(modern) == {
        *(("DHS", colour, "circle") for colour in (BLUE, VERMILION)),
        *((HELD_OUT, colour, "x") for colour in (BLUE, VERMILION)),
        (BIASED, BLUE, "triangle-down-open"),
    }
    key = {label: mark for label, mark in modern.legend().items() if mark.kind == "points"}
    assert list(key) == ["DHS", "Other", BIASED, HELD_OUT]
    assert not {mark.colour for mark in key.values()} & {BLUE, VERMILION}
    level = level_chart(inputs.shown, "Kenya").legend()
    assert [level[name].style for name in ("DHS", "Other")] == ["circle", "triangle-down"]


def test_a_legend_with_little_room_counts_the_sources_that_it_leaves_out():
    figure = Figure((8, 11))
    height = add_legend(figure, [Chart("", YEARS, Axis(""), ROUNDS)], 0, most_rows=3)
    *listed, last = (text.get_text() for text in figure.legends[0].get_texts())
    assert last == f"and {len(ROUNDS) - len(listed)} more" and height < 4 * LEGEND_ROW
