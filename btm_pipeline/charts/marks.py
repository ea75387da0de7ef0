"""What a chart is made of: two axes, and bands, lines and points between them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import starmap
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from btm_pipeline.language import Text

# Okabe and Ito's colours, which stay apart under every common colour blindness. Series that share
# a chart differ in symbol or dash too.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, YELLOW = "#CC79A7", "#56B4E9", "#F0E442"
INK, NAVY, GREY = "#1c2430", "#063c63", "#66707d"
FAINT, GRID, WHITE = "#aab1bb", "#e8ebef", "#ffffff"
SERIES = (VERMILION, GREEN, ORANGE, PURPLE, INK, SKY)
DASHES = ("solid", "dash", "dot", "dashdot")
SYMBOLS = ("circle", "square", "triangle-up", "diamond", "triangle-down", "pentagon", "star")

#: Each interval's name, columns and tint of blue, widest first.
INTERVALS = (
    (Text("{:.0%}", 0.95), "q025", "q975", "#dcebf5"),
    (Text("{:.0%}", 0.8), "q10", "q90", "#b5d4ea"),
    (Text("{:.0%}", 0.5), "q25", "q75", "#86b9dc"),
)
MEDIAN = Text("Median")
FAN_MEANING = Text(
    "The dark line is the estimate, or median. The true value lies within each blue band with the "
    "chance that the key gives."
)
MARGIN = 0.04


class Notes(Sequence[str]):
    """A note for each of some ``rows``, written only when read, since a site has so many.

    >>> list(Notes("{}: {}".format, np.array([[2020, 5], [2021, 6]])))
    ['2020: 5', '2021: 6']
    """

    def __init__(self, write: Callable[..., str], rows: np.ndarray) -> None:
        self._write, self._rows = write, rows

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[str]:
        return starmap(self._write, self._rows.tolist())

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)  # Another process gets the notes, and not their writer.

    def __getitem__(self, index: Any) -> Any:
        rows = self._rows[index]
        return Notes(self._write, rows) if isinstance(index, slice) else self._write(*rows)


@dataclass(frozen=True, eq=False)
class Mark:
    """A band's outline, a line that breaks at NaN, or points.

    ``size`` is a width or diameter in pixels, and ``style`` one of ``DASHES`` or a symbol by
    its name in Plotly, which ends in ``-open`` if it is hollow.
    Marks with one ``label`` share an entry in the legend, which shows the last of them.
    ``notes`` appear under the pointer: one for each point, or one for all. ``meaning`` is a
    sentence on how to read the mark, which a chart carries when it is saved.
    """

    kind: Literal["band", "line", "points"]
    x: ArrayLike
    y: ArrayLike
    colour: str
    label: str = ""
    size: float = 1
    style: str = ""
    notes: Sequence[str] | str = ()
    meaning: str = ""


@dataclass(frozen=True)
class Axis:
    """An axis that spans the marks and ``include``. ``names`` label the positions 0, 1, ...

    ``decimal`` is the decimal mark of its ticks.
    """

    title: str
    include: tuple[float, ...] = ()
    reverse: bool = False
    years: bool = False
    names: tuple[str, ...] = ()
    decimal: str = "."

    def limits(self, values: Sequence[ArrayLike]) -> tuple[float, float]:
        """The values at the axis's two ends, given each mark's coordinates along it."""
        if self.names:
            return len(self.names) - 0.5, -0.5
        spanned = np.concatenate([np.asarray(part, float) for part in (*values, self.include)])
        low, high = float(np.nanmin(spanned)), float(np.nanmax(spanned))
        margin = MARGIN * (high - low) or 1
        return (high + margin, low - margin) if self.reverse else (low - margin, high + margin)


@dataclass(frozen=True, eq=False)
class Chart:
    """One panel. ``rule`` is a level to draw a line across at, such as zero."""

    title: str
    x: Axis
    y: Axis
    marks: Sequence[Mark]
    caption: str = ""
    rule: float | None = None

    def limits(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """The ends of the x axis, then those of the y axis."""
        return self.x.limits([m.x for m in self.marks]), self.y.limits([m.y for m in self.marks])

    def legend(self) -> dict[str, Mark]:
        """The mark that stands for each label, in the order in which those are drawn."""
        last = {mark.label: mark for mark in self.marks if mark.label}
        return {mark.label: mark for mark in self.marks if last.get(mark.label) is mark}

    def meanings(self) -> list[str]:
        """The sentences on how to read the marks, each once."""
        return list(dict.fromkeys(mark.meaning for mark in self.marks if mark.meaning))


def fan(x: ArrayLike, rows: pd.DataFrame, factor: float, notes: Sequence[str] = ()) -> list[Mark]:
    """The 95%, 80% and 50% bands of a table of quantiles, times ``factor``, and its median."""
    at = np.asarray(x, float)
    if len(at) == 1:  # a band needs some width
        at, rows, notes = at + np.array([-0.4, 0.4]), rows.iloc[[0, 0]], [*notes, *notes]
    bands = [
        Mark("band", np.r_[at, at[::-1]], factor * np.r_[rows[low], rows[high][::-1]], tint, name)
        for name, low, high, tint in INTERVALS
    ]
    median = factor * rows["q50"].to_numpy()
    return [*bands, Mark("line", at, median, NAVY, MEDIAN, 2.2, notes=notes, meaning=FAN_MEANING)]


def strokes(start: ArrayLike, end: ArrayLike) -> np.ndarray:
    """One coordinate of a line that goes from each start to its end, and breaks between them."""
    return np.column_stack([start, end, np.full(np.shape(start), np.nan)]).astype(float).ravel()


def series_line(index: int, x: ArrayLike, y: ArrayLike, label: str) -> Mark:
    """One of several named lines. ``index`` chooses its colour and dash."""
    colour, dash = SERIES[index % len(SERIES)], DASHES[(index + index // 4) % len(DASHES)]
    return Mark("line", x, y, colour, label, 2, dash, label)


def series_points(index: int, x: ArrayLike, y: ArrayLike, label: str, notes: list[str]) -> Mark:
    """One of several named sets of points. ``index`` chooses its colour and symbol."""
    colours = (INK, ORANGE, PURPLE, GREEN, YELLOW, WHITE, VERMILION, SKY)
    colour, symbol = colours[index % len(colours)], SYMBOLS[index % len(SYMBOLS)]
    size = 7 if symbol in ("circle", "square") else 9  # so that all look as large
    return Mark("points", x, y, colour, label, size, symbol, notes)
