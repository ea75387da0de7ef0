"""An A4 page, filled from the top with text, figures, charts and tables. Lengths are in inches."""

import textwrap
from collections.abc import Sequence
from math import ceil

from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.textpath import text_to_path

from btm_pipeline.charts.drawing import add_legend, draw
from btm_pipeline.charts.layout import Fact, Table
from btm_pipeline.charts.marks import BLUE, FAINT, GREY, INK, NAVY, Chart
from btm_pipeline.charts.names import shorten
from btm_pipeline.charts.translating import translated, translated_fact, translated_table
from btm_pipeline.language import plural
from btm_pipeline.language.languages import Language

A4 = WIDTH, HEIGHT = 8.27, 11.69
MARGIN, FOOT = 0.7, 0.75
INNER = WIDTH - 2 * MARGIN
#: A letter's mean width and a line's height, for each point of its size.
LETTER, LINE = 0.0076, 0.0205
ROW, GAP = 0.185, 0.06
#: How far below the top of a table's row its letters stand.
BASELINE = 0.105
#: The most letters of a chart's title, a label in a legend, or a cell.
LONGEST = 66
#: In points: the size of a chart's title, and the least to which long words are shrunk.
TITLE_SIZE, SMALLEST = 9, 6.5
TINT = "#eef4f9"


class Sheet:
    """One page. Each method adds below what is there, and cuts its content to the ``room`` left.

    Whatever it is given, it says in its ``language``.
    """

    def __init__(self, footer: str, number: int, language: Language) -> None:
        self.figure, self._top, self.language = Figure(A4), HEIGHT - 0.6, language
        self._put(MARGIN, 0.5, shorten(language.say(footer), 125), size=7, color=GREY)
        self._put(WIDTH - MARGIN, 0.5, str(number), size=7, color=GREY, ha="right")

    @property
    def room(self) -> float:
        """The height that is left above the footer."""
        return self._top - FOOT

    def height_of(self, text: str, size: float) -> float:
        """The height that a paragraph would take."""
        lines = textwrap.wrap(self.language.say(text), int(INNER / (LETTER * size)))
        return LINE * size * len(lines) + GAP

    def title(self, text: str) -> None:
        """The document's title, as large as fits on a line."""
        text = self.language.say(text)
        self.text(
            text, size=max(min(20, INNER / (1.2 * LETTER * len(text))), 12), colour=NAVY, bold=True
        )

    def heading(self, text: str) -> None:
        """The heading of a section."""
        self._top -= 0.1
        self.text(text, size=11.5, colour=NAVY, bold=True)

    def text(
        self,
        text: str,
        size: float = 9.5,
        colour: str = INK,
        *,
        bold: bool = False,
        bullet: bool = False,
        most_lines: int = 99,
    ) -> None:
        """A paragraph, or an item of a list."""
        indent, fitting = 0.18 if bullet else 0, min(int(self.room / (LINE * size)), most_lines)
        if fitting < 1:
            return
        lines = textwrap.wrap(
            self.language.say(text),
            int((INNER - indent) / (LETTER * size)),
            max_lines=fitting,
            placeholder=" …",
        )
        if bullet:
            self._put(MARGIN, self._top, "•", size=size, color=colour)
        for line in lines:
            self._put(
                MARGIN + indent,
                self._top,
                line,
                size=size,
                color=colour,
                weight="bold" if bold else "normal",
            )
            self._top -= LINE * size
        self._top -= GAP

    def facts(self, facts: Sequence[Fact]) -> None:
        """Headline figures side by side, each on a tinted box."""
        gap, height = 0.12, 1.08
        width = (INNER + gap) / len(facts) - gap
        for index, fact in enumerate(translated_fact(each, self.language) for each in facts):
            left = MARGIN + index * (width + gap)
            self._box(left, self._top - height, width, height)
            name, size = _on_two_lines(fact.name, width - 0.2)
            self._put(left + 0.12, self._top - 0.09, name, size=size)
            self._put(left + 0.12, self._top - 0.47, fact.value, size=19, color=BLUE, weight="bold")
            self._put(left + 0.12, self._top - 0.85, fact.note, size=8, color=GREY)
        self._top -= height + 0.12

    def charts(self, charts: Sequence[Chart], height: float, columns: int = 2) -> None:
        """Charts in rows, with one legend below them, in this ``height`` in all."""
        bottom = self._top - min(height, self.room)
        charts = [translated(chart, self.language) for chart in charts]
        columns = min(columns, len(charts))
        legend = add_legend(self.figure, charts, bottom, 3, letters=LONGEST, say=self.language.say)
        names = [len(shorten(name)) for chart in charts for name in chart.y.names]
        left = 0.1 + 0.066 * max(names) if names else 0.45
        cell = INNER / columns, (self._top - bottom - legend) / ceil(len(charts) / columns)
        for index, chart in enumerate(charts):
            row, column = divmod(index, columns)
            x, y = MARGIN + column * cell[0] + left, self._top - (row + 1) * cell[1] + 0.42
            size = (cell[0] - left - 0.12) / WIDTH, (cell[1] - 0.68) / HEIGHT
            draw(axes := self.figure.add_axes((x / WIDTH, y / HEIGHT, *size)), chart, LONGEST)
            if (fitting := size[0] * WIDTH / (LETTER * max(len(chart.title), 1))) < TITLE_SIZE:
                axes.set_title(shorten(chart.title, LONGEST), size=max(fitting, SMALLEST))
            if names:  # In points, as large as leaves them apart.
                axes.tick_params("y", labelsize=min(8, 58 * size[1] * HEIGHT / len(names)))
        self._top = bottom - 0.08

    def table(self, table: Table, height: float = HEIGHT) -> None:
        """As many of a table's rows as fit in ``height``, and a count of the others."""
        fitting = max(int(min(height, self.room) / ROW) - 2, 0)
        more = len(table.rows[fitting:]) + table.omitted
        table = translated_table(table._replace(rows=table.rows[:fitting]), self.language)
        rows = [[shorten(cell.text, LONGEST) for cell in row] for row in table.rows]
        columns = zip(table.headings, *rows, strict=True)
        needed = [max(map(_width, column)) + 2 * LETTER for column in columns]
        widths = [INNER * each / sum(needed) for each in needed]
        size = min(8.5, INNER / sum(needed))
        for number, texts in enumerate([table.headings, *rows]):
            if number % 2:
                self._box(MARGIN, self._top - ROW + 0.03, INNER, ROW)
            for index, text in enumerate(texts):
                edge = MARGIN + (sum(widths[: index + 1]) - 0.05 if index else 0.05)
                look = {"ha": "right" if index else "left", "color": INK if number else GREY}
                self._put(edge, self._top - BASELINE, text, size=size, va="baseline", **look)
            self._top -= ROW
        self.figure.add_artist(
            Line2D(
                [MARGIN, WIDTH - MARGIN],
                [self._top + 0.03] * 2,
                color=FAINT,
                lw=0.6,
                transform=self.figure.dpi_scale_trans,
            )
        )
        self._top -= 0.06
        self.omitted(more)

    def omitted(self, count: int) -> None:
        """Say how many items of a list, if any, are only in the report."""
        if count:
            more = plural(count, "The report lists {n:,} more.", "The report lists {n:,} more.")
            self.text(more, 7.5, GREY)

    def _put(self, x: float, top: float, text: str, **look: object) -> None:
        self.figure.text(x / WIDTH, top / HEIGHT, text, **{"va": "top"} | look)  # type: ignore[arg-type]

    def _box(self, x: float, y: float, width: float, height: float) -> None:
        inches = self.figure.dpi_scale_trans
        self.figure.add_artist(
            Rectangle((x, y), width, height, color=TINT, lw=0, zorder=0, transform=inches)
        )


def _width(text: str) -> float:
    """A text's width in inches, for each point of its size."""
    points, *_ = text_to_path.get_text_width_height_descent(text, FontProperties(size=1), False)
    return points / 72


def _on_two_lines(text: str, inches: float) -> tuple[str, float]:
    """A text broken into two lines of a width, and the size in points at which it fits them."""
    for size in (8, 7.5, 7, SMALLEST):
        letters = int(inches / (LETTER * size))
        if len(textwrap.wrap(text, letters)) <= 2:
            break
    return textwrap.fill(text, letters, max_lines=2, placeholder="…"), size
