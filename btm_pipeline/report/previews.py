"""Still pictures of charts, which an area's page shows while Plotly's large script loads."""

import base64
import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from matplotlib import rc_context
from matplotlib.figure import Figure

from btm_pipeline.report.charts.marks import Chart
from btm_pipeline.report.drawing import draw, house_style

INCHES = 4.0, 2.5


@contextmanager
def previews() -> Iterator[Callable[[Chart], str]]:
    """Yield a function that gives a chart as the address of an SVG. One figure serves for all."""
    with house_style(), rc_context({"svg.fonttype": "none", "svg.hashsalt": "btm"}):
        figure = Figure(INCHES)
        axes = figure.add_axes((0.14, 0.15, 0.83, 0.83))
        # Fixed places, or each label would be placed by measuring every tick's.
        axes.xaxis.set_label_coords(0.5, -0.1)
        axes.yaxis.set_label_coords(-0.115, 0.5)

        def preview(chart: Chart) -> str:
            draw(axes, replace(chart, title=""))
            picture = io.BytesIO()
            figure.savefig(picture, format="svg", metadata={"Date": None})
            return f"data:image/svg+xml;base64,{base64.b64encode(picture.getvalue()).decode()}"

        yield preview
