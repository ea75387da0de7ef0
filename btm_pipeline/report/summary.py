"""The main figures of a fit, small enough for MLflow and for Dagster's event log."""

import io

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from btm_pipeline.charts.drawing import house_style
from btm_pipeline.charts.figures import Figures
from btm_pipeline.charts.tables import FitTables
from btm_pipeline.report.inputs import stored_tables
from btm_pipeline.store.records import StoredFit
from btm_pipeline.store.study import Study

SAMPLE = 6
DPI = 90
COLOURS = 128


def main_figures(study: Study, result: StoredFit) -> dict[str, bytes]:
    """PNG files by stem: six areas' estimates, and the world's and regions' transitions."""
    shown = stored_tables(study, result)
    figures = Figures(shown)
    return {
        "estimates": _png(figures.areas(*_sample(shown))),
        "transitions": _png(figures.transitions("World")),
    }


def _sample(shown: FitTables) -> list[str]:
    """A few areas from low to high level, among the half with most data.

    They are chosen from all the observations, so the fits of a study mostly show the same ones.
    """
    fitted = shown.observations[shown.observations["area"].isin(shown.areas["area"])]
    areas = fitted.groupby("area")["value"].agg(["size", "last"])
    rich = areas.nlargest(max(len(areas) // 2, SAMPLE), "size", keep="all").sort_values("last")
    positions = np.unique(np.linspace(0, len(rich) - 1, SAMPLE).round().astype(int))
    return rich.index[positions].tolist()


def _png(figure: Figure) -> bytes:
    """A figure as a PNG with a palette, which makes the file a third of the size."""
    full, small = io.BytesIO(), io.BytesIO()
    with house_style():
        figure.savefig(full, format="png", dpi=DPI, pil_kwargs={"compress_level": 0})
    image = Image.open(full).convert("RGB").quantize(COLOURS, Image.Quantize.FASTOCTREE)
    image.save(small, "png")
    return small.getvalue()
