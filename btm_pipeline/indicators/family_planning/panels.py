"""A chart for each measure, with married, unmarried and all women in it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from btm_pipeline.charts.area import YEARS
from btm_pipeline.charts.marks import BLUE, FAINT, GREY, INK, VERMILION, Axis, Chart, Mark
from btm_pipeline.charts.sources import in_legend_order, source_mark
from btm_pipeline.indicators.family_planning import measures
from btm_pipeline.indicators.family_planning.measures import ALL, MARRIED, MODERN, UNMARRIED

#: The measures in the order of their charts, with their names.
TITLES = {
    MODERN: "Modern use",
    "unmet": "Unmet need",
    "satisfied_modern": "Demand satisfied by modern methods",
    "traditional": "Traditional use",
    "any": "Any use",
    "satisfied": "Demand satisfied by any method",
    "unmet_modern": "Unmet need for modern methods",
    "demand": "Total demand",
}
NAMES = TITLES | {MARRIED: "Married women", UNMARRIED: "Unmarried women", ALL: "All women"}
USERS = "Users of modern methods"
#: The legend's words for a survey with a bias, and for one that the fit did not see.
BIASED, HELD_OUT = "Hollow: not standard", "Held out"
#: Each group's colour, and its symbol for points that are not surveys.
LOOKS = {MARRIED: (BLUE, "circle"), UNMARRIED: (VERMILION, "triangle-up"), ALL: (INK, "square")}
#: A band's opacity, in hexadecimal. It is low because the groups' bands overlap.
OPACITY = "24"
SCALES = {1e6: "millions", 1e3: "thousands", 1: "number"}

Columns = dict[str, np.ndarray]


def panels(estimates: pd.DataFrame, observed: pd.DataFrame) -> list[Chart]:
    """A chart for each measure in ``estimates``, and one of users if it has a column ``women``.

    Both tables are of one area or group of areas. ``observed`` has its surveys, with ``held_out``.
    """
    series, surveys, charts = _by_labels(estimates), _by_labels(observed), []
    for measure, title in TITLES.items():
        marks: list[Mark] = []
        drawn: list[Columns] = []
        for group in (each for each in LOOKS if (each, measure) in series):
            band, line = _estimate(group, series[group, measure], 100, "%")
            points: list[Mark] = []
            if rows := surveys.get((group, measure)):
                points = list(_surveys(group, rows))
                drawn.append(rows)
            marks = [band, *marks, *points, line]
        marks += _key(drawn)
        whole = "demand" if measure in measures.OF_DEMAND else "women"
        is_sdg = measure == "satisfied_modern"
        caption = "SDG indicator 3.7.1 is that of all women." if is_sdg else ""
        if marks:
            charts.append(Chart(title, YEARS, Axis(f"Share of {whole} (%)", (0,)), marks, caption))
    return [*charts, *_users(series)]


def rounded(number: float) -> str:
    """A number as text with three significant digits, which is more than any estimate has.

    >>> rounded(4_816_254.3), rounded(12.345)
    ('4,820,000', '12.3')
    """
    return f"{float(f'{number:.3g}'):,.10g}"


def _by_labels(table: pd.DataFrame) -> dict[tuple[str, str], Columns]:
    """A table's columns by group and measure: plain arrays, as a site has thousands of series."""
    columns = {str(name): values.to_numpy() for name, values in table.items()}
    return {
        labels: {name: values[rows] for name, values in columns.items()}  # type: ignore[misc]
        for labels, rows in table.groupby(["marital", "measure"]).indices.items()
    }


def _estimate(
    group: str, rows: Columns, factor: float | np.ndarray, unit: str
) -> tuple[Mark, Mark]:
    """A group's 95% band and median line, with its levels multiplied by ``factor``."""
    years, (colour, _), decimals = rows["year"], LOOKS[group], 1 if unit == "%" else 2
    median, low, high = ((factor * rows[q]).round(decimals) for q in ("q50", "q025", "q975"))
    values = zip(*(each.tolist() for each in (years, median, low, high)), strict=True)
    notes = [f"{year}: {m}{unit} ({a} to {b})" for year, m, a, b in values]
    dash = "solid" if "surveyed" not in rows or rows["surveyed"].all() else "dash"
    outline = np.r_[years, years[::-1]], np.r_[low, high[::-1]]
    return (
        Mark("band", *outline, colour + OPACITY, NAMES[group]),
        Mark("line", years, median, colour, NAMES[group], 2, dash, notes),
    )


def _surveys(group: str, rows: Columns) -> Iterator[Mark]:
    """A group's surveys in its colour and their sources' symbols, hollow if they have a bias.

    Those that are held out are crosses.
    """
    (colour, _), years, values = LOOKS[group], rows["year"], (100 * rows["value"]).round(1)
    facts = zip(years, values, rows["source"], rows["biases"], strict=True)
    notes = np.array([f"{y}: {v}%\n{source}\n{bias}".strip() for y, v, source, bias in facts])
    held, biased = rows["held_out"], rows["biases"] != ""
    for source in in_legend_order(rows["source"]):
        for hollow in (False, True):
            if (chosen := ~held & (rows["source"] == source) & (biased == hollow)).any():
                x, y = years[chosen], values[chosen]
                mark = source_mark(source, x, y, notes[chosen].tolist(), colour)
                yield replace(mark, label=BIASED, style=f"{mark.style}-open") if hollow else mark
    if held.any():
        x, y = years[held], values[held]
        yield Mark("points", x, y, colour, HELD_OUT, 7, "x", notes[held].tolist())


def _key(surveys: list[Columns]) -> Iterator[Mark]:
    """Marks with no points, which put the symbols of ``surveys`` in a legend, in grey."""
    nowhere = [np.nan]
    sources = [source for rows in surveys for source in rows["source"][~rows["held_out"]]]
    for source in in_legend_order(sources):
        yield source_mark(source, nowhere, nowhere, (), FAINT)
    if any((rows["biases"][~rows["held_out"]] != "").any() for rows in surveys):
        yield Mark("points", nowhere, nowhere, GREY, BIASED, 7, "circle-open")
    if any(rows["held_out"].any() for rows in surveys):
        yield Mark("points", nowhere, nowhere, FAINT, HELD_OUT, 7, "x")


def _users(series: dict[tuple[str, str], Columns]) -> Iterator[Chart]:
    """The chart of the numbers of modern users, if any group's numbers of women are known."""
    groups = {group: series.get((group, MODERN), {}) for group in LOOKS}
    groups = {g: rows for g, rows in groups.items() if np.isfinite(rows.get("women", np.nan)).all()}
    if not groups:
        return
    most = max((rows["women"] * rows["q50"]).max() for rows in groups.values())
    scale = next((scale for scale in SCALES if most >= scale), 1)
    marks = [_estimate(group, rows, rows["women"] / scale, "") for group, rows in groups.items()]
    bands, lines = zip(*marks, strict=True)
    yield Chart(USERS, YEARS, Axis(f"Women ({SCALES[scale]})", (0,)), [*bands, *lines])
