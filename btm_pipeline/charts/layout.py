"""What a page is made of. Everything here is plain text: the template escapes it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import pandas as pd
from pandas.api.types import is_bool_dtype, is_numeric_dtype

from btm_pipeline.charts.marks import Chart
from btm_pipeline.contract import axes_in
from btm_pipeline.language import Text

Format = Callable[[Any], str]
#: A table's columns by name, each with its heading, or its heading and how to write its values.
Columns = Mapping[str, str | tuple[str, Format]]

COUNT: Format = partial(Text, "{:,.0f}")
SHARE: Format = partial(Text, "{:.1%}")
YEAR: Format = "{:.0f}".format


class Cell(NamedTuple):
    """A cell of a table on a page. ``order`` is what a number sorts by."""

    text: str
    order: float | None = None
    link: str | None = None


class Table(NamedTuple):
    """A table on a page. ``omitted`` counts rows left out; ``filter`` adds a box to narrow them."""

    headings: list[str]
    numeric: list[bool]
    rows: list[tuple[Cell, ...]]
    omitted: int
    filter: bool


class Fact(NamedTuple):
    """A headline figure."""

    name: str
    value: str
    note: str = ""
    link: str | None = None


class Place(NamedTuple):
    """An area on the map: its outline as an SVG path and, if that is hard to see, a dot."""

    name: str
    link: str
    outline: str
    dot: tuple[int, int] | None


class Layer(NamedTuple):
    """One series on the map. ``values`` has each year's and place's index of colour and text."""

    name: str
    unit: str
    colours: list[str]
    labels: list[str]
    values: list[list[tuple[int, str] | None]]


class WorldMap(NamedTuple):
    """The map of a study's areas.

    ``rest`` outlines the countries that the study lacks, and ``unplaced`` names its areas that
    are not on the map. ``radius`` is that of a dot, in the units of ``size``.
    """

    size: tuple[int, int]
    radius: int
    rest: str
    places: list[Place]
    years: list[str]
    layers: list[Layer]
    unplaced: list[str]


@dataclass(frozen=True)
class Section:
    """A heading over any of: text, links, a map, charts, a table, and a list of notes.

    A ``folded`` section shows only its heading until it is opened or printed.
    """

    title: str
    text: str = ""
    links: Sequence[Fact] = ()
    charts: Sequence[Chart | None] = ()
    table: Table | None = None
    notes: Sequence[str] = ()
    map: WorldMap | None = None
    folded: bool = False


@dataclass(frozen=True)
class Page:
    """A page of the site. ``path`` starts from the site's folder, as do all links."""

    path: str
    title: str
    lead: str = ""
    facts: Sequence[Fact] = ()
    sections: Sequence[Section | None] = ()
    neighbours: Sequence[Fact] = ()


def table_of(
    frame: pd.DataFrame,
    columns: Columns,
    links: Mapping[str, str] | None = None,
    most: int | None = None,
) -> Table:
    """A page's table of some columns of a frame, cut to its first ``most`` rows if given.

    A column ``area`` or ``name`` links to the pages in ``links``.
    """
    shown, headings, numeric, cells = frame.iloc[:most], [], [], []
    for name, column in columns.items():
        heading, write = (column, str) if isinstance(column, str) else column
        values, pages = shown[name], (links or {}) if name in ("area", "name") else {}
        is_number = is_numeric_dtype(values) and not is_bool_dtype(values)
        headings.append(heading)
        numeric.append(is_number)
        cells.append(
            [
                Cell("")
                if missing
                else Cell(write(value), float(value) if is_number else None, pages.get(value))
                for value, missing in zip(values.tolist(), values.isna().tolist(), strict=True)
            ]
        )
    rows = list(zip(*cells, strict=True))
    return Table(headings, numeric, rows, len(frame) - len(shown), filter=len(rows) > 25)


def axis_columns(frame: pd.DataFrame, names: Mapping[str, str] | None = None) -> Columns:
    """A table's columns of further axes, with any ``names`` for them and for their labels."""
    known = names or {}
    return {
        axis: (known.get(axis, axis.capitalize()), lambda label: known.get(label, label))
        for axis in axes_in(frame)
    }


def counted(number: int, noun: str) -> str:
    """A number with its noun, which is given in the plural.

    >>> counted(1, "surveys"), counted(1020, "surveys")
    ('1 survey', '1,020 surveys')
    """
    return f"{number:,} {noun.removesuffix('s') if number == 1 else noun}"
