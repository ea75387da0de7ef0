"""Charts that set specs side by side."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from btm_pipeline.charts.marks import BLUE, INTERVALS, NAVY, VERMILION, Axis, Chart, Mark, strokes
from btm_pipeline.charts.tables import FitTables

MOST_DIFFERENT = 15
DEVIATION_SD = "deviation_sd"


def differences(shown: FitTables, other: FitTables) -> pd.DataFrame:
    """The areas whose medians differ most in the last year that both fits project.

    The columns of ``other`` end in ``_other``, and ``difference`` is its median less the first.
    """
    year = min(shown.last_year, other.last_year)
    first, second = (fit.table("estimates") for fit in (shown, other))
    both = first[first["year"] == year].merge(second, on=["area", "year"], suffixes=("", "_other"))
    both["difference"] = both["q50_other"] - both["q50"]
    return both.sort_values("difference", key=abs, ascending=False).head(MOST_DIFFERENT)


def differences_chart(shown: FitTables, other: FitTables) -> Chart | None:
    """Both fits' medians and 95% intervals, in the areas where they differ most."""
    units, rows, marks = shown.units, differences(shown, other), []
    if rows.empty:
        return None
    for fit, suffix, shift, colour, symbol in (
        (shown, "", -0.17, BLUE, "circle"),
        (other, "_other", 0.17, VERMILION, "diamond"),
    ):
        y = np.arange(len(rows)) + shift
        low, median, high = (rows[name + suffix] for name in ("q025", "q50", "q975"))
        notes = [
            f"{fit.label}: {units.level(middle)}\n95%: {units.interval(start, end)}"
            for start, middle, end in zip(low, median, high, strict=True)
        ]
        marks += [
            Mark("line", units.factor * strokes(low, high), strokes(y, y), colour, fit.label, 1.5),
            Mark("points", units.factor * median, y, colour, fit.label, 8, symbol, notes),
        ]
    title = f"Largest differences in {units.period(rows['year'].iloc[0])}"
    names = Axis("", names=tuple(rows["area"]))
    return Chart(title, Axis(units.level_title), names, marks, "Medians and 95% intervals.")


def deviation_sd_chart(fits: Iterable[FitTables]) -> Chart | None:
    """The posterior of the deviations' standard deviation. A stack shows that of each member."""
    by_label: dict[str, pd.Series] = {}
    for fit in fits:
        table, units = fit.table("hyperparameters"), fit.units
        for _, row in table[table["parameter"].str.endswith(DEVIATION_SD)].iterrows():
            member = row["parameter"].removesuffix(DEVIATION_SD).rstrip(": ")
            by_label.setdefault(fit.label.replace(fit.spec, member or fit.spec), row)
    if not by_label:
        return None
    rows, y = pd.DataFrame(list(by_label.values())), np.arange(len(by_label))
    marks = [
        Mark("line", strokes(rows[low], rows[high]), strokes(y, y), tint, name, 14)
        for name, low, high, tint in INTERVALS
    ]
    notes = [f"{median:.3f}" for median in rows["q50"]]
    marks.append(Mark("points", rows["q50"], y, NAVY, "Median", 8, "circle", notes))
    caption = "The smaller it is, the more of the change the transition function explains."
    caption += fit.presentation.deviation_sd_caption
    x, names = Axis(f"Standard deviation ({units.step_unit})"), Axis("", names=tuple(by_label))
    return Chart("Size of the deviations", x, names, marks, caption)
