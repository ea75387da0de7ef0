"""From screened TFR values to one unbroken series for each area, with its phases."""

import pandas as pd

from btm_pipeline.data.areas.placing import LOCATION_COLUMNS
from btm_pipeline.data.cells.text import listing, quoted
from btm_pipeline.data.observations import queries
from btm_pipeline.data.observations.parsing import Parser, text_of
from btm_pipeline.data.options import ReadOptions
from btm_pipeline.data.rules import Cleaned, Rules
from btm_pipeline.errors import InputError

#: Well above the highest rate on record, which is about 11.
_HIGHEST_TFR = 15


class FertilityRules(Rules):
    """One value for each area and period, each in a phase of the transition."""

    def observe(self, cells: pd.DataFrame, parser: Parser, step: int) -> Cleaned:
        needed = cells["reason"].isna()
        note_faults(cells, parser)
        parser.refuse_faults(needed)
        found, reasons, notices = series(cells[needed], parser.raw.file, step)
        areas = cells.loc[needed, LOCATION_COLUMNS].drop_duplicates("area")
        return found.merge(areas, on="area"), cells["reason"].combine_first(reasons), notices

    def as_known(self, training: pd.DataFrame, options: ReadOptions) -> pd.DataFrame:
        return with_phases(training)

    def plausible(self, observations: pd.DataFrame) -> pd.Series:
        return (observations["value"] > 0) & observations["phase"].isin([1, 2, 3])

    def looks_modelled(self, kept: pd.DataFrame, this_year: int) -> str | None:
        doubt = f"Values for {kept['year'].max():.0f} may be projections: it is too soon to know."
        return doubt if kept["end"].max() >= this_year else None


_VALUES = ["tfr|totalfertility(rate)?", "fertility(rate)?(total)?", "(total)?fertilityrate.*"]
_NAMES = [
    ".*(spdyntfrtin|totalfertil|(children|births|babies)perwom|conjoncturel|globaldefecund).*",
    "(period)?fertility(rates?.*|total)?|tfr.*|totferrt|fefrtrwtfr|fertratio",
]
RULES = {
    "tfr": FertilityRules(
        {"value": _VALUES},
        series="|".join(_NAMES),
        unlike="wanted|adolesc|agespecific|(general|cohort|completed|marital)fert|tempoadj|adjtfr"
        r"|meanage|birthrate|birthorder\d|^tfr(40|[1-4])|reproductionrate",
        positive=True,
        topic="tfr|.*fertility.*|spdyntfrtin",
        layouts=("wpp-by-age", "wpp-sheet", "wpp-long", "bayestfr-subnational", "wpp-r"),
        periods=True,
        queries=("tfr_periods", "tfr_phases", "tfr_series"),
    )
}


def note_faults(cells: pd.DataFrame, parser: Parser) -> None:
    """Note the values and periods that cannot be a total fertility rate's."""
    impossible = (cells["value"] == 0) | (cells["value"] > _HIGHEST_TFR)
    parser.note(
        impossible,
        text_of(parser.raw, "value"),
        f"{{}} is not a total fertility rate, which is above 0 and at most {_HIGHEST_TFR} "
        "births per woman.",
    )
    too_long = cells["end"] - cells["start"] > 5.1
    parser.note(too_long, text_of(parser.raw, "year"), "the period {} is over five years long.")


def series(kept: pd.DataFrame, file: str, step: int) -> tuple[pd.DataFrame, pd.Series, list[str]]:
    """The observations, the reasons for the rows that they leave out, and notices."""
    _refuse_conflicts(kept, file)
    notices = []
    kept = kept.astype({"year": "int64"})
    years = kept["year"]
    if not kept["periodic"].any() and (years % 5).nunique() == 1:
        labelled = step == 5 and years.iloc[0] % 5 == 3
        if labelled or years.nunique() > 1:
            kept = kept.assign(periodic=True)
            notices.append("Years are five apart, so each stands for its five-year period.")
    if step == 1 and kept["periodic"].any():
        row = kept.loc[kept["periodic"], "row"].iloc[0]
        raise InputError(f"{file}, row {row}: five-year data, but step = 1 needs annual values.")

    columns = ["id", "row", "area", "year", "value", "periodic", "source"]
    periods = queries.run("tfr_periods", {"kept": kept[columns]}, step=step)
    observations = with_phases(queries.run("tfr_series", {"periods": periods}))
    notices += _notices(periods, step)
    return observations, periods.set_index("id")["reason"], notices


def with_phases(observations: pd.DataFrame) -> pd.DataFrame:
    """The same rows, with ``phase`` found from their own values."""
    numbered = observations[["area", "year", "value"]].assign(id=range(len(observations)))
    phases = queries.run("tfr_phases", {"observations": numbered})["phase"]
    return observations.assign(phase=phases.astype("Int64").array)


def _refuse_conflicts(kept: pd.DataFrame, file: str) -> None:
    period = ["area", "year", "periodic"]
    distinct = kept.drop_duplicates([*period, "value"])
    clashing = distinct[distinct.duplicated(period, keep=False)].sort_values([*period, "row"])
    if len(clashing):
        first, second = clashing.iloc[0], clashing.iloc[1]
        raise InputError(
            f"{file}, rows {first['row']} and {second['row']}: {quoted(first['area'])} has two "
            f"values for {first['year']:.0f}: {first['value']:g} and {second['value']:g}. "
            "Remove one."
        )


def _notices(periods: pd.DataFrame, step: int) -> list[str]:
    used = periods[periods["reason"].isna()]
    notices = []
    if step == 5 and not periods["periodic"].all():
        notices.append("Annual values are averaged into five-year periods.")
    if (periods["reason"] == "incomplete last period").any():
        notices.append(_on_last_period(periods))
    if step == 5:
        sizes = used[~used["periodic"]].groupby(["area", "period"]).size()
        if thin := sorted({area for area, _ in sizes[sizes < 5].index}):
            notices.append(f"Some periods are means of only 3 or 4 years, in {listing(thin)}.")
    if broken := sorted(periods.loc[periods["reason"] == "before a gap", "area"].unique()):
        notices.append(f"Only the years after the last gap are used for {listing(broken)}.")
    if lost := sorted(set(periods["area"].unique()) - set(used["area"].unique())):
        notices.append(f"No five-year period is complete for {listing(lost)}.")
    return notices


def _on_last_period(periods: pd.DataFrame) -> str:
    last = periods[periods["reason"] == "incomplete last period"].groupby("area")["year"].max()
    ends = [f"in {year} for {listing(areas.index, 5)}" for year, areas in last.groupby(last)][::-1]
    if len(ends) == 1 and len(last) == periods["area"].nunique():
        ends = [f"in {last.max()}"]
    notice = f"The last period is incomplete: it ends {' and '.join(ends[:4])}"
    notice += f"{' and earlier for others' if ends[4:] else ''}, and is left out."
    annual = queries.run(
        "tfr_periods", {"kept": periods.drop(columns=["period", "reason"])}, step=1
    )
    lost = (annual["reason"] == "before a gap") & (periods["reason"] != "before a gap")
    if periods["periodic"].any() or lost.any():
        return notice
    return f"{notice} To use its years, fit annual values (--step 1, or step = 1 in btm.toml)."
