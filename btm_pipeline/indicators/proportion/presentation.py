"""What the report shows of surveys: their sources, errors and weights."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from btm_pipeline.charts.layout import COUNT, Columns, Section, table_of
from btm_pipeline.charts.marks import INK, Mark, strokes
from btm_pipeline.charts.presentation import Presentation
from btm_pipeline.charts.sources import in_legend_order, source_mark
from btm_pipeline.data.observations.screening import shown_source
from btm_pipeline.language import Text

Z_95 = 1.96
#: The level from which a group's typical transition is drawn.
PATH_START = 0.02


class SurveyPresentation(Presentation):
    """Draws surveys with error bars and by source, and lists their errors and weights."""

    level_caption = Text("A bar is a survey's 95% interval from its sampling error alone.")
    trained_on = "surveys before"
    derived = "Imputed standard errors"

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
        return PATH_START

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
        return observed.assign(remark=remarks), columns, "Standard errors are in percentage points."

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
