import base64
import re
from xml.etree import ElementTree

import numpy as np

from btm_pipeline.charts.marks import GREEN, GRID, Axis, Chart, Mark
from btm_pipeline.charts.previews import preview


def drawn(chart):
    return ElementTree.fromstring(base64.b64decode(preview(chart).partition(",")[2]))


def test_a_line_passes_through_the_ticks_of_its_values_and_breaks_at_a_gap():
    line = Mark("line", [2000, 2010, np.nan, 2020], [0, 40, np.nan, 80], GREEN)
    svg = drawn(Chart("", Axis("Year", reverse=True, years=True), Axis("<b>&"), [line]))
    grid = [each.get("d") for each in svg if each.get("stroke") == GRID]
    *labels, _, title = (each.text for each in svg if each.text)
    at = {
        label: int(re.findall(r"\d+", path)["H" in path])
        for label, path in zip(labels, grid, strict=True)
    }
    [path] = (each.get("d") for each in svg if each.get("stroke") == GREEN)
    assert path == f"M{at['2000']} {at['0']}L{at['2010']} {at['40']}M{at['2020']} {at['80']}"
    assert at["2020"] < at["2000"] and at["80"] < at["0"]
    assert title == "<b>&"
