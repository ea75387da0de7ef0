"""The tables that areas' and groups' pages share: estimates by year, and published figures."""

from collections.abc import Iterator

import pandas as pd

from btm_pipeline.charts.layout import Columns, Section, table_of
from btm_pipeline.charts.tables import FitTables
from btm_pipeline.report.inputs import ReportInputs
from btm_pipeline.report.phrases import in_figures
from btm_pipeline.report.profiles import Profile, number_heading

TABLE_SPACING = 5


def is_listed(shown: FitTables, years: pd.Series) -> pd.Series:
    """Mark the years that a short table has: every fifth, the key years and the data's latest."""
    round_year = (years % TABLE_SPACING == 0) | (shown.units.step == TABLE_SPACING)
    return round_year | years.isin([shown.latest_year, *shown.milestones])


def estimates_section(
    inputs: ReportInputs, profile: Profile, rows: pd.DataFrame, title: str
) -> Section | None:
    """Some ``rows`` of a place's series, with any numbers and published figures beside them."""
    if rows.empty:
        return None
    shown, units = inputs.shown, inputs.shown.units
    bounds = ["q025", "q10", "q90", "q975"]
    rows = rows.drop(columns=bounds).join(rows.loc[rows["q025"] < rows["q975"], bounds])
    columns: dict = {
        "year": (units.period_heading, units.period),
        **shown.level_columns(with_80=True),
    }
    if "number_q50" in rows and rows["number_q50"].notna().any():
        columns["number_q50"] = number_heading(inputs), in_figures
    for place, (label, theirs) in enumerate(shown.in_view(profile.published).groupby("label")):
        medians = rows["year"].map(theirs.set_index("year")["q50"])
        if medians.notna().any():
            rows = rows.assign(**{f"published {place}": medians})
            columns[f"published {place}"] = label, units.level
    text = (
        f"{shown.series_title} ({units.unit}). The median is the estimate, and the 95% bounds are "
        "its likely range. The true value has a chance of 80% to lie within the narrower bounds."
    )
    return Section(title, text, table=table_of(rows, columns))


def published_section(inputs: ReportInputs, profile: Profile) -> Section | None:
    """A place's published figures beside its estimates, in the years listed and their last."""
    shown, units, theirs = inputs.shown, inputs.shown.units, profile.published
    if theirs.empty:
        return None
    series = ["label", *shown.view]
    is_last = theirs["year"] == theirs.groupby(series)["year"].transform("max")
    theirs = theirs.loc[is_listed(shown, theirs["year"]) | is_last, [*series, "year", "q50"]]
    rows = theirs.rename(columns={"q50": "published"}).merge(profile.estimates)
    if rows.empty:
        return None
    bounds = rows[["q025", "q975"]].to_numpy()
    rows = rows.sort_values([*series, "year"]).assign(
        range=pd.Series(
            [units.interval(low, high) if low < high else None for low, high in bounds]
        ),
        gap=rows["q50"] - rows["published"],
    )
    columns: Columns = {
        "label": "Published by",
        **shown.axis_columns(rows),
        "year": (units.period_heading, units.period),
        "published": ("Published", units.level),
        "q50": ("Our estimate", units.level),
        "range": "Our likely range",
        "gap": ("Difference", units.change),
    }
    text = (
        f"A difference is our estimate less the published figure, in {units.change_unit}. Others "
        "use other data and models, so either may be nearer the truth."
    )
    return Section("Beside the published figures", text, table=table_of(rows, columns))


def every_year(inputs: ReportInputs, profile: Profile) -> Iterator[Section | None]:
    """Every year of every series of a place. The labels of the last axis stand side by side."""
    shown, units, names = inputs.shown, inputs.shown.units, inputs.shown.presentation.names
    if not shown.view:
        title = f"Every {units.period_heading.lower()}"
        yield estimates_section(inputs, profile, profile.estimates, title)
        return
    *down, across = shown.view
    rows = profile.estimates
    rows = rows.assign(text=list(map(units.estimate, rows["q50"], rows["q025"], rows["q975"])))
    for labels, part in rows.groupby(down, sort=False) if down else [((), rows)]:
        wide = part.pivot(index="year", columns=across, values="text").reset_index()
        columns: Columns = {
            "year": (units.period_heading, units.period),
            **{label: names.get(label, label) for label in part[across].unique()},
        }
        title = ": ".join(["Every year", *(names.get(str(each), str(each)) for each in labels)])
        text = "Estimates, with their likely ranges. Each chart above defines its measure."
        yield Section(title, text, table=table_of(wide, columns), folded=True)
