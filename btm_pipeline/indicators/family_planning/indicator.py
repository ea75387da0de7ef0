"""The plain facts of family planning: its names, axes and default studies."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from btm_pipeline.contract import ANY_SOURCE, SIMULATED, Headline, Indicator, Plan, Starter
from btm_pipeline.indicators.family_planning.measures import (
    ALL,
    GROUPS,
    MARRIED,
    MEASURES,
    MODERN,
    OF_DEMAND,
    UNMARRIED,
    UNMET,
)
from btm_pipeline.indicators.proportion.indicator import MCPR
from btm_pipeline.language import Text, advice

if TYPE_CHECKING:
    import pandas as pd


class FamilyPlanning(Indicator):
    """An indicator whose married and unmarried women are validated apart."""

    def scored(self, last: pd.DataFrame, training: pd.DataFrame, rolling: bool) -> pd.DataFrame:
        """As in the paper, an area's women are scored only if the fit has a survey of them."""
        group = ["area", "marital"]
        return last[last.set_index(group).index.isin(training.set_index(group).index)]

    def aggregates_caution(self, spec: str) -> str:
        if not spec.startswith("trend-"):
            return ""
        return Text(
            "This model slows growth alike in every area, so it projects falls where use is high, "
            "even with no sign of one in the surveys. That lowers recent totals."
        ) + advice(" The spec varying-d2-k5 projects few falls, but forecast recent surveys worse.")


#: The export in the layout of FPET's results file.
FPET_RESULTS = "fpet_results"
_HEADLINES = (
    Headline(
        (MARRIED, MODERN),
        Text("{value} of married women use a modern method of contraception", value="{}"),
    ),
    Headline(
        (ALL, MODERN),
        Text("{value} of all women use a modern method of contraception", value="{}"),
        Text("modern users among all women"),
        Text("{value} modern users among all women", value="{}"),
    ),
    Headline(
        (MARRIED, UNMET),
        Text("{value} of married women have an unmet need for family planning", value="{}"),
    ),
    Headline(
        (ALL, UNMET),
        Text("{value} of all women have an unmet need for family planning", value="{}"),
    ),
    Headline(
        (ALL, "satisfied_modern"),
        Text(
            "{value} of all women's demand for family planning is met by modern methods", value="{}"
        ),
    ),
    Headline(
        (UNMARRIED, MODERN),
        Text("{value} of unmarried women use a modern method of contraception", value="{}"),
    ),
)
_PLAN = Plan("trend-d2-k5", ("trend-d2-k5",), ("latest-5",), 2030)
_COMPARED = replace(_PLAN, specs=(_PLAN.spec, "varying-d2-k5"))

FAMILY_PLANNING = FamilyPlanning(
    name="family-planning",
    wording=replace(
        MCPR.wording, name=Text("Family planning"), short=Text("Share"), counted="Number of women"
    ),
    families=MCPR.families,
    new=_PLAN,
    omitted=_PLAN,
    benchmark=MCPR.benchmark,
    starters={
        "newest": Starter("fp", "un2024", _COMPARED, {"weights": "un2024_women"}),
        "offline": Starter("fp_simulated", SIMULATED, _PLAN),
    },
    axes={"marital": (*GROUPS, ALL), "measure": MEASURES},
    columns={
        "marital": "The group of women: married or in a union, unmarried, or all",
        "measure": "What is measured, such as modern use or unmet need",
        "biases": "The ways in which the survey's sample or questions differ from the standard",
        "survey": "A number that the measures of one survey and group share",
        "sample_size": "The effective number of women: by the errors, as given, or assumed",
    },
    predictions_revision=2,
    ceiling=1,
    published={"un2024": "who_sdg371"},
    same_as={"family-planning": (), MCPR.name: (MARRIED, MODERN)},
    denominators=dict.fromkeys(OF_DEMAND, "demand"),
    predicts_unseen=True,
    weights={ANY_SOURCE: "un2024_women", SIMULATED: SIMULATED},
    mixes=True,
    unfit_weights=MCPR.unfit_weights,
    exports=(FPET_RESULTS,),
    counting=MCPR.counting,
    headlines=_HEADLINES,
)
