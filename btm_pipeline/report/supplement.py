"""The PDF of all areas: a row of three charts for each, in alphabetical order."""

import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path

from matplotlib import rc_context
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from btm_pipeline.charts.drawing import add_legend, draw, house_style
from btm_pipeline.charts.layout import counted
from btm_pipeline.charts.marks import GREY, VERMILION, Chart
from btm_pipeline.charts.names import shorten
from btm_pipeline.report.inputs import ReportInputs
from btm_pipeline.report.key_findings import extent, meanings

A4 = 8.27, 11.69
ROWS, COLUMNS = 4, 3
LINE = 95
#: The rows of legend that fit under the charts.
LEGEND_ROWS = 3
#: Every PDF reader has Helvetica, and using it nearly halves the time. It has only Western letters.
BUILT_IN_FONT: dict = {
    "pdf.use14corefonts": True,
    "font.family": "Helvetica",
    "font.weight": "medium",
    "axes.labelweight": "medium",
    "axes.titleweight": "medium",
    "axes.formatter.use_mathtext": True,  # or new axes look for a TrueType Helvetica, and warn
}


def write_supplement(path: Path, inputs: ReportInputs) -> None:
    """Write the PDF: a title page, then four areas to a page."""
    names = list(inputs.links)
    text = "".join([*names, *inputs.shown.sources, *inputs.provenance.values()])
    is_western = text.encode("cp1252", "replace").decode("cp1252") == text
    fonts = rc_context(BUILT_IN_FONT if is_western else {})
    with house_style(text), fonts, PdfPages(path, metadata={"Title": inputs.title}) as pdf:
        pdf.savefig(_title_page(inputs))
        sheet = _Sheet(inputs.shown.stamp)
        for page, first in enumerate(range(0, len(names), ROWS), start=2):
            areas = {
                name: inputs.panels(name)[:COLUMNS] or inputs.charts(name)
                for name in names[first : first + ROWS]
            }
            pdf.savefig(sheet.fill(areas, page))


class _Sheet:
    """One figure that serves for every page, since making axes is the slow part."""

    def __init__(self, stamp: str) -> None:
        self.figure = figure = Figure(A4)
        figure.subplots_adjust(
            left=0.085, right=0.97, bottom=0.125, top=0.935, wspace=0.33, hspace=0.58
        )
        self.rows = figure.subplots(ROWS, COLUMNS)
        for axes in self.rows.flat:
            # Fixed places, or each label would be placed by measuring every tick's.
            axes.xaxis.set_label_coords(0.5, -0.115)
            axes.yaxis.set_label_coords(-0.185, 0.5)
            axes.tick_params(labelsize=7)
            for label in (axes.xaxis.label, axes.yaxis.label):
                label.set_fontsize(7)
        tops = [row[0].get_position().y1 for row in self.rows]
        self.names = [figure.text(0.04, top + 0.026, "", size=11.5) for top in tops]
        figure.text(0.04, 0.022, stamp, size=7.5, color=GREY)
        self.number = figure.text(0.97, 0.022, "", size=7.5, color=GREY, ha="right")

    def fill(self, areas: Mapping[str, Sequence[Chart]], page: int) -> Figure:
        """Draw a row of charts for each area, in place of the page before."""
        listed = [*areas.items(), *[("", ())] * (ROWS - len(areas))]
        for row, heading, (name, charts) in zip(self.rows, self.names, listed, strict=True):
            heading.set_text(shorten(name, 80))
            for index, axes in enumerate(row):
                axes.set_visible(index < len(charts))
                if index < len(charts):
                    draw(axes, charts[index])
        self.figure.legends.clear()
        drawn = [chart for charts in areas.values() for chart in charts]
        add_legend(self.figure, drawn, 0.45, LEGEND_ROWS)
        self.number.set_text(str(page))
        return self.figure


def _title_page(inputs: ReportInputs) -> Figure:
    figure, top = Figure(A4), 0.8
    figure.text(0.1, 0.88, inputs.shown.units.name, size=22)
    figure.text(0.1, 0.85, f"{inputs.study.name}: {counted(len(inputs.links), 'areas')}", size=12)
    cautions = [(f"{title}. {text}", VERMILION) for title, text in inputs.cautions]
    facts = [(f"{name}: {value}", None) for name, value in inputs.provenance.items()]
    panels = inputs.panels(next(iter(inputs.links)))
    key = inputs.shown.presentation.panels_key if panels else inputs.how_to_read
    words = [extent(inputs), meanings(inputs).text, key]
    for text, colour in [*cautions, *((each, None) for each in words), *facts]:
        lines = textwrap.wrap(text, LINE)
        figure.text(0.1, top, "\n".join(lines), size=9, va="top", color=colour, linespacing=1.5)
        top -= 0.0155 * len(lines) + 0.012
    return figure
