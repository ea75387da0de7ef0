"""A page for each area."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from btm_pipeline.report.layout import YEAR, Columns, Fact, Page, Section, counted, table_of
from btm_pipeline.report.subject import Subject

MOST_EXCLUSIONS = 200
TABLE_SPACING = 5
EXCLUSION_COLUMNS: Columns = {"year": ("Year", YEAR), "reason": "Reason", "row": ("File row", YEAR)}


def area_pages(subject: Subject) -> Iterator[Page]:
    """In alphabetical order, each linked to the one before and after."""
    excluded = dict(list(subject.dataset.exclusions.sort_values(["year", "row"]).groupby("area")))
    names = list(subject.links)
    for place, (code, area, region, subregion) in enumerate(subject.areas.to_numpy()):
        where = [*dict.fromkeys([subregion, region]), *([] if pd.isna(code) else [f"M49 {code}"])]
        estimates, observed = subject.estimates(area), subject.shown.rows("observations", area)
        level, *more = subject.charts(area)
        if len(observed):
            level = replace(level, caption=f"{subject.how_to_read} {level.caption}")
        sections = [
            Section("", _remark(subject, observed), charts=[level, *more]),
            _estimates(subject, estimates),
            _observations(subject, area, observed),
            _exclusions(excluded.get(area)),
        ]
        neighbours = [
            Fact(word, names[place + step], link=subject.links[names[place + step]])
            for word, step in (("Previous", -1), ("Next", 1))
            if 0 <= place + step < len(names)
        ]
        facts = _facts(subject, estimates, observed)
        yield Page(subject.links[area], area, " · ".join(where), facts, sections, neighbours)


def _remark(subject: Subject, observed: pd.DataFrame) -> str:
    if observed.empty:
        return "This area has no survey. Its estimates are predicted from its subregion."
    if subject.shown.units.is_tfr:
        if (observed["phase"] == 2).sum() < 2:
            return "No change in Phase II is observed here, so the pace comes from other areas."
    elif len(observed) == 1:
        return "With one survey, the level is this area's own but the trend comes from other areas."
    return ""


def _facts(subject: Subject, estimates: pd.DataFrame, observed: pd.DataFrame) -> list[Fact]:
    shown, units = subject.shown, subject.shown.units
    rows = estimates[estimates["year"].isin([shown.latest_year, shown.last_year])]
    facts = [
        Fact(
            f"{units.short} in {units.period(year)}",
            units.level(median),
            f"95%: {units.interval(low, high)}" if low < high else "Observed",
        )
        for year, median, low, high in rows[["year", "q50", "q025", "q975"]].to_numpy()
    ]
    years = sorted({*observed["year"].iloc[:1], *observed["year"].iloc[-1:]})
    span = " to ".join(map(units.period, years))
    return [*facts, Fact("Data", counted(len(observed), units.observations), span)]


def _estimates(subject: Subject, estimates: pd.DataFrame) -> Section | None:
    """Every fifth year, and the latest and last. Observed TFR has its own table."""
    shown, units = subject.shown, subject.shown.units
    years = estimates["year"]
    round_year = (years % TABLE_SPACING == 0) | (units.step == TABLE_SPACING)
    listed = round_year | years.isin([shown.latest_year, shown.last_year])
    rows = estimates[listed & (estimates["q025"] < estimates["q975"])]
    columns: Columns = {
        "year": ("Year", units.period),
        "q50": ("Median", units.level),
        "q10": ("Lower 80%", units.level),
        "q90": ("Upper 80%", units.level),
        "q025": ("Lower 95%", units.level),
        "q975": ("Upper 95%", units.level),
    }
    title = "Projections" if units.is_tfr else "Estimates and projections"
    return Section(title, table=table_of(rows, columns)) if len(rows) else None


def _observations(subject: Subject, area: str, observed: pd.DataFrame) -> Section | None:
    units, text = subject.shown.units, ""
    if observed.empty:
        return None
    columns: Columns = {"year": ("Year", units.period), "value": (units.short, units.level)}
    if units.is_tfr:
        columns = {**columns, "phase": ("Phase", lambda phase: "I" * phase)}
    else:
        remarks = observed["se_imputed"].map({True: "Standard error imputed", False: ""})
        keys = ["year", "source", "value"]
        for *survey, weight in subject.shown.rows("discounted", area)[[*keys, "weight"]].to_numpy():
            remarks[(observed[keys] == survey).all(axis=1)] = f"Discounted to weight {weight:.2f}"
        observed, text = (
            observed.assign(remark=remarks),
            "Standard errors are in percentage points.",
        )
        columns = {**columns, "se": ("Standard error", units.score), "source": "Source"}
        columns |= {"remark": "Remark"} if remarks.any() else {}
    return Section(units.observations.title(), text, table=table_of(observed, columns))


def _exclusions(rows: pd.DataFrame | None) -> Section:
    if rows is None:
        return Section("Left out", "None of the file's rows for this area was left out.")
    text = f"{counted(len(rows), 'rows')} of the file did not go into the model."
    return Section("Left out", text, table=table_of(rows, EXCLUSION_COLUMNS, most=MOST_EXCLUSIONS))
