"""Colour the countries by their medians, for each series and a few years."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.ticker import MaxNLocator

from btm_pipeline.charts.layout import Layer, Place, WorldMap
from btm_pipeline.charts.units import Units
from btm_pipeline.report.world import outlines

CLASSES = 8


class Series(NamedTuple):
    """Estimates to map. Without ``breaks``, the colours change at round numbers."""

    estimates: pd.DataFrame
    breaks: Sequence[float] = ()


def world_map(
    areas: pd.DataFrame,
    links: Mapping[str, str],
    series: Mapping[str, Series],
    years: Sequence[int],
    units: Units,
) -> WorldMap | None:
    """The map of each series in each year, or None unless most areas, and several, are countries.

    ``links`` has the path of each area's page.
    """
    coded = areas.dropna(subset="area_code").drop_duplicates("area_code", keep=False)
    names = {int(code): area for code, area in coded[["area_code", "area"]].to_numpy()}
    names = {code: area for code, area in names.items() if outlines.is_known(code)}
    if len(names) <= max(len(areas) / 2, 1):
        return None
    paths, dots = outlines.paths(), outlines.dots(names)
    codes = sorted(names, key=lambda code: code in dots)  # so that dots are drawn last
    places = [Place(names[c], links[names[c]], paths.get(c, ""), dots.get(c)) for c in codes]
    order = [place.name for place in places]
    return WorldMap(
        (outlines.WIDTH, outlines.HEIGHT),
        outlines.RADIUS,
        "".join(path for code, path in paths.items() if code not in names),
        places,
        [units.period(year) for year in years],
        [_layer(name, each, order, years, units) for name, each in series.items()],
        sorted(set(areas["area"]) - set(order)),
    )


def _layer(
    name: str, series: Series, areas: list[str], years: Sequence[int], units: Units
) -> Layer:
    """One series' colours and texts. All years have one scale, so that they can be compared."""
    rows = series.estimates[series.estimates["year"].isin(years)].set_index(["year", "area"])
    cells = rows.reindex(pd.MultiIndex.from_product([years, areas]))[["q50", "q025", "q975"]]
    breaks = np.array(series.breaks or _round_breaks(rows["q50"]))
    shades = colormaps["YlGnBu"](np.linspace(0.06, 0.92, len(breaks) + 1))
    # A level is classed as it is written, so that 2.10 is never among those under 2.1.
    written = (units.factor * cells["q50"]).round(units.decimals)
    classes = np.searchsorted((units.factor * breaks).round(9), written, side="right")
    values = [
        None if np.isnan(median) else (int(shade), units.estimate(median, low, high))
        for shade, (median, low, high) in zip(classes, cells.to_numpy(), strict=True)
    ]
    by_year = [values[start : start + len(areas)] for start in range(0, len(values), len(areas))]
    ends = [f"{units.factor * level:g}" for level in breaks]
    labels = [f"Under {ends[0]}", *map(" to ".join, pairwise(ends)), f"{ends[-1]} or more"]
    return Layer(name, units.unit, [to_hex(shade) for shade in shades], labels, by_year)


def _round_breaks(levels: pd.Series) -> list[float]:
    low, high = levels.quantile([0.01, 0.99]) if len(levels) else (0, 1)
    locator = MaxNLocator(CLASSES, steps=[1, 2, 5, 10], min_n_ticks=3)
    ticks = locator.tick_values(low, max(high, 1.05 * low, 0.001))
    return list(ticks[1:-1])
