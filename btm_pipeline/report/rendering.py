"""Turn pages into HTML, and their charts into what Plotly.js draws."""

import html
import shutil
from collections.abc import Iterable, Mapping
from functools import partial
from importlib.metadata import distribution
from itertools import chain
from pathlib import Path
from textwrap import TextWrapper
from typing import Any

import numpy as np
from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from btm_pipeline.charts.layout import Page
from btm_pipeline.charts.marks import GREY, GRID, INK, Axis, Chart, Mark
from btm_pipeline.charts.names import shorten, slug
from btm_pipeline.language import Text, plural
from btm_pipeline.language.languages import Language
from btm_pipeline.report.inputs import ReportInputs
from btm_pipeline.report.search_index import search_script

STATIC = Path(__file__).with_name("static")
PLOTLY = "plotly/package_data/plotly.min.js"
DECIMALS = 4
#: On a shorter axis of years, Plotly would put ticks between them.
FEW_YEARS = 8
#: Names on an axis must leave room for the chart on a phone.
TWO_LINES = TextWrapper(20, max_lines=2, placeholder="…", break_on_hyphens=False)


def environment(package: str, language: Language | None = None) -> Environment:
    """A package's templates and the report's, which escape text and say it in a ``language``."""
    templates = Environment(
        loader=ChoiceLoader([PackageLoader(package), PackageLoader(__package__)]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=language.say if language else None,
    )
    templates.globals |= {"Text": Text, "plural": plural}
    templates.filters |= {"plotly": plotly_figure, "slug": slug, "shorten": shorten}
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return templates


def plotly_script() -> Path:
    """The file of Plotly.js, in the installed package."""
    return Path(str(distribution("plotly").locate_file(PLOTLY)))


def write_pages(
    folder: Path, inputs: ReportInputs, menu: Mapping[str, Page], areas: Iterable[Page]
) -> None:
    """Write the pages of the menu and of the areas, with the scripts and styles that they use.

    Any of ``areas`` that is not an area's page is a group's, which the search finds by its title.
    """
    from btm_pipeline.charts.previews import preview  # Matplotlib is slow to import

    templates = environment(__package__)
    assets = shutil.copytree(STATIC, folder / "assets", copy_function=shutil.copyfile)
    shutil.copyfile(plotly_script(), assets / "plotly.min.js")
    render = partial(templates.get_template("page.html").render, inputs=inputs, menu=menu)
    listed = {*inputs.links.values(), *(page.path for page in menu.values())}
    groups = {}
    for page in chain(menu.values(), areas):
        text = render(page=page, root="../" * page.path.count("/"), preview=preview)
        (folder / page.path).parent.mkdir(exist_ok=True)
        (folder / page.path).write_text(text, encoding="utf-8")
        if page.path not in listed:
            groups[page.title] = page.path

    script = search_script(inputs.areas, inputs.links, groups)
    (assets / "areas.js").write_text(script, encoding="utf-8")


def plotly_figure(chart: Chart) -> dict[str, Any]:
    """A chart as Plotly's traces and the part of the layout that is its own."""
    legend, (x_limits, y_limits) = chart.legend(), chart.limits()
    traces = [_trace(mark, in_legend=legend.get(mark.label) is mark) for mark in chart.marks]
    layout: dict[str, Any] = {"xaxis": _axis(chart.x, x_limits), "yaxis": _axis(chart.y, y_limits)}
    if chart.y.decimal != ".":
        layout["separators"] = chart.y.decimal + "\N{NARROW NO-BREAK SPACE}"
    if chart.rule is not None:
        across = {"type": "line", "xref": "paper", "x0": 0, "x1": 1}
        line = {"color": GREY, "width": 1, "dash": "dot"}
        layout["shapes"] = [across | {"y0": chart.rule, "y1": chart.rule, "line": line}]
    return {"data": traces, "layout": layout}


def _trace(mark: Mark, *, in_legend: bool) -> dict[str, Any]:
    notes = mark.notes
    trace = {
        "x": _numbers(mark.x),
        "y": _numbers(mark.y),
        "mode": "markers" if mark.kind == "points" else "lines",
        "name": _text(shorten(mark.label)),
        "legendgroup": mark.label,
        "showlegend": in_legend,
        "hoverinfo": "text" if notes else "skip",
        "text": _text(notes) if isinstance(notes, str) else [_text(note) for note in notes],
    }
    if mark.kind == "band":
        return trace | {"fill": "toself", "fillcolor": mark.colour, "line": {"width": 0}}
    if mark.kind == "line":
        line = {"color": mark.colour, "width": mark.size, "dash": mark.style or "solid"}
        return trace | {"line": line}
    edge = {"color": INK, "width": 1.6 if mark.style.endswith("open") else 0.8}
    marker = {"color": mark.colour, "size": mark.size, "symbol": mark.style, "line": edge}
    return trace | {"marker": marker}


def _axis(axis: Axis, limits: tuple[float, float]) -> dict[str, Any]:
    layout: dict[str, Any] = {
        "title": {"text": _text(axis.title), "font": {"size": 12}},
        "range": limits,
        "type": "linear",
        "gridcolor": GRID,
        "linecolor": GREY,
        "zeroline": False,
        "fixedrange": True,
        "automargin": bool(axis.names),  # It costs a second drawing.
    }
    if axis.years:
        layout |= {"tickformat": "d", "dtick": 1 if limits[1] - limits[0] < FEW_YEARS else None}
    if axis.names:
        names = [_text(TWO_LINES.fill(name)) for name in axis.names]
        layout |= {"tickvals": list(range(len(names))), "ticktext": names}
    return layout


def _numbers(values: Any) -> list[float | None]:
    """Coordinates that are short in JSON: rounded, whole if all are, and null where missing."""
    numbers = np.asarray(values, float).round(DECIMALS)
    if np.isfinite(numbers).all() and not (numbers % 1).any():
        return numbers.astype(int).tolist()
    return np.where(np.isfinite(numbers), numbers.astype(object), np.array(None)).tolist()


def _text(text: str) -> str:
    """A label for Plotly, which reads some HTML tags, so it is escaped once more than the page."""
    return html.escape(text, quote=False).replace("\n", "<br>")
