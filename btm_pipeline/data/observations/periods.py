"""Put the values of areas' series of estimates into periods of one year or of five."""

import pandas as pd

from btm_pipeline.data.cells.parsing import CELL, Parser, text_of
from btm_pipeline.data.cells.text import quoted
from btm_pipeline.data.observations import queries
from btm_pipeline.data.observations.placing import LOCATION_COLUMNS
from btm_pipeline.data.rules import Cleaned
from btm_pipeline.errors import InputError
from btm_pipeline.language import Text


def in_periods(
    kept: pd.DataFrame, file: str, step: int, on_conflict: str
) -> tuple[pd.DataFrame, list[str]]:
    """The screened rows with their ``period``, as ``series_periods.sql`` gives them, and notices.

    ``on_conflict`` is the advice that goes with refusing two values of one area and year.
    """
    _refuse_conflicts(kept, file, on_conflict)
    notices = []
    kept = kept.astype({"year": "int64"})
    if stand_for_periods(kept, step):
        kept = kept.assign(periodic=True)
        notices.append("Years are five apart, so each stands for its five-year period.")
    if step == 1 and kept["periodic"].any():
        row = kept.loc[kept["periodic"], "row"].iloc[0]
        raise InputError(f"{file}, row {row}: five-year data, but step = 1 needs annual values.")
    columns = ["id", "row", "area", "year", "value", "periodic", "source"]
    periods = queries.run("series_periods", {"kept": kept[columns]}, step=step)
    if step == 5 and not periods["periodic"].all():
        notices.append("Annual values are averaged into five-year periods.")
    return periods, notices


def period_means(kept: pd.DataFrame, step: int) -> pd.DataFrame:
    """The mean in every period, complete or not, of rows that need no checks."""
    periods = queries.run("series_periods", {"kept": kept}, step=step)
    periods["reason"] = periods["repeated"]
    return queries.run("values_by_period", {"periods": periods}, step=step)


def stand_for_periods(kept: pd.DataFrame, step: int) -> bool:
    """Whether a file's years are all five apart, or its one year is the label of a period."""
    years = kept["year"]
    if kept["periodic"].any() or (years % 5).nunique() != 1:
        return False
    return years.nunique() > 1 or (step == 5 and years.iloc[0] % 5 == 3)


def located(
    cells: pd.DataFrame, rows: pd.DataFrame, reasons: pd.Series, notices: list[str]
) -> Cleaned:
    """Observations, ``rows``, with each area's code and regions, and the reasons of all cells."""
    areas = cells.loc[cells["reason"].isna(), LOCATION_COLUMNS].drop_duplicates("area")
    return rows.merge(areas, on="area"), cells["reason"].combine_first(reasons), notices


def note_long_periods(cells: pd.DataFrame, parser: Parser) -> None:
    """Note the values that are of more than five years."""
    cause = Text("the period {cell} is over five years long.", cell=CELL)
    parser.note(cells["end"] - cells["start"] > 5.1, text_of(parser.raw, "year"), cause)


def too_recent(kept: pd.DataFrame, this_year: int) -> str | None:
    """A warning if some estimates are of a year that has not ended."""
    reason = Text(
        "Values for {year:.0f} may be projections: it is too soon to know.",
        year=kept["year"].max(),
    )
    return reason if kept["end"].max() >= this_year else None


def _refuse_conflicts(kept: pd.DataFrame, file: str, advice: str) -> None:
    """Refuse two different values of one area and year."""
    period = ["area", "year", "periodic"]
    distinct = kept.drop_duplicates([*period, "value"])
    clashing = distinct[distinct.duplicated(period, keep=False)].sort_values([*period, "row"])
    if len(clashing):
        first, second = clashing.iloc[0], clashing.iloc[1]
        raise InputError(
            f"{file}, rows {first['row']} and {second['row']}: {quoted(first['area'])} has two "
            f"values for {first['year']:.0f}: {first['value']:g} and {second['value']:g}. "
            f"Remove one. {advice}"
        )
