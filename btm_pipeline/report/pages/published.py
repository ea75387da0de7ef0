"""The page that sets estimates beside published figures, and says which areas make a gap."""

import numpy as np
import pandas as pd

from btm_pipeline.analysis.comparing import REST
from btm_pipeline.charts.layout import SHARE, Columns, Page, Section, table_of
from btm_pipeline.report.inputs import ReportInputs
from btm_pipeline.report.pages.review import place_links
from btm_pipeline.report.profiles import Profile
from btm_pipeline.studies.published import AREA

PATH = "published.html"
MOST_PARTS = 10
#: Further gaps' sections are folded.
MOST_OPEN = 2


def published_page(inputs: ReportInputs) -> Page | None:
    """Each publisher's groups and areas beside ours, or None if there are no figures."""
    table, units = inputs.reviewed["published"], inputs.shown.units
    if table.empty:
        return None
    columns: Columns = {
        "area": "Place",
        **inputs.shown.axis_columns(table),
        "period": units.period_heading,
        "q50": ("Ours", units.level),
        "published": ("Published", units.level),
        "gap": ("Gap", units.change),
    }
    listed = _at_key_years(inputs, table)
    sections = _splits(inputs, listed[listed["scope"] == "world"])
    for publisher, rows in listed.groupby("publisher", sort=False):
        rows = rows.sort_values("gap", key=abs, ascending=False)
        is_area = rows["scope"] == AREA
        for kind, chosen in (("groups", rows[~is_area]), ("areas", rows[is_area])):
            if len(chosen):
                shown = table_of(chosen, columns, place_links(inputs))
                sections.append(Section(f"{publisher}: {kind}", table=shown))
    lead = (
        f"A gap is our estimate less the published figure, in {units.change_unit}. Each place is "
        "listed in the years nearest to this year and the target year, largest gap first. "
        f"`btm export {inputs.study.name} published` has every year."
    )
    return Page(PATH, "Beside the published figures", lead, sections=sections)


def gap_sections(inputs: ReportInputs, profile: Profile) -> list[Section]:
    """For a group's page: the areas that make its gaps from published totals."""
    table = inputs.reviewed["published"]
    own = table[(table["scope"] == profile.scope) & (table["area"] == profile.name)]
    return _splits(inputs, _at_key_years(inputs, own)) if len(own) else []


def _at_key_years(inputs: ReportInputs, table: pd.DataFrame) -> pd.DataFrame:
    """The rows of each series that are nearest to this year and to the target year."""
    series = ["publisher", "scope", "area", *inputs.shown.view]
    chosen = [
        abs(table["year"] - year).groupby([table[name] for name in series]).idxmin()
        for year in (inputs.shown.this_year, inputs.shown.target_year)
    ]
    return table[table.index.isin(pd.concat(chosen))]


def _splits(inputs: ReportInputs, totals: pd.DataFrame) -> list[Section]:
    """For each of these rows of ``published``, the largest parts of its gap, and what is left."""
    gaps, shown = inputs.reviewed["gaps"], inputs.shown
    sections: list[Section] = []
    cell, units = ["publisher", "scope", "period", *shown.view], shown.units

    def part(value: float) -> str:
        return f"{units.factor * value:+z.{units.decimals + 1}f}"

    columns: Columns = {
        "area": "Place",
        "share": ("Share of the total", SHARE),
        "q50": ("Ours", units.level),
        "published": ("Published", units.level),
        "contribution": ("Part of the gap", part),
    }
    for total in totals.sort_values("year").to_dict("records"):
        rows = gaps[gaps["name"] == total["area"]]
        rows = rows[(rows[cell] == [total[name] for name in cell]).all(axis=1)]
        areas, rest = rows[rows["area"] != REST], rows[rows["area"] == REST]
        labels = [shown.presentation.names.get(total[axis], total[axis]) for axis in shown.view]
        about = ", ".join([total["area"], *labels, total["period"]])
        text = (
            f"Ours is {units.level(total['q50'])}, against {units.level(total['published'])}: a "
            f"gap of {part(total['gap'])} {units.change_unit}. "
        )
        table = None
        if areas.empty:
            text += "It cannot be split, as the publisher gives none of its areas for that date."
        else:
            text += (
                "A place's part is its share times its own gap. The rest comes of places with no "
                "published figure, of the publisher's own weights, and of medians not adding up."
            )
            others, rest = (
                areas[MOST_PARTS:],
                rest.assign(share=rest["share"].round(3).replace(0, np.nan)),
            )
            summed = {"area": f"{len(others)} more", **others[["share", "contribution"]].sum()}
            listed = [areas[:MOST_PARTS], *([pd.DataFrame([summed])] if len(others) else []), rest]
            table = table_of(pd.concat(listed), columns, inputs.links)
        title = f"{about}: the gap from {total['publisher']}"
        sections.append(Section(title, text, table=table, folded=len(sections) >= MOST_OPEN))
    return sections
