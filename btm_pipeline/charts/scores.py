"""Charts of how well held-out observations were predicted at one cutoff."""

import numpy as np
import pandas as pd

from btm_pipeline.charts.marks import (
    FAINT,
    GREY,
    INTERVALS,
    VERMILION,
    WHITE,
    Axis,
    Chart,
    Mark,
    series_line,
    strokes,
)
from btm_pipeline.charts.units import Units

BAR_GAP = 0.004


def cutoff_charts(
    predictions: pd.DataFrame, calibration: pd.DataFrame, spec: str, units: Units
) -> list[Chart]:
    """The coverage of all specs, then the PIT histogram and the predictions of ``spec``.

    If ``spec`` has no predictions, the first spec that has some takes its place.
    """
    if spec not in set(predictions["spec"]):
        spec = predictions["spec"].iloc[0]
    return [
        _coverage(predictions),
        _histogram(calibration[calibration["spec"] == spec]),
        _against_observed(predictions[predictions["spec"] == spec], units),
    ]


def _coverage(predictions: pd.DataFrame) -> Chart:
    """For each spec, how often its central intervals of every width held the observation."""
    nominal = np.linspace(0, 1, 21)
    marks = [Mark("line", (0, 100), (0, 100), FAINT, "Ideal")]
    for index, (spec, rows) in enumerate(predictions.groupby("spec")):
        inside = np.abs(2 * rows["pit"].to_numpy() - 1)[:, None] <= nominal
        marks.append(series_line(index, 100 * nominal, 100 * inside.mean(axis=0), str(spec)))
    x, y = Axis("Probability of the interval (%)"), Axis("Observations inside it (%)")
    caption = "Above the diagonal the intervals are too wide, and below it too narrow."
    return Chart("Coverage", x, y, marks, caption)


def _histogram(calibration: pd.DataFrame) -> Chart:
    """One spec's histogram of where the observations fell in their predictive distributions."""
    left, right = calibration["bin_lower"] + BAR_GAP, calibration["bin_upper"] - BAR_GAP
    share, base = 100 * calibration["share"], np.zeros(len(calibration))
    x, y = np.column_stack([left, left, right, right]), np.column_stack([base, share, share, base])
    ideal = 100 / len(calibration)
    return Chart(
        f"Calibration of {calibration['spec'].iloc[0]}",
        Axis("Percentile of the prediction (PIT, %)"),
        Axis("Observations (%)", (2 * ideal,)),
        [Mark("band", 100 * x.ravel(), y.ravel(), INTERVALS[-1][-1])],
        "Calibrated predictions give level bars. A hump means they are too wide; a slope, biased.",
        ideal,
    )


def _against_observed(predictions: pd.DataFrame, units: Units) -> Chart:
    """One spec's predictions against what was observed."""
    levels = units.factor * predictions[["value", "median", "lower", "upper"]]
    value, median, lower, upper = levels.to_numpy().T
    span = (min(value.min(), lower.min()), max(value.max(), upper.max()))
    marks = [
        Mark("line", strokes(value, value), strokes(lower, upper), INTERVALS[1][-1]),
        Mark("line", span, span, GREY),
    ]
    inside, level = (lower <= value) & (value <= upper), f"{predictions['level'].iloc[0]:.0%}"
    for chosen, label, colour, symbol in (
        (inside, f"Inside the {level} interval", WHITE, "circle"),
        (~inside, "Outside it", VERMILION, "diamond"),
    ):
        notes = [
            f"{area}, {units.period(year)}\nobserved {units.level(observed)}"
            for area, year, observed in predictions[["area", "year", "value"]][chosen].to_numpy()
        ]
        if notes:
            x, y = value[chosen], median[chosen]
            marks.append(Mark("points", x, y, colour, label, 6, symbol, notes))
    axes = Axis(f"Observed ({units.unit})"), Axis(f"Predicted ({units.unit})")
    caption = f"Medians, with their {level} intervals."
    return Chart(f"Predictions of {predictions['spec'].iloc[0]}", *axes, marks, caption)
