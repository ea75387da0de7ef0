"""What the report shows of family planning: every measure and group at once, and numbers."""

import logging
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd

from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.charts.layout import COUNT, YEAR, Columns, Fact, Section, table_of
from btm_pipeline.charts.marks import Chart
from btm_pipeline.charts.units import span
from btm_pipeline.indicators.family_planning import fpet, panels
from btm_pipeline.indicators.family_planning.indicator import FPET_RESULTS
from btm_pipeline.indicators.family_planning.measures import ALL, MEASURES, MODERN, SUMS
from btm_pipeline.indicators.family_planning.panels import NAMES
from btm_pipeline.indicators.family_planning.surveys import SURVEY
from btm_pipeline.indicators.proportion.presentation import SurveyPresentation
from btm_pipeline.language import Text, lowered
from btm_pipeline.spreadsheet import write_csv

log = logging.getLogger(__name__)

#: The headings of the measures in the list of surveys. The others follow from them.
LISTED = {
    **{MODERN: "Modern", "traditional": "Traditional", "any": "Any", "unmet": "Unmet need"},
    "satisfied_modern": "Satisfied, modern",
}
BOUNDS = ["q50", "q025", "q975"]


class FamilyPlanningPresentation(SurveyPresentation):
    """Shows an area's measures and groups together, where other indicators show one series."""

    names: ClassVar = NAMES | {"marital": Text("Marital"), "measure": Text("Measure")}
    panels_key = Text(
        "Lines are medians, and bands 95% intervals. A line is dashed where no survey gave that "
        "measure for those women, or for some of them, so that it leans on similar areas. Points "
        "are surveys: the colour tells the women, and the symbol the source. A hollow one differs "
        "from the standard, as in its ages."
    )

    @property
    def series_name(self) -> str:
        marital, measure = self.shown.view.values()
        return Text("{}, {}", NAMES[measure], lowered(NAMES[marital]))

    @property
    def group_curves(self) -> str:  # type: ignore[override]
        return f" They are those of modern use by {NAMES[self.shown.view['marital']].lower()}."

    def distinct(self, observations: pd.DataFrame) -> pd.DataFrame:
        """One row for each survey, though it gives several measures and both groups."""
        return observations.drop_duplicates([name for name in SURVEY if name != "marital"])

    def remark(self, observed: pd.DataFrame) -> str:
        return super().remark(self.distinct(observed))

    def data_sections(self) -> Iterator[Section]:
        rows = self.shown.all_observations.groupby(["marital", "measure"], sort=False)["area"]
        counts = _in_order(rows.agg(n="size", areas="nunique").reset_index())
        columns: Columns = {**_LABELS, "n": ("Surveys", COUNT), "areas": ("Areas", COUNT)}
        yield Section("Surveys of each measure", table=table_of(counts, columns))
        for section in super().data_sections():
            yield Section(f"{self.series_name}: sources", table=section.table)

    def panels(self, estimates: pd.DataFrame, observed: pd.DataFrame) -> list[Chart]:
        trained = self.shown.cutoff.trains_on(observed, self.shown.indicator)
        return panels.panels(estimates, observed.assign(held_out=~trained))

    def area_facts(self, estimates: pd.DataFrame) -> list[Fact]:
        """Modern use, demand satisfied and users, of all women or else of the first group."""
        units, year = self.shown.units, self.shown.latest_year
        group = ALL if (estimates["marital"] == ALL).any() else self.shown.view["marital"]
        rows = _counted(estimates[(estimates["year"] == year) & (estimates["marital"] == group)])
        rows, facts = rows.set_index("measure"), []

        def note(interval: str) -> str:
            return Text(
                "{women}, {year}. 95%: {range}", women=NAMES[group], year=year, range=interval
            )

        for measure in rows.index.intersection([MODERN, "satisfied_modern"]):
            median, low, high = rows.loc[measure, BOUNDS]
            facts.append(Fact(NAMES[measure], units.level(median), note(units.interval(low, high))))
        for numbers in rows.reindex([MODERN])[[f"n_{name}" for name in BOUNDS]].dropna().to_numpy():
            median, low, high = map(panels.rounded, numbers)
            facts.append(Fact(panels.USERS, median, note(span(low, high))))
        return facts

    def area_tables(self, estimates: pd.DataFrame, observed: pd.DataFrame) -> list[Section]:
        surveys = [self._surveys(observed)] if len(observed) else []
        return [self._estimates(estimates), *surveys]

    def export(self, name: str, load: Callable[[], Fitted]) -> pd.DataFrame:
        """FPET's results file of the one area shown. What its layout cannot say is logged."""
        fpet.only_area(self.shown)  # Several areas are refused before the fit is opened.
        table = fpet.results(self.shown, load().populations)
        for notice in fpet.notices(table):
            log.warning("%s", notice)
        return table

    def write_files(self, folder: Path, load: Callable[[], Fitted]) -> dict[str, str]:
        """Write FPET's results file, if the study has only one area."""
        if len(self.shown.areas) != 1:
            return {}
        name, table = f"{FPET_RESULTS}.csv", fpet.results(self.shown, load().populations)
        write_csv(table, folder / name)
        holds = "The estimates in the layout of FPET's results file, for Countdown 2030's tools."
        return {name: " ".join([holds, *fpet.notices(table)])}

    def _estimates(self, estimates: pd.DataFrame) -> Section:
        level = self.shown.units.level
        rows = _in_order(_counted(estimates[estimates["year"].isin(self.shown.milestones)]))
        columns: Columns = {
            **_LABELS,
            "year": ("Year", YEAR),
            "q50": ("Median", level),
            "q025": ("Lower 95%", level),
            "q975": ("Upper 95%", level),
        }
        if rows["n_q50"].isna().all():
            return Section(self.estimates_title, table=table_of(rows, columns))
        columns = {
            **columns,
            "n_q50": ("Number of women", panels.rounded),
            "n_q025": ("Its lower 95%", panels.rounded),
            "n_q975": ("Its upper 95%", panels.rounded),
        }
        text = "Numbers have three digits, are in the weights' unit, and take the weights as exact."
        return Section(self.estimates_title, text, table=table_of(rows, columns))

    def _surveys(self, observed: pd.DataFrame) -> Section:
        values = observed.pivot(index=[*SURVEY, "biases"], columns="measure", values="value")
        rows = values.reindex(columns=list(LISTED)).reset_index().sort_values(["year", "marital"])
        discounted = self.shown.all_rows("discounted", observed["area"].iloc[0])
        keys = ["marital", "year", "source"]
        weights = discounted.set_index([*keys, "value"])["weight"].to_dict()
        by_survey = map(weights.get, rows[[*keys, MODERN]].itertuples(index=False, name=None))
        rows["weight"] = np.array(list(by_survey), float)
        columns: Columns = {
            "year": ("Year", YEAR),
            "marital": _LABELS["marital"],
            "source": "Source",
            **{name: (heading, self.shown.units.level) for name, heading in LISTED.items()},
            **({"biases": "Differs by"} if rows["biases"].any() else {}),
            **({"weight": ("Discounted to weight", "{:.2f}".format)} if weights else {}),
        }
        return Section("Surveys", table=table_of(rows, columns))


_LABELS: Columns = {
    "measure": ("Measure", NAMES.__getitem__),
    "marital": ("Group", NAMES.__getitem__),
}


def _in_order(rows: pd.DataFrame) -> pd.DataFrame:
    """``rows`` sorted by measure and then by group, in the order in which those are defined."""
    ranks = {label: rank for rank, label in enumerate([*MEASURES, *panels.LOOKS])}
    return rows.sort_values(["measure", "marital"], key=lambda each: each.map(ranks), kind="stable")


def _counted(estimates: pd.DataFrame) -> pd.DataFrame:
    """``estimates`` with numbers of women (``n_q50`` and so on), or NaN for shares of demand."""
    women = estimates.reindex(columns=["women"])["women"].where(estimates["measure"].isin(SUMS))
    return estimates.join(estimates[BOUNDS].mul(women, axis=0).add_prefix("n_"))
