"""The plain facts of TFR: its names, units and default studies, and how validation splits it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from btm_pipeline.contract import Counting, Headline, Indicator, Starter, Wording
from btm_pipeline.indicators.fertility import specs
from btm_pipeline.language import Text, advice, plural

if TYPE_CHECKING:
    import pandas as pd

TRAJECTORIES, SUMMARY = BAYESTFR = "ascii_trajectories", "projection_summary_user_friendly"
# TFR is scored on 80% intervals, not 95%, and moves in children per woman.
PROMOTION = {"coverage": (0.65, 0.99), "large_move": 0.3}


class Fertility(Indicator):
    """TFR's rules for validation. Unlike a survey, the period at a cutoff is training data."""

    def trains_on(self, years: pd.Series, cutoff: int) -> pd.Series:
        return years <= cutoff

    def scored(self, last: pd.DataFrame, training: pd.DataFrame, rolling: bool) -> pd.DataFrame:
        """The ``last`` observations that are in Phase II, the decline, as in the paper.

        Under a rolling cutoff, an area's phase is taken from its last training row instead.
        """
        judged = training.sort_values("year").groupby("area").tail(1) if rolling else last
        return last[last["area"].isin(judged.loc[judged["phase"] == 2, "area"])]

    def aggregates_caution(self, spec: str) -> str:
        if spec in specs.CORRELATING:
            return ""
        reason = advice(f": only `{specs.CORRELATED}` correlates countries' errors")
        return Text("The intervals of aggregates are too narrow{reason}.", reason=reason)

    def is_evident(self, largest: float, has_errors: bool) -> bool:
        return 1 < largest < 12 and not has_errors


TFR = Fertility(
    name="tfr",
    wording=Wording(
        name=Text("Total fertility rate"),
        short=Text("TFR"),
        unit=Text("children per woman"),
        change_unit=Text("children per woman"),
        model_unit="children",
        table_unit="Children per woman.",
        example=Text("in births per woman, such as 2.1"),
        sign=-1,
        scored="Phase II data",
    ),
    families=specs.FAMILIES,
    new=specs.NEW,
    new_keys={"scored": "all"},
    omitted=specs.OMITTED,
    paper=specs.PAPER,
    benchmark=specs.BENCHMARK,
    promotion=PROMOTION,
    starters={
        "newest": Starter("tfr", "wpp2024", specs.NEW),
        "offline": Starter("tfr", "wpp2022", specs.NEW),
        "paper": Starter(
            "tfr", "wpp2019", specs.PAPER, {"candidates": [specs.PAPER.spec, specs.BENCHMARK]}
        ),
    },
    columns={
        "offset": "How far the middle of an incomplete period's years lies from the period's own",
    },
    steps=(5, 1),
    floor=0.5,
    published={"wpp2024": "wpp2024_projections"},
    same_as={"tfr": ()},
    weights={edition: f"{edition}_weights" for edition in ("wpp2019", "wpp2022", "wpp2024")},
    unfit_weights={"un2024_women": "counts married women only; use wpp2024_weights"},
    exports=BAYESTFR,
    # The UN's weights hold only while the mothers are already born.
    counting=Counting(
        Text("births"), 1000, 20, Text("its births over its TFR, in thousands"), women=32_000
    ),
    headlines=(
        Headline(
            (),
            plural(
                2,
                "fertility is {value} children per woman",
                "fertility is {value} children per woman",
                value="{}",
            ),
            Text("births a year"),
            Text("{value} births a year", value="{}"),
        ),
    ),
)
