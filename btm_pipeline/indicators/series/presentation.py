"""What the report shows of a series: its shocks, and for life expectancy the files for bayesPop."""

import logging
import re
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd

from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.charts import bayespop
from btm_pipeline.charts.layout import Columns
from btm_pipeline.charts.marks import INK, ORANGE, Mark
from btm_pipeline.charts.presentation import Presentation
from btm_pipeline.charts.units import dated
from btm_pipeline.contract import Headline, no_estimates
from btm_pipeline.errors import InputError
from btm_pipeline.indicators.series.forms import SEX_NAMES
from btm_pipeline.indicators.series.indicator import BAYESPOP, BOTH, FEMALE, MALE
from btm_pipeline.indicators.series.models.model import SeriesModel
from btm_pipeline.language import Text
from btm_pipeline.matching import PERIOD
from btm_pipeline.models.catalogue import model_class
from btm_pipeline.models.settings import model_settings
from btm_pipeline.models.specs import parse_spec

log = logging.getLogger(__name__)

SHOCK = Text("Passing shock")
_SHOCK_MEANING = Text("A passing shock does not count towards the trend.")


class SeriesPresentation(Presentation):
    """Marks the values that lie in a passing shock, and says what the intervals leave out."""

    estimates_title = "Projections"
    trained_on = "years up to"
    group_curves = " A group's curve is the mean of its areas' curves."
    transition_caption = " A recovery from a setback comes on top of it."

    @property
    def step(self) -> int:
        return int(self.shown.all_observations["step"].iloc[0])

    @cached_property
    def _model(self) -> SeriesModel | None:
        """The model of the study's own values, to find their shocks. A round may have none."""
        shown = self.shown
        rows = shown.training[shown.training["single_years"].notna()]
        if rows.empty or (rows["single_years"] == "").nunique() > 1:
            return None
        spec = parse_spec(shown.facts.new.spec, shown.indicator)
        model = model_class(spec)(spec, rows, model_settings(shown.indicator, shown.settings()))
        assert isinstance(model, SeriesModel)
        return model

    def _in_shock(self, observed: pd.DataFrame) -> pd.Series:
        """Mark an area's observations whose periods hold a year of a shock or of an open fall."""
        model = self._model
        if model is None or observed.empty or (area := model.indices(observed["area"][:1])[0]) < 0:
            return pd.Series(False, observed.index)
        years = model.panel.years[model.history.shocks[area, :, 0] < -model.least_shock]
        return observed["year"].isin(model.period_of(years)) & observed["single_years"].notna()

    def _date(self, observed: pd.DataFrame) -> pd.Series:
        """When each value is of, in words. An incomplete period is named by its own years."""
        pairs = observed[["year", "single_years"]].to_numpy()
        return pd.Series([self._date_of(*pair) for pair in pairs], observed.index, dtype=object)

    def _date_of(self, year: int, single_years: str | None) -> str:
        if not isinstance(single_years, str):  # It is a round's, and lies at its own date.
            return str(year)
        own = re.findall(r"(\d+)=", single_years)
        is_partial = 0 < len(own) < PERIOD
        return (
            " to ".join(dict.fromkeys([own[0], own[-1]])) if is_partial else self.units.period(year)
        )

    def notes(self, observed: pd.DataFrame) -> list[str]:
        levels = observed["value"].map(self.units.level)
        return [dated(*pair) for pair in zip(self._date(observed), levels, strict=True)]

    def observed_levels(self, observed: pd.DataFrame) -> Iterator[Mark]:
        shocked, size = self._in_shock(observed), 4 if self.step == 1 else 8
        for rows, colour, label, symbol, meaning in (
            (observed[~shocked], INK, Text("Observed"), "circle", ""),
            (observed[shocked], ORANGE, SHOCK, "square", _SHOCK_MEANING),
        ):
            if len(rows):
                x, y = rows["year"], rows["value"]
                yield Mark("points", x, y, colour, label, size, symbol, self.notes(rows), meaning)

    def described(self, observed: pd.DataFrame) -> tuple[pd.DataFrame, Columns, str]:
        shocked = self._in_shock(observed)
        columns = {"year": self.units.period_heading} | (
            {"remark": "Remark"} if shocked.any() else {}
        )
        rows = observed.assign(year=self._date(observed), remark=np.where(shocked, SHOCK, ""))
        return rows, columns, ""

    def remark(self, observed: pd.DataFrame) -> str:
        model = self._model
        area = model.indices(observed["area"][:1])[0] if model else -1
        if model is None or area < 0 or (since := model.history.underlying.open_since[area]) < 0:
            return ""
        if observed["single_years"].isna().any():  # A round's values may have closed it.
            return ""
        return Text(
            "The series ends in a setback that began in {year}. The projection allows both that "
            "it passes and that it lasts, as often as such setbacks have.",
            year=self.units.period(model.period_of(model.panel.years[since]))
            if not model.panel.by_year
            else str(model.panel.years[since]),
        )


class RatePresentation(SeriesPresentation):
    """Shows a rate in its study's own name and unit."""

    positive_deviation = "the rate ended higher"

    def advance(self, level: float, change: float) -> float:
        floor = self.shown.settings().get("floor", 0)
        return float(floor + (level - floor) * np.exp(change))

    def definitions(self) -> list[str]:
        way = "falls" if self.units.sign < 0 else "rises"
        return [f"{self.units.name} is modelled as a rate that {way}, by a share of itself a year."]

    def cautions(self) -> dict[str, str]:
        rows = self.shown.training  # A round's surveys have errors, but no single years.
        has_errors = rows.loc[rows["single_years"].notna(), "se"].notna().any()
        if has_errors and self.shown.settings().get("revision_error", True):
            return {}
        return {
            Text("Estimates taken as exact"): Text(
                "The intervals leave out the error of the latest estimates, which is large where "
                "there is no full register."
            )
        }


class LifeExpectancyPresentation(SeriesPresentation):
    """Names the sexes, and writes each one's trajectories for bayesPop."""

    names: ClassVar = {**SEX_NAMES, "sex": Text("Sex")}
    map_breaks = (60, 65, 70, 75, 80, 85)
    level_caption = Text("The intervals hold any error that is expected in the latest estimate.")
    positive_deviation = "life expectancy rose faster"

    @property
    def series_name(self) -> str:
        names = {
            BOTH: Text("Life expectancy"),
            FEMALE: Text("Women's life expectancy"),
            MALE: Text("Men's life expectancy"),
        }
        return names[self.shown.view["sex"]]

    def finding(self, headline: Headline, level: float) -> str:
        return headline.stated(self.units.level(level), level)

    def definitions(self) -> list[str]:
        return [
            "Life expectancy at birth is the number of years that a newborn would live, on "
            "average, if the death rates of that time held throughout its life."
        ]

    def export(self, name: str, load: Callable[[], Fitted]) -> pd.DataFrame:
        """One sex's trajectories. What bayesPop must be told of them is logged."""
        if BAYESPOP[name] not in set(self.shown.whole("estimates")["sex"]):
            raise InputError(no_estimates({"sex": BAYESPOP[name]}))
        for notice in self._notices():
            log.warning("%s", notice)
        return bayespop.ascii_trajectories(self.shown, load(), heading="e0", sex=BAYESPOP[name])

    def _notices(self) -> list[str]:
        makers = bayespop.stand_in_notice, bayespop.present_year_notice, bayespop.end_year_notice
        return [notice for make in makers if (notice := make(self.shown))]

    def write_files(self, folder: Path, load: Callable[[], Fitted]) -> dict[str, str]:
        count = bayespop.TRAJECTORIES * self.step // PERIOD
        if bayespop.rows_of_one_draw(self.shown) * count > bayespop.MOST_TRAJECTORY_ROWS:
            return {}
        files, fit, sexes = {}, load(), set(self.shown.whole("estimates")["sex"])
        for name, sex in BAYESPOP.items():
            if sex in sexes:
                table = bayespop.ascii_trajectories(self.shown, fit, count, "e0", sex=sex)
                bayespop.write_trajectories(folder / f"{name}.csv", table)
                holds = (
                    f"{table['Trajectory'].max():,} {sex} trajectories of each area, for bayesPop."
                )
                files[f"{name}.csv"] = " ".join([holds, *self._notices()])
        return files
