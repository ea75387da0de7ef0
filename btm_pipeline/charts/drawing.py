"""Draw charts with Matplotlib. Lengths on a figure are in inches."""

import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from math import ceil

import numpy as np
from matplotlib import style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis as PlotAxis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from btm_pipeline.charts.fonts import fonts_for
from btm_pipeline.charts.marks import GREY, GRID, INK, Axis, Chart, Mark
from btm_pipeline.charts.names import shorten
from btm_pipeline.language import Text

#: Points for each of a mark's pixels.
POINTS = 0.62
PANEL = 3.7, 2.7
COLUMNS = 3
LEGEND_ROW, NOTE_ROW = 0.2, 0.15
#: The width of an average letter, with some to spare.
LETTER = 0.066
#: An axis title of more letters than the first is broken into lines of at most the second.
LONGEST_TITLE, TITLE_LINE = 42, 36
MARKERS: dict[str, str | Path] = {
    **{"circle": "o", "square": "s", "triangle-up": "^", "diamond": "D", "triangle-down": "v"},
    **{"pentagon": "p", "star": "*", "x": "X", "cross": "P", "diamond-tall": "d"},
    **{"triangle-left": "<", "triangle-right": ">"},
    "hourglass": Path([(-1, -1), (1, -1), (-1, 1), (1, 1), (-1, -1)], closed=True),
    "bowtie": Path([(-1, -1), (-1, 1), (1, -1), (1, 1), (-1, -1)], closed=True),
}
MARKERS |= {f"{symbol}-open": marker for symbol, marker in MARKERS.items()}
LINES = {"": "-", "solid": "-", "dash": "--", "dot": ":", "dashdot": "-."}

STYLE = {
    "font.size": 8,
    "text.parse_math": False,  # a name with dollar signs is only a name
    "text.color": INK,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.titley": 1,
    "axes.labelcolor": INK,
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "grid.color": GRID,
    "grid.linewidth": 0.6,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.bottom": False,
    "ytick.left": False,
    "xtick.major.pad": 0,
    "ytick.major.pad": 0,
    "legend.frameon": False,
}


@contextmanager
def house_style(text: str = "") -> Iterator[None]:
    """The report's look, whatever the user's Matplotlib settings, with fonts for ``text``."""
    fonts = {"font.family": fonts_for(text)}
    with style.context(["default", STYLE, fonts]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # fonts_for has said so, once
        yield


def draw(axes: Axes, chart: Chart, title_letters: int = 42) -> None:
    """Put a chart on axes, in place of any before it. Reusing axes saves most of the time."""
    for artist in [*axes.lines, *axes.patches]:
        artist.remove()
    for order, mark in enumerate(chart.marks):
        axes.add_artist(_artist(mark)).set_zorder(2 + order / len(chart.marks))
    x_limits, y_limits = chart.limits()
    if chart.rule is not None:
        axes.add_artist(Line2D(x_limits, [chart.rule] * 2, color=GREY, lw=0.7, ls=":", zorder=3))
    axes.set(xlim=x_limits, ylim=y_limits)
    axes.set_title(shorten(chart.title, title_letters))
    _label(axes.xaxis, chart.x)
    _label(axes.yaxis, chart.y)
    if len(chart.y.title) > LONGEST_TITLE:
        axes.set_ylabel(textwrap.fill(chart.y.title, TITLE_LINE))


def add_legend(
    figure: Figure,
    charts: Sequence[Chart],
    bottom: float,
    most_rows: int | None = None,
    *,
    letters: int = 45,
    say: Callable[[str], str] = str,
) -> float:
    """Add one legend for all the charts, ``bottom`` inches up, and give its height in inches.

    Entries that do not fit in ``most_rows`` are counted, not listed. A label is cut to so many
    ``letters``. ``say`` puts the legend's own words into the charts' language.
    """
    entries = {label: mark for chart in charts for label, mark in chart.legend().items()}
    if not entries:
        return 0
    width, height = figure.get_size_inches()
    labels = [shorten(label, letters) for label in entries]
    handles = [_artist(mark) for mark in entries.values()]
    columns, listed = _legend_columns(labels, width), len(labels)
    while most_rows and len(labels) > most_rows * columns:
        listed -= 1
        labels[listed:] = [say(Text("and {count} more", count=len(entries) - listed))]
        handles[listed:] = [Line2D([], [], linestyle="")]
        columns = _legend_columns(labels, width)
    legend = figure.legend(
        handles,
        ["-"] * len(labels),
        loc="lower center",
        bbox_to_anchor=(0.5, bottom / height),
        ncols=columns,
        borderaxespad=0,
        columnspacing=1.4,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)  # afterwards, because a label that starts with _ would be dropped
    return LEGEND_ROW * (ceil(len(labels) / columns) + 0.5)


def figure_of(charts: Sequence[Chart], stamp: str, title: str = "") -> Figure:
    """One or more charts in rows, with one legend, over a ``stamp`` that says their origin.

    Between the legend and the stamp stand the marks' meanings and the charts' captions.
    """
    columns = min(COLUMNS, len(charts))
    rows, names = ceil(len(charts) / columns), [name for chart in charts for name in chart.y.names]
    # Margins are set by rule, which takes a tenth of the time of measuring every label.
    left = 0.65 if not names else 0.3 + LETTER * max(len(shorten(name)) for name in names)
    width = max(PANEL[0] * columns, 5.5) + left - 0.65
    panel = 0.9 + 0.27 * max(len(names), 4) if names else max(PANEL[1], 3.4 / len(charts))
    notes = _explanation(charts, width - 0.3)
    key_bottom = 0.25 + (NOTE_ROW * len(notes) + 0.08 if notes else 0)
    head, foot = 0.35 + (0.3 if title else 0), key_bottom
    labels = [text for chart in charts for text in (chart.title, chart.y.title, *chart.legend())]
    with house_style("".join([stamp, title, *names, *labels, *notes])):
        figure = Figure((width, panel * rows))
        foot += add_legend(figure, charts, foot)
        height = panel * rows + head + foot - 0.35
        figure.set_figheight(height)
        for legend in figure.legends:
            legend.set_bbox_to_anchor((0.5, key_bottom / height))
        edges = left / width, (foot + 0.45) / height, 1 - 0.15 / width, 1 - head / height
        figure.subplots_adjust(*edges, wspace=0.24, hspace=0.42)
        for index, chart in enumerate(charts):
            draw(figure.add_subplot(rows, columns, index + 1), chart)
        if title:
            figure.text(0.15 / width, 1 - 0.3 / height, shorten(title, 90), size=13)
        for row, note in enumerate(notes):
            figure.text(0.15 / width, (0.25 + NOTE_ROW * (len(notes) - 1 - row)) / height, note)
        figure.text(0.15 / width, 0.08 / height, stamp, size=7, color=GREY)
        for axes in figure.axes:  # Ticks are made late, and would miss the style.
            axes.xaxis.get_major_ticks(), axes.yaxis.get_major_ticks()
    return figure


def _explanation(charts: Sequence[Chart], inches: float) -> list[str]:
    """The lines that explain some charts. A caption names its charts unless all have it."""
    meanings = dict.fromkeys(meaning for chart in charts for meaning in chart.meanings())
    paragraphs = [" ".join(meanings)]
    for caption in dict.fromkeys(chart.caption for chart in charts if chart.caption):
        titles = [chart.title for chart in charts if chart.caption == caption]
        whose = f"{', '.join(titles)}: " if len(titles) < len(charts) else ""
        paragraphs.append(whose + caption.strip())
    return [line for text in paragraphs for line in textwrap.wrap(text, int(inches / LETTER))]


def _artist(mark: Mark) -> Artist:
    x, y, size = np.asarray(mark.x, float), np.asarray(mark.y, float), POINTS * mark.size
    if mark.kind == "band":
        return Polygon(np.column_stack([x, y]), facecolor=mark.colour, linewidth=0)
    if mark.kind == "line":
        return Line2D(x, y, lw=size, ls=LINES[mark.style], color=mark.colour, solid_capstyle="butt")
    hollow = mark.style.endswith("open")
    return Line2D(
        x,
        y,
        linestyle="",
        marker=MARKERS[mark.style],
        markersize=size,
        markerfacecolor="none" if hollow else mark.colour,
        markeredgecolor=mark.colour if hollow else INK,
        markeredgewidth=1 if hollow else 0.5,
    )


def tick_locator(axis: Axis) -> MaxNLocator:
    """Places about five ticks at round numbers."""
    return MaxNLocator(5, steps=[1, 2, 2.5, 5, 10], integer=axis.years)


def tick_label(value: float, decimal: str = ".") -> str:
    """A tick's value, without rounding noise or a minus sign on zero."""
    return f"{round(value, 9):zg}".replace(".", decimal)


def _label(target: PlotAxis, axis: Axis) -> None:
    target.set_label_text(axis.title)
    if axis.names:
        target.set_ticks(range(len(axis.names)), [shorten(n) for n in axis.names], color=INK)
    else:
        target.set_major_locator(tick_locator(axis))
        target.set_major_formatter(lambda value, _: tick_label(value, axis.decimal))


def _legend_columns(labels: list[str], inches: float) -> int:
    """The most columns of a legend that fit in a width. Matplotlib fills them one by one."""
    widths = np.array([0.48 + LETTER * len(label) for label in labels])
    for columns in range(len(labels), 1, -1):
        if sum(part.max() for part in np.array_split(widths, columns)) < inches - 0.2:
            return columns
    return 1
