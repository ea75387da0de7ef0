"""The plain facts of life expectancy and of rates: the presets of one model of a series."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from btm_pipeline.contract import FALLING, Family, Headline, Indicator, Plan, Starter, Wording
from btm_pipeline.language import Text
from btm_pipeline.matching import PERIOD

if TYPE_CHECKING:
    import pandas as pd

BOTH, FEMALE, MALE = SEXES = "both", "female", "male"
#: The tables that bayesPop reads, with the sex of each.
BAYESPOP = {"e0F_trajectories": FEMALE, "e0M_trajectories": MALE}
_OTHER_WEIGHTS = ("un2024_women", "wpp2019_weights", "wpp2022_weights", "wpp2024_weights")


@dataclass(frozen=True, kw_only=True)
class Series(Indicator):
    """An indicator whose data are a publisher's estimates. The year at a cutoff is trained on."""

    on_aggregates: str
    """How far a weighted mean of areas is their joint level."""

    def trains_on(self, years: pd.Series, cutoff: int) -> pd.Series:
        return years <= cutoff

    def scorable(self, held_out: pd.DataFrame) -> pd.DataFrame:
        """All but the means of incomplete periods, as a prediction is of the whole period."""
        return held_out[held_out["single_years"].str.count("=").isin([0, PERIOD])]

    def aggregates_caution(self, spec: str) -> str:
        return self.on_aggregates


class Rate(Series):
    """A positive quantity of any size. Its name, unit and direction are each study's own."""

    def adapted(self, settings: Mapping[str, Any]) -> Indicator:
        name, unit = settings.get("name") or self.wording.name, settings.get("unit")
        wording = replace(
            self.wording,
            name=name,
            unit=unit or self.wording.unit,
            change_unit=unit or self.wording.change_unit,
            table_unit=f"{name}, {unit or self.wording.unit}.",
            decimals=settings.get("decimals", self.wording.decimals),
            sign=-1 if settings.get("direction", FALLING) == FALLING else 1,
        )
        statement = Text("the rate is {value} {unit}", value="{}", unit=unit)
        headlines = (Headline((), statement),) if unit and "{" not in unit else self.headlines
        return replace(self, wording=wording, headlines=headlines, sets_records=wording.sign > 0)


_CUTOFFS = "latest-20", "latest-10"
_PLAN = Plan("spline-d2-k8", ("spline-d2-k8",), _CUTOFFS, 2100)
_RATE_PLAN = Plan("spline-d2-k6", ("spline-d2-k6",), _CUTOFFS, 2050)
_SHARED: dict[str, Any] = {
    "families": {"spline": Family(spline=True)},
    "new_keys": {"scored": "all"},
}
_COLUMNS = {
    "step": "The years in a period of the study: 1 or 5",
    "single_years": "The years behind a five-year mean, each with its value",
}

LIFE_EXPECTANCY = Series(
    name="life-expectancy",
    wording=Wording(
        name=Text("Life expectancy at birth"),
        short=Text("Life expectancy"),
        unit=Text("years"),
        change_unit=Text("years"),
        model_unit="years",
        table_unit="Years.",
        example=Text("in years, such as 75"),
        decimals=1,
        from_zero=False,
        weight="weight",
    ),
    new=_PLAN,
    omitted=_PLAN,
    promotion={"coverage": (0.65, 0.99), "large_move": 1.5},
    starters={"newest": Starter("e0", "wpp2024_e0", _PLAN)},
    axes={"sex": SEXES},
    steps=(5, 1),
    sets_records=True,
    weights={"wpp2024_e0": "wpp2022_population"},
    unfit_weights=dict.fromkeys(_OTHER_WEIGHTS, "counts women; use wpp2022_population"),
    published={"wpp2024_e0": "wpp2024_e0_projections"},
    exports=tuple(BAYESPOP),
    headlines=(
        Headline((BOTH,), Text("life expectancy at birth is {value} years", value="{}")),
        Headline((FEMALE,), Text("women's life expectancy is {value} years", value="{}")),
        Headline((MALE,), Text("men's life expectancy is {value} years", value="{}")),
    ),
    on_aggregates=Text(
        "A group's life expectancy is an approximation: the weighted mean of its areas', and not "
        "the result of a life table of their pooled deaths."
    ),
    columns=_COLUMNS | {"sex": "Whom the value is of: female, male or both"},
    **_SHARED,
)
RATE = Rate(
    name="rate",
    wording=Wording(
        name=Text("Rate"),
        short=Text("Rate"),
        unit=Text("in the file's unit"),
        change_unit=Text("in the file's unit"),
        model_unit="logarithms",
        table_unit="The unit of the study's file.",
        example=Text("in the study's unit, such as 25"),
        decimals=1,
        sign=-1,
        weight="weight",
    ),
    new=_RATE_PLAN,
    omitted=_RATE_PLAN,
    promotion={"coverage": (0.65, 0.99), "large_move": 0.15},
    steps=(1, 5),
    relative=True,
    columns=_COLUMNS,
    unfit_weights=dict.fromkeys(_OTHER_WEIGHTS, "is no rate's denominator; try wpp2024_births"),
    headlines=(Headline((), Text("the rate is {value}", value="{}")),),
    on_aggregates=Text(
        "A group's rate is the weighted mean of its areas'. That is right only if the weights are "
        "what the rate is per, such as live births, and is otherwise an approximation."
    ),
    **_SHARED,
)
