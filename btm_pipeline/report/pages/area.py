"""A page for each area."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from btm_pipeline.charts.area import level_chart
from btm_pipeline.charts.layout import YEAR, Columns, Fact, Page, Section, counted, table_of
from btm_pipeline.charts.marks import Chart
from btm_pipeline.charts.tables import FitTables
from btm_pipeline.report.inputs import ReportInputs

MOST_EXCLUSIONS = 200
TABLE_SPACING = 5
EXCLUSION_COLUMNS: Columns = {"year": ("Year", YEAR), "reason": "Reason", "row": ("File row", YEAR)}


def area_pages(inputs: ReportInputs) -> Iterator[Page]:
    """The areas' pages in alphabetical order, each linked to the one before and after."""
    excluded = dict(list(inputs.dataset.exclusions.sort_values(["year", "row"]).groupby("area")))
    names = list(inputs.links)
    for index, (code, area, region, subregion) in enumerate(inputs.areas.to_numpy()):
        where = [name for name in dict.fromkeys([subregion, region]) if name]
        if not pd.isna(code):
            where.append(f"M49 {code}")
        facts, sections = (_together if inputs.panels(area) else _one_by_one)(inputs, area)
        sections.append(_exclusions(excluded.get(area)))
        neighbours = [
            Fact(word, names[index + step], link=inputs.links[names[index + step]])
            for word, step in (("Previous", -1), ("Next", 1))
            if 0 <= index + step < len(names)
        ]
        yield Page(inputs.links[area], area, " · ".join(where), facts, sections, neighbours)


def _one_by_one(inputs: ReportInputs, area: str) -> tuple[list[Fact], list[Section | None]]:
    """An area's facts and sections, with a chart and a table for each series in turn."""
    observed = inputs.shown.rows("observations", area)
    sections = [
        Section("", _remark(inputs, area, observed), charts=_charts(inputs, area)),
        _estimates(inputs, area),
        _observations(inputs.shown, observed),
        *_further(inputs, area),
    ]
    return [*_facts(inputs.shown, inputs.estimates(area)), _data(inputs.shown, observed)], sections


def _together(inputs: ReportInputs, area: str) -> tuple[list[Fact], list[Section | None]]:
    """An area's facts and sections: the indicator's panels, then the first series' model."""
    shown, presentation = inputs.shown, inputs.shown.presentation
    estimates, observed = inputs.all_estimates(area), shown.all_rows("observations", area)
    text = f"{_remark(inputs, area, observed)} {presentation.panels_key}".strip()
    sections: list[Section | None] = [Section("", text, charts=inputs.panels(area))]
    sections += presentation.area_tables(estimates, observed)
    if len(shown.rows("observations", area)):
        sections.append(Section(f"{shown.units.short}: the model", charts=_charts(inputs, area)))
    return [*presentation.area_facts(estimates), _data(shown, observed)], sections


def _charts(inputs: ReportInputs, area: str) -> list[Chart]:
    level, *more = inputs.charts(area)
    if len(inputs.shown.rows("observations", area)):
        level = replace(level, caption=f"{inputs.how_to_read} {level.caption}")
    return [level, *more]


def _remark(inputs: ReportInputs, area: str, observed: pd.DataFrame) -> str:
    if area in inputs.unsurveyed:
        return "This area has no survey. Its estimates are predicted from its subregion."
    return inputs.shown.presentation.remark(observed)


def _facts(shown: FitTables, estimates: pd.DataFrame) -> list[Fact]:
    units = shown.units
    rows = estimates[estimates["year"].isin([shown.latest_year, shown.last_year])]
    return [
        Fact(
            f"{units.short} in {units.period(year)}",
            units.level(median),
            f"95%: {units.interval(low, high)}" if low < high else "Observed",
        )
        for year, median, low, high in rows[["year", "q50", "q025", "q975"]].to_numpy()
    ]


def _data(shown: FitTables, observed: pd.DataFrame) -> Fact:
    years = sorted(shown.presentation.distinct(observed)["year"])
    span = " to ".join(map(shown.units.period, dict.fromkeys([*years[:1], *years[-1:]])))
    return Fact("Data", shown.count(observed), span)


def _estimates(inputs: ReportInputs, area: str) -> Section | None:
    """The table of every fifth year, the latest and the last, but for levels taken as observed."""
    shown, units = inputs.shown, inputs.shown.units
    estimates, published = inputs.estimates(area), shown.published_for(area)
    years = estimates["year"]
    round_year = (years % TABLE_SPACING == 0) | (units.step == TABLE_SPACING)
    listed = round_year | years.isin([shown.latest_year, shown.last_year])
    rows = estimates[listed & (estimates["q025"] < estimates["q975"])]
    columns: Columns = {"year": ("Year", units.period), **shown.level_columns(with_80=True)}
    if len(published):
        rows = rows.assign(published=rows["year"].map(published.set_index("year")["q50"]))
        columns = {**columns, "published": (published["label"].iloc[0], units.level)}
    title = shown.presentation.estimates_title
    return Section(title, table=table_of(rows, columns)) if len(rows) else None


def _observations(shown: FitTables, observed: pd.DataFrame) -> Section | None:
    if observed.empty:
        return None
    units, (rows, more, text) = shown.units, shown.presentation.described(observed)
    columns: Columns = {"year": ("Year", units.period), "value": (units.short, units.level), **more}
    return Section(units.observations.title(), text, table=table_of(rows, columns))


def _further(inputs: ReportInputs, area: str) -> Iterator[Section | None]:
    """The level and the observations at each of the other labels of the further axes."""
    for name, view in inputs.shown.views.items():
        if view.view != inputs.shown.view and len(view.rows("estimates", area)):
            chart = level_chart(view, area, inputs.other.views[name] if inputs.other else None)
            listed = _observations(view, view.rows("observations", area))
            yield Section(name.capitalize(), charts=[chart], table=listed.table if listed else None)


def _exclusions(rows: pd.DataFrame | None) -> Section:
    if rows is None:
        return Section("Left out", "None of the file's rows for this area was left out.")
    text = f"{counted(len(rows), 'rows')} of the file did not go into the model."
    return Section("Left out", text, table=table_of(rows, EXCLUSION_COLUMNS, most=MOST_EXCLUSIONS))
