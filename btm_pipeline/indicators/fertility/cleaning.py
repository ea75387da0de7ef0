"""From screened TFR values to a series for each area, with its phases.

Most specs need an unbroken run of complete periods. The *uncut* series, for the specs that do not,
also keeps incomplete periods and the years before a gap. The queries are in ``sql/clean``.
"""

import numpy as np
import pandas as pd

from btm_pipeline.data.cells.columns import map_cells
from btm_pipeline.data.cells.parsing import CELL, Parser, text_of
from btm_pipeline.data.cells.people import ALL_WOMEN
from btm_pipeline.data.cells.text import listing, quoted
from btm_pipeline.data.layout.layouts import LAYOUTS
from btm_pipeline.data.observations import queries
from btm_pipeline.data.observations.periods import (
    in_periods,
    located,
    note_long_periods,
    stand_for_periods,
    too_recent,
)
from btm_pipeline.data.observations.screening import NO_SOURCE
from btm_pipeline.data.options import ReadOptions
from btm_pipeline.data.rules import Cleaned, Rules
from btm_pipeline.data.statement import Basis, Fact
from btm_pipeline.data.tables import RawTable
from btm_pipeline.errors import InputError
from btm_pipeline.indicators.fertility.sources import ESTIMATE, SURVEYS, kind_of, says_exact
from btm_pipeline.language import Text

UNIT = Fact("unit", Text("children per woman"), "file")
#: Well above the highest rate on record, which is about 11.
_HIGHEST_TFR = 15
_FOR_SURVEYS = (
    "If these are survey or census values at their own dates, `btm update STUDY FILE` takes them."
)


class FertilityRules(Rules):
    """One value for each area and period, each in a phase of the transition."""

    def observe(self, cells: pd.DataFrame, parser: Parser, step: int) -> Cleaned:
        needed = cells["reason"].isna()
        note_faults(cells, parser)
        parser.refuse_faults(needed)
        observations, reasons, notices = series(cells[needed], parser.raw.file, step)
        sources = sources_of(cells, parser.raw)[needed].unique()
        if parser.options.exact:
            basis: Basis = "option"
        else:
            stated = LAYOUTS[parser.raw.layout].estimates or all(map(says_exact, sources))
            basis = "file" if stated else "assumed"
        parser.facts += [UNIT, Fact("exactness", "exact, as a study takes every value", basis)]
        surveys = [source for source in sources if kind_of(source) in SURVEYS]
        if surveys and not parser.options.exact:
            notices.append(f"Values of {listing(surveys, 3)} are taken as exact. {_FOR_SURVEYS}")
        return located(cells, observations, reasons, notices)

    def observe_uncut(self, cells: pd.DataFrame, parser: Parser, step: int) -> Cleaned:
        kept = cells[cells["reason"].isna()]
        return located(cells, *series(kept, parser.raw.file, step, uncut=True))

    def yearly(self, kept: pd.DataFrame, step: int) -> pd.DataFrame | None:
        if step == 1 or stand_for_periods(kept, step):
            return None
        years = kept.loc[~kept["periodic"], ["area", "year", "value"]].astype({"year": "int64"})
        return years.sort_values(["area", "year"], ignore_index=True)

    def as_known(self, training: pd.DataFrame, options: ReadOptions) -> pd.DataFrame:
        return with_phases(training)

    def plausible(self, observations: pd.DataFrame) -> pd.Series:
        return (observations["value"] > 0) & observations["phase"].isin([1, 2, 3])

    def looks_modelled(self, kept: pd.DataFrame, this_year: int) -> str | None:
        return too_recent(kept, this_year)


_VALUES = ["tfr|totalfertility(rate)?", "fertility(rate)?(total)?", "(total)?fertilityrate.*"]
_VALUES += [
    "valuetotalfertility.*",
    "childrenperwoman|enfantsparfemme|isf|indicesynthetiquedefecondite",
]
_NAMES = [
    ".*(spdyntfrtin|totalfertil|(children|births|babies)perwom|conjoncturel|globaldefecund).*",
    "(period)?fertility(rates?.*|total)?|tfr.*|totferrt|fefrtrwtfr|fertratio",
    "isf|.*(enfantsparfemme|synthetiquedefecond).*",
]
RULES = {
    "tfr": FertilityRules(
        {
            "value": _VALUES,
            "method": ["(estimation)?method"],
            "exact": ["(is)?exact"],
            "survey_name": [],
        },
        series="|".join(_NAMES),
        unlike="wanted|adolesc|agespecific|(general|cohort|completed|marital)fert|tempoadj|adjtfr"
        r"|meanage|birthrate|birthorder\d|^tfr(40|[1-4])|reproductionrate"
        "|^(asfr|patfr|mab|cbr|ccf)|ageadjusted|livebirthsby|exposure",
        positive=True,
        topic="tfr|.*fertility.*|spdyntfrtin",
        layouts=("wpp-by-age", "wpp-sheet", "wpp-long", "bayestfr-subnational", "wpp-r"),
        periods=True,
        queries=("series_periods", "tfr_phases", "values_by_period"),
        measure=Text("total fertility rate"),
        women=ALL_WOMEN,
        reproductive_ages=True,
    )
}


def sources_of(cells: pd.DataFrame, raw: RawTable) -> pd.Series:
    """Each row's source, or its survey's name or status if only that shows the source's kind."""
    sources, surveys, status = cells["source"], text_of(raw, "survey_name"), text_of(raw, "variant")

    def kinds(labels: pd.Series) -> pd.Series:
        return map_cells(labels, lambda label: kind_of(label) or "")

    sources = sources.mask(kinds(sources).isin(["", ESTIMATE]) & (kinds(surveys) != ""), surveys)
    return sources.mask((sources == NO_SOURCE) & (kinds(status) != ""), status)


def note_faults(cells: pd.DataFrame, parser: Parser) -> None:
    """Note the values and periods that cannot be a total fertility rate's."""
    impossible = (cells["value"] == 0) | (cells["value"] > _HIGHEST_TFR)
    parser.note(
        impossible,
        text_of(parser.raw, "value"),
        Text(
            "{cell} is not a total fertility rate, which is above 0 and at most {most} births per "
            "woman.",
            cell=CELL,
            most=_HIGHEST_TFR,
        ),
    )
    note_long_periods(cells, parser)


def series(kept: pd.DataFrame, file: str, step: int, uncut: bool = False) -> Cleaned:
    """One observation for each area and period, the reason for each row left out, and notices.

    ``kept`` has the screened rows, and ``step`` is 1 or 5 years. Unless ``uncut``, an area keeps
    only its last run of complete periods.
    """
    periods, notices = in_periods(kept, file, step, _FOR_SURVEYS)
    _refuse_survey_dates(periods, file)
    if uncut:
        periods["reason"] = periods["repeated"]
    observations = with_phases(queries.run("values_by_period", {"periods": periods}, step=step))
    notices += _uncut_notices(periods, step) if uncut else _notices(periods, step)
    reasons = periods.set_index("id")["reason"]
    return observations if uncut else observations.drop(columns="offset"), reasons, notices


def with_phases(observations: pd.DataFrame) -> pd.DataFrame:
    """``observations`` with a column ``phase``, 1, 2 or 3, worked out from their values alone."""
    numbered = observations[["area", "year", "value"]].assign(id=range(len(observations)))
    phases = queries.run("tfr_phases", {"observations": numbered})["phase"]
    return observations.assign(phase=phases.astype("Int64").array)


def _at_survey_dates(periods: pd.DataFrame) -> pd.Series:
    """The years of the areas whose values lie at uneven intervals, most of them over a year."""
    years = periods[~periods["periodic"]].groupby("area")["year"].unique().map(np.sort)
    intervals = years.map(np.diff)
    return years[[len(set(gaps)) > 1 and np.median(gaps) > 2 for gaps in intervals]]


def _refuse_survey_dates(periods: pd.DataFrame, file: str) -> None:
    """Refuse a file in which no area has a run of two periods, if its years look like surveys'."""
    runs = periods[periods["reason"].isna()].groupby("area")["period"].nunique()
    if not (runs > 1).any() and len(dated := _at_survey_dates(periods)):
        raise InputError(
            f"{file}: {quoted(dated.index[0])} has values for "
            f"{listing([str(year) for year in dated.iloc[0]])}. These are survey dates, and a "
            "study needs estimates for each year or five-year period. `btm update STUDY FILE` "
            "takes survey and census values, and projects them with a study of wpp2024."
        )


def _notices(periods: pd.DataFrame, step: int) -> list[str]:
    """What the user should know of the years that the series of complete periods leaves out."""
    used = periods[periods["reason"].isna()]
    notices = []
    if len(last := periods[periods["reason"] == "incomplete last period"]):
        notice = f"The last period is incomplete: it ends {_ends(last, periods)}, and is left out."
        notices.append(notice + _on_using_its_years(periods))
    if step == 5 and (thin := _lacking_years(used[~used["periodic"]])):
        notices.append(f"Some periods are means of only 3 or 4 years, in {listing(thin)}.")
    if broken := sorted(periods.loc[periods["reason"] == "before a gap", "area"].unique()):
        notices.append(
            f"Only the years after the last gap are used for {listing(broken)}. "
            "The spec realtime uses them all."
        )
    if lost := sorted(set(periods["area"].unique()) - set(used["area"].unique())):
        notices.append(f"No five-year period is complete for {listing(lost)}.")
    return notices


def _lacking_years(annual: pd.DataFrame) -> list[str]:
    """The areas in which some period has fewer than five of these ``annual`` rows."""
    sizes = annual.groupby(["area", "period"]).size()
    return sorted({area for area, _ in sizes[sizes < 5].index})


def _on_using_its_years(periods: pd.DataFrame) -> str:
    """Advice on how the years of an incomplete last period could be used."""
    advice = " The spec realtime uses its years." if periods["reason"].isna().any() else ""
    kept = periods.drop(columns=["period", "repeated", "reason"])
    annual = queries.run("series_periods", {"kept": kept}, step=1)
    lost = (annual["reason"] == "before a gap") & (periods["reason"] != "before a gap")
    if periods["periodic"].any() or lost.any():
        return advice
    return f"{advice} Every spec uses them with --step 1, or step = 1 in btm.toml."


def _uncut_notices(periods: pd.DataFrame, step: int) -> list[str]:
    """What the user should know of the incomplete periods and gaps that the uncut series keeps."""
    used = periods[periods["reason"].isna()]
    by_area, notices = used.groupby("area"), []
    if step == 5:
        annual = used[~used["periodic"]]
        unfinished = by_area["year"].transform("max")[annual.index] < annual["period"] + 1
        if unfinished.any():
            notices.append(
                f"The last period is incomplete: it ends {_ends(annual[unfinished], periods)}. "
                "Its mean is estimated from the years that are known."
            )
        if thin := _lacking_years(annual[~unfinished]):
            notices.append(f"Some periods are found from under five years, in {listing(thin)}.")
    spans = (by_area["period"].max() - by_area["period"].min()) // step + 1
    if broken := sorted(spans.index[spans > by_area["period"].nunique()]):
        notices.append(f"The years on both sides of a gap are used for {listing(broken)}.")
    if dated := sorted(_at_survey_dates(used).index):
        notices.append(f"The values of {listing(dated)} are taken as exact. {_FOR_SURVEYS}")
    return notices


def _ends(unfinished: pd.DataFrame, periods: pd.DataFrame) -> str:
    """The years in which incomplete last periods end, with their areas unless all agree."""
    last = unfinished.groupby("area")["year"].max()
    ends = [f"in {year} for {listing(areas.index, 5)}" for year, areas in last.groupby(last)][::-1]
    if len(ends) == 1 and len(last) == periods["area"].nunique():
        return f"in {last.max()}"
    return " and ".join(ends[:4]) + (" and earlier for others" if len(ends) > 4 else "")
