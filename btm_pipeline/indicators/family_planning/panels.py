"""A chart for each measure, with married, unmarried and all women in it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from btm_pipeline.charts.area import HELD_OUT, HELD_OUT_MEANING, YEARS
from btm_pipeline.charts.marks import BLUE, FAINT, GREY, INK, VERMILION, Axis, Chart, Mark, Notes
from btm_pipeline.charts.published import by_publisher, published_mark
from btm_pipeline.charts.sources import in_legend_order, source_mark
from btm_pipeline.charts.units import Units
from btm_pipeline.data.observations.screening import shown_source
from btm_pipeline.indicators.family_planning import measures
from btm_pipeline.indicators.family_planning.biases import SEPARATOR
from btm_pipeline.indicators.family_planning.forms import FORMS
from btm_pipeline.indicators.family_planning.measures import ALL, MARRIED, MODERN, UNMARRIED
from btm_pipeline.language import Text, joined, lowered

#: The measures in the order of their charts, with their names.
TITLES = {
    MODERN: Text("Modern use"),
    "unmet": Text("Unmet need"),
    "satisfied_modern": Text("Demand satisfied by modern methods"),
    "traditional": Text("Traditional use"),
    "any": Text("Any use"),
    "satisfied": Text("Demand satisfied by any method"),
    "unmet_modern": Text("Unmet need for modern methods"),
    "demand": Text("Total demand"),
}
NAMES = TITLES | {
    MARRIED: Text("Married women"),
    UNMARRIED: Text("Unmarried women"),
    ALL: Text("All women"),
}
USERS = Text("Users of modern methods")
#: The legend's words for a survey with a bias.
BIASED = Text("Hollow: not standard")
#: Each of ``biases.BIASES`` as a ``Text``.
BIAS_NAMES: dict[str, str] = {
    name: name
    for name in (
        *(Text("all women"), Text("sexually active women"), Text("ever-married women")),
        *(Text("positive bias"), Text("ages of higher use"), Text("ages of lower use")),
        *(Text("more methods"), Text("fewer methods"), Text("folk methods"), Text("no probing")),
        *(Text("other population"), Text("part of the country"), Text("other ages")),
        *(Text("outlier"), Text("split assumed")),
    )
}
#: Each group's colour, and its symbol for points that are not surveys.
LOOKS = {MARRIED: (BLUE, "circle"), UNMARRIED: (VERMILION, "triangle-up"), ALL: (INK, "square")}
PUBLISHED_DASHES = {MARRIED: "dashdot", UNMARRIED: "dot", ALL: "dash"}
#: A band's opacity, in hexadecimal. It is low because the groups' bands overlap.
OPACITY = "24"
#: The title of the axis of users, by its unit.
SCALES = {1e6: Text("Women (millions)"), 1e3: Text("Women (thousands)"), 1: Text("Women (number)")}

BAND_MEANING = Text(
    "Lines are the estimates, or medians. The true value lies within the band of the same colour "
    "with a chance of 95%."
)
DASH_MEANING = Text(
    "A dashed line leans on similar areas, as no survey in use gave that measure for those women."
)
POINT_MEANING = Text("Points are surveys: the colour tells the women, and the symbol the source.")
HOLLOW_MEANING = Text("A hollow point differs from the standard, as in its ages.")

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
        of_demand = measure in measures.OF_DEMAND
        y = Axis(Text("Share of demand (%)") if of_demand else Text("Share of women (%)"), (0,))
        if marks:
            charts.append(Chart(title, YEARS, y, marks, FORMS.terms[measure]))
    return [*charts, *_users(series)]


def with_published(charts: list[Chart], published: pd.DataFrame, units: Units) -> list[Chart]:
    """The ``panels`` with others' figures, in each publisher's colour and each group's dashes."""
    marks: dict[str, list[Mark]] = defaultdict(list)
    for name, colour, rows in by_publisher(published):
        for (group, measure), own in rows.groupby(["marital", "measure"]):
            label = Text("{}, {}", name, lowered(NAMES[str(group)]))
            dash = PUBLISHED_DASHES[str(group)]
            marks[TITLES[str(measure)]].append(published_mark(own, label, colour, dash, units))
    return [replace(chart, marks=[*chart.marks, *marks[chart.title]]) for chart in charts]


def rounded(number: float) -> str:
    """A number as text with three significant digits, which is more than any estimate has.

    >>> rounded(4_816_254.3), rounded(12.345)
    ('4,820,000', '12.3')
    """
    return Text("{:,.10g}", float(f"{number:.3g}"))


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
    values = np.column_stack([years, median, low, high])
    notes = Notes(_share_note if unit == "%" else _number_note, values)
    dash = "solid" if "surveyed" not in rows or rows["surveyed"].all() else "dash"
    outline = np.r_[years, years[::-1]], np.r_[low, high[::-1]]
    meaning = DASH_MEANING if dash == "dash" else ""
    return (
        Mark("band", *outline, colour + OPACITY, NAMES[group], meaning=BAND_MEANING),
        Mark("line", years, median, colour, NAMES[group], 2, dash, notes, meaning),
    )


def _share_note(year: float, median: float, low: float, high: float) -> str:
    return Text("{0:.0f}: {1}% ({2} to {3})", year, median, low, high)


def _number_note(year: float, median: float, low: float, high: float) -> str:
    return Text("{0:.0f}: {1} ({2} to {3})", year, median, low, high)


def _survey_note(year: float, percent: float, source: str, biases: str) -> str:
    named = joined(Text("; "), (BIAS_NAMES.get(name, name) for name in biases.split(SEPARATOR)))
    level = Text("{year}: {percent}%", year=year, percent=percent)
    return joined("\n", filter(None, [level, shown_source(source), named]))


def _surveys(group: str, rows: Columns) -> Iterator[Mark]:
    """A group's surveys in its colour and their sources' symbols, hollow if they have a bias.

    Those that are held out are crosses.
    """
    (colour, _), years, values = LOOKS[group], rows["year"], (100 * rows["value"]).round(1)
    facts = zip(years, values, rows["source"], rows["biases"], strict=True)
    cells = np.array(list(facts), object)
    held, biased = rows["held_out"], rows["biases"] != ""
    for source in in_legend_order(rows["source"]):
        for hollow in (False, True):
            if (chosen := ~held & (rows["source"] == source) & (biased == hollow)).any():
                x, y = years[chosen], values[chosen]
                mark = source_mark(source, x, y, Notes(_survey_note, cells[chosen]), colour)
                if hollow:
                    yield replace(
                        mark, label=BIASED, style=f"{mark.style}-open", meaning=HOLLOW_MEANING
                    )
                else:
                    yield replace(mark, meaning=POINT_MEANING)
    if held.any():
        x, y = years[held], values[held]
        notes = Notes(_survey_note, cells[held])
        yield Mark("points", x, y, colour, HELD_OUT, 7, "x", notes, HELD_OUT_MEANING)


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
    yield Chart(USERS, YEARS, Axis(SCALES[scale], (0,)), [*bands, *lines])
