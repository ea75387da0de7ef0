"""What the report shows of family planning: every measure and group at once, and numbers."""

import logging
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd

from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.charts.layout import COUNT, YEAR, Columns, Fact, Section, table_of
from btm_pipeline.charts.marks import Chart
from btm_pipeline.charts.units import span
from btm_pipeline.contract import Headline
from btm_pipeline.data.groups import women
from btm_pipeline.indicators.family_planning import fpet, panels
from btm_pipeline.indicators.family_planning.forms import FORMS
from btm_pipeline.indicators.family_planning.indicator import FPET_RESULTS
from btm_pipeline.indicators.family_planning.measures import ALL, MEASURES, MODERN, OF_DEMAND, UNMET
from btm_pipeline.indicators.family_planning.panels import NAMES
from btm_pipeline.indicators.family_planning.surveys import SURVEY
from btm_pipeline.indicators.proportion.presentation import IN_UNION, MODERN_USE, SurveyPresentation
from btm_pipeline.language import Text, lowered
from btm_pipeline.spreadsheet import write_csv

log = logging.getLogger(__name__)

#: The headings of the measures in the list of surveys. The others follow from them.
LISTED = {
    **{MODERN: "Modern", "traditional": "Traditional", "any": "Any", "unmet": "Unmet need"},
    "satisfied_modern": "Satisfied, modern",
}
BOUNDS = ["q50", "q025", "q975"]
SDG = "satisfied_modern"
#: By measure, what completes "In 2025, ...".
FINDINGS = {
    MODERN: MODERN_USE,
    UNMET: "{level} of {women} have an unmet need for family planning",
    SDG: "modern methods satisfy {level} of the demand for family planning among {women}",
}


class FamilyPlanningPresentation(SurveyPresentation):
    """Shows an area's measures and groups together, where other indicators show one series."""

    names: ClassVar = NAMES | {"marital": Text("Women"), "measure": Text("Measure")}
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

    @cached_property
    def whom(self) -> str:
        return self.people(women(self.shown.view["marital"]))

    def finding(self, headline: Headline, level: float) -> str:
        if (words := FINDINGS.get(self.shown.view["measure"])) is None:
            return super().finding(headline, level)
        return words.format(level=self.units.level(level), women=self.whom)

    def definitions(self) -> list[str]:
        marital, measure = self.shown.view.values()
        parts = ["demand", "any"] if measure in OF_DEMAND else []
        terms = [FORMS.terms[name] for name in (measure, *parts)]
        return terms if marital == ALL else [IN_UNION, *terms]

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

    def with_published(self, drawn: list[Chart], published: pd.DataFrame) -> list[Chart]:
        return panels.with_published(drawn, published, self.units)

    def area_facts(self, estimates: pd.DataFrame) -> list[Fact]:
        """SDG indicator 3.7.1 this year, if all women's demand is estimated."""
        view, year = self.shown.views[f"{ALL}, {SDG}"], self.shown.this_year
        rows = view.in_view(estimates[estimates["year"] == year])
        return [
            Fact(
                f"{NAMES[SDG]} in {year}",
                view.units.level(median),
                f"SDG 3.7.1. Among {view.presentation.whom}. "
                f"Likely range: {view.units.interval(low, high)}.",
            )
            for median, low, high in rows[BOUNDS].to_numpy()
        ]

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
        units, numbers = self.shown.units, [f"number_{name}" for name in BOUNDS]
        rows = _in_order(estimates[estimates["year"].isin(self.shown.milestones)])
        rows = rows.assign(range=list(map(units.interval, rows["q025"], rows["q975"])))
        columns: Columns = {
            **_LABELS,
            "year": ("Year", YEAR),
            "q50": ("Estimate", units.level),
            "range": "Likely range",
        }
        text = "Each chart above defines its measure."
        if len(counts := rows.reindex(columns=numbers).dropna().map(panels.rounded)):
            rows["number_range"] = counts[numbers[1]].combine(counts[numbers[2]], span)
            columns = {
                **columns,
                numbers[0]: ("Number of women", panels.rounded),
                "number_range": "Likely range of the number",
            }
            text += " Numbers are rounded to three digits, and take the population as exact."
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
            **({"biases": "Not standard in"} if rows["biases"].any() else {}),
            **({"weight": ("Discounted to weight", "{:.2f}".format)} if weights else {}),
        }
        text = "A survey has a row for each group of women that it covers."
        if "biases" in columns:
            text += " The model allows for the ways in which one differs from the standard."
        return Section("Surveys used", text, table=table_of(rows, columns))


_LABELS: Columns = {
    "measure": ("Measure", NAMES.__getitem__),
    "marital": ("Women", NAMES.__getitem__),
}


def _in_order(rows: pd.DataFrame) -> pd.DataFrame:
    """``rows`` sorted by measure and then by group, in the order in which those are defined."""
    ranks = {label: rank for rank, label in enumerate([*MEASURES, *panels.LOOKS])}
    return rows.sort_values(["measure", "marital"], key=lambda each: each.map(ranks), kind="stable")
