"""What the report shows of surveys: their sources, errors and weights."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from btm_pipeline.charts.layout import COUNT, Columns, Section, table_of
from btm_pipeline.charts.marks import INK, Mark, strokes
from btm_pipeline.charts.presentation import Presentation
from btm_pipeline.charts.sources import in_legend_order, source_mark
from btm_pipeline.charts.tables import FitTables
from btm_pipeline.contract import Headline
from btm_pipeline.data.observations.screening import shown_source
from btm_pipeline.language import Text

Z_95 = 1.96
#: The level from which a group's typical transition is drawn, if it rises and if it falls.
PATH_START, FALLING_START = 0.02, 0.6
MODERN_USE = "{level} of {women} use a modern method of contraception"
IN_UNION = "Married women include those who live with a partner."


class Preset(NamedTuple):
    """The words of a proportion whose subject is known. ``{women}`` is whom the study covers."""

    usual_women: str
    finding: str
    definition: str
    gives_way_to: str
    why_it_gives_way: str


PRESETS = {
    "mcpr": Preset(
        "married women",
        MODERN_USE,
        "The modern contraceptive prevalence rate (mCPR) is the share of {women} who use a method "
        "such as the pill, an injectable, an implant, an IUD, condoms or sterilisation.",
        "family-planning",
        "This study follows the data rules of the paper that introduced the model (Susmann and "
        "Alkema, 2025): it estimates modern use alone, and leaves out every survey that is marked "
        "as covering other women, other methods or only part of a country. {} keeps those "
        "surveys, allows for their biases, and also learns from traditional use and unmet need. "
        "So the two can differ by several points, most of all where few surveys are left here.",
    )
}


class SurveyPresentation(Presentation):
    """Draws surveys with error bars and by source, and lists their errors and weights."""

    level_caption = Text("A bar is a survey's 95% interval from its sampling error alone.")
    trained_on = "surveys before"
    derived = "Imputed standard errors"

    def __init__(self, shown: FitTables) -> None:
        super().__init__(shown)
        self._preset = preset = PRESETS.get(shown.indicator)
        if preset:
            self.gives_way_to, self.why_it_gives_way = preset.gives_way_to, preset.why_it_gives_way

    @cached_property
    def whom(self) -> str:
        return self.people(self._preset.usual_women) if self._preset else super().whom

    def finding(self, headline: Headline, level: float) -> str:
        if self._preset is None:
            return super().finding(headline, level)
        return self._preset.finding.format(level=self.units.level(level), women=self.whom)

    def definitions(self) -> list[str]:
        if self._preset is None:
            return []
        definition = self._preset.definition.format(women=self.whom)
        return [definition, IN_UNION] if self.whom.startswith("married") else [definition]

    def remark(self, observed: pd.DataFrame) -> str:
        text = Text(
            "With one survey, the level is this area's own but the trend comes from other areas."
        )
        return text if len(observed) == 1 else ""

    def notes(self, observed: pd.DataFrame) -> list[str]:
        pairs = zip(super().notes(observed), observed["source"], strict=True)
        return [Text("{}\n{}", note, shown_source(source)) for note, source in pairs]

    def observed_levels(self, observed: pd.DataFrame) -> Iterator[Mark]:
        """Points in their sources' symbols, with error bars."""
        for source in in_legend_order(observed["source"]):
            rows = observed[observed["source"] == source]
            year, value, se = (rows[name].to_numpy(float) for name in ("year", "value", "se"))
            bars = 100 * np.clip(strokes(value - Z_95 * se, value + Z_95 * se), 0, 1)
            yield Mark("line", strokes(year, year), bars, INK, shown_source(source))
            yield source_mark(source, year, 100 * value, self.notes(rows))

    def path_start(self, levels: pd.Series) -> float:
        return PATH_START if self.units.sign > 0 else FALLING_START

    def advance(self, level: float, change: float) -> float:
        return expit(logit(level) + change)

    def described(self, observed: pd.DataFrame) -> tuple[pd.DataFrame, Columns, str]:
        remarks = observed["se_imputed"].map({True: "Standard error imputed", False: ""})
        keys = ["year", "source", "value"]
        discounted = self.shown.rows("discounted", observed["area"].iloc[0])
        for *survey, weight in discounted[[*keys, "weight"]].to_numpy():
            remarks[(observed[keys] == survey).all(axis=1)] = f"Discounted to weight {weight:.2f}"
        columns: Columns = {
            "se": ("Standard error", self.shown.units.score),
            "source": "Source",
            **({"remark": "Remark"} if remarks.any() else {}),
        }
        text = "A standard error is a survey's typical error from sampling, in percentage points."
        return observed.assign(remark=remarks), columns, text

    def data_sections(self) -> Iterator[Section]:
        sources = self.shown.observations.groupby("source", as_index=False).agg(
            n=("area", "size"), areas=("area", "nunique"), imputed=("se_imputed", "sum")
        )
        columns: Columns = {
            "source": "Source",
            "n": ("Surveys", COUNT),
            "areas": ("Areas", COUNT),
            "imputed": ("Standard error imputed", COUNT),
        }
        yield Section("Sources", table=table_of(sources.sort_values("n", ascending=False), columns))
