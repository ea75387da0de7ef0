"""Still pictures of charts, which an area's page shows while Plotly's large script loads.

They are written as SVG here, since Matplotlib takes ten times as long over each.
"""

import base64
from collections.abc import Callable
from functools import cache
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
from matplotlib.markers import MarkerStyle
from matplotlib.transforms import Affine2D
from numpy.typing import ArrayLike

from btm_pipeline.charts.drawing import MARKERS, tick_label, tick_locator
from btm_pipeline.charts.marks import GREY, GRID, INK, Axis, Chart, Mark

INCHES = 4.0, 2.5
_WIDTH, _HEIGHT = (round(1000 * inches) for inches in INCHES)
_LEFT, _RIGHT, _TOP, _BOTTOM = 560, _WIDTH - 120, 50, _HEIGHT - 375
_PIXEL, _LETTER = 9, 110
_DASHES = {"dash": "65 30", "dot": "12 20", "dashdot": "100 30 15 30"}

Scale = Callable[[ArrayLike], np.ndarray]


def preview(chart: Chart) -> str:
    """A still picture of a chart, as an SVG in a ``data:`` address."""
    x_limits, y_limits = chart.limits()
    x, y = _scale(x_limits, _LEFT, _RIGHT), _scale(y_limits, _BOTTOM, _TOP)
    svg = Element("svg", xmlns="http://www.w3.org/2000/svg", viewBox=f"0 0 {_WIDTH} {_HEIGHT}")
    svg.set("style", f"font: {_LETTER}px sans-serif; text-anchor: middle")

    def line(path: str, colour: str, width: float = 1, dash: str = "", fill: str = "none") -> None:
        style = {"stroke-width": f"{_PIXEL * width:g}", "stroke-dasharray": _DASHES.get(dash, "0")}
        SubElement(svg, "path", style, d=path, stroke=colour, fill=fill)

    def text(words: str, across: float, down: float, colour: str, **more: str) -> None:
        SubElement(svg, "text", more, x=f"{across:.0f}", y=f"{down:.0f}", fill=colour).text = words

    for value in _ticks(chart.x, x_limits):
        line(f"M{x(value):.0f} {_TOP}V{_BOTTOM}", GRID)
        text(tick_label(value, chart.x.decimal), float(x(value)), _BOTTOM + 1.2 * _LETTER, GREY)
    for value in _ticks(chart.y, y_limits):
        line(f"M{_LEFT} {y(value):.0f}H{_RIGHT}", GRID)
        label, down = tick_label(value, chart.y.decimal), float(y(value)) + _LETTER / 3
        text(label, _LEFT - _LETTER / 3, down, GREY, style="text-anchor: end")
    text(chart.x.title, (_LEFT + _RIGHT) / 2, _HEIGHT - _LETTER / 2, INK)
    text(chart.y.title, -(_TOP + _BOTTOM) / 2, _LETTER, INK, transform="rotate(-90)")
    line(f"M{_LEFT} {_TOP}V{_BOTTOM}H{_RIGHT}", GREY)

    for mark in chart.marks:
        points = np.column_stack([x(mark.x), y(mark.y)])
        if mark.kind == "line":
            line(_path(points), mark.colour, mark.size, mark.style)
        elif mark.kind == "band":
            line(_path(points), "none", fill=mark.colour)
        elif mark.style.endswith("open"):
            line(_symbols(mark, points), mark.colour, 1.6)
        else:
            line(_symbols(mark, points), INK, 0.8, fill=mark.colour)
    if chart.rule is not None:
        line(f"M{_LEFT} {y(chart.rule):.0f}H{_RIGHT}", GREY, dash="dot")
    return f"data:image/svg+xml;base64,{base64.b64encode(tostring(svg)).decode()}"


def _scale(limits: tuple[float, float], start: int, end: int) -> Scale:
    """The linear map from an axis's ``limits`` to ``start`` and ``end`` in the picture."""
    slope = (end - start) / (limits[1] - limits[0])
    return lambda values: start + slope * (np.asarray(values, float) - limits[0])


def _ticks(axis: Axis, limits: tuple[float, float]) -> list[float]:
    low, high = sorted(limits)
    return [value for value in tick_locator(axis).tick_values(low, high) if low <= value <= high]


def _path(points: np.ndarray) -> str:
    """An SVG path through points (point, x and y), with a break wherever one is missing."""
    known = np.isfinite(points).all(axis=1)
    joined = np.append(False, known[:-1])[known].tolist()
    steps = zip(joined, points[known].round().astype(int).tolist(), strict=True)
    return "".join(f"{'L' if join else 'M'}{x} {y}" for join, (x, y) in steps)


def _symbols(mark: Mark, points: np.ndarray) -> str:
    """An SVG path of the mark's symbol at each of the points."""
    outline = _PIXEL * mark.size * _outline(mark.style)
    return "".join(_path(point + outline) for point in points[np.isfinite(points).all(axis=1)])


@cache
def _outline(symbol: str) -> np.ndarray:
    """The corners (corner, x and y) of a symbol that is 1 across, with y downwards."""
    marker, size = MarkerStyle(MARKERS[symbol]), 8
    [corners] = marker.get_path().to_polygons(marker.get_transform() + Affine2D().scale(size))
    return np.asarray(corners) / (size, -size)
