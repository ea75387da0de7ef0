"""A proportion that rises or falls, and is measured by surveys. mCPR is a preset of it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from btm_pipeline.contract import (
    FALLING,
    SIMULATED,
    STACK,
    Counting,
    Family,
    Headline,
    Indicator,
    Plan,
    Starter,
    Wording,
)
from btm_pipeline.language import Text


@dataclass(frozen=True, kw_only=True)
class Proportion(Indicator):
    """An indicator between 0 and 1. Three fields are defaults for ``ProportionSettings``."""

    asymptote: tuple[float, float] = (0.5, 1.0)
    reference_year: int | None = None
    first_year: int | None = None
    evident: bool = False
    """Whether values within 0 to 1 that are given with no indicator are taken for this one's."""

    def is_evident(self, largest: float, has_errors: bool) -> bool:
        return self.evident and largest <= 1

    def adapted(self, settings: Mapping[str, Any]) -> Indicator:
        facts = self
        if settings.get("direction") == FALLING:  # What falls is no coverage.
            words = {"name": Text("Prevalence"), "short": Text("Prevalence"), "counted": "Affected"}
            wording = replace(self.wording, sign=-1, **words)  # type: ignore[arg-type]
            facts = replace(self, wording=wording, headlines=(_PREVALENCE,))
        return replace(
            facts, wording=replace(facts.wording, name=settings.get("name") or facts.wording.name)
        )


_PREVALENCE = Headline(
    (),
    Text("prevalence is {value}", value="{}"),
    Text("people affected"),
    Text("{value} people affected", value="{}"),
)
_PLAIN = Plan("spline-d2-k5", ("spline-d2-k5",), ("latest-5",), 2030)
_STACKED = Plan(_PLAIN.spec, (_PLAIN.spec, "robust-d2-k5", STACK), ("latest-10", "latest-5"), 2030)
_SPLINES = (f"spline-d{degree}-k{knots}" for degree in (2, 3) for knots in (5, 7))
_PAPER = Plan(_PLAIN.spec, (*_SPLINES, "logistic"), (2010, 2015), 2030)

PROPORTION = Proportion(
    name="proportion",
    wording=Wording(
        name=Text("Coverage"),
        short=Text("Coverage"),
        unit="%",
        change_unit=Text("percentage points"),
        model_unit="logits",
        table_unit="Proportions, from 0 to 1.",
        example=Text("as a proportion, such as 0.6"),
        factor=100,
        decimals=1,
        observations=Text("surveys"),
        counted="Covered",
    ),
    families={
        "logistic": Family(),
        "spline": Family(spline=True),
        "robust": Family(spline=True),
    },
    new=_PLAIN,
    omitted=_PLAIN,
    benchmark="logistic",
    ceiling=1,
    predicts_unseen=True,
    unfit_weights={
        f"wpp{year}_weights": "is for TFR; use un2024_women" for year in (2019, 2022, 2024)
    },
    counting=Counting(Text("people")),
    headlines=(
        Headline(
            (),
            Text("coverage is {value}", value="{}"),
            Text("people covered"),
            Text("{value} people covered", value="{}"),
        ),
    ),
)
MCPR = replace(
    PROPORTION,
    name="mcpr",
    same_as={"mcpr": ()},
    wording=replace(
        PROPORTION.wording,
        name=Text("Modern contraceptive prevalence"),
        short=Text("mCPR"),
        counted="Users",
    ),
    families={**PROPORTION.families, "trend": Family(spline=True), "varying": Family(spline=True)},
    new=_STACKED,
    omitted=_STACKED,
    paper=_PAPER,
    starters={
        "newest": Starter("mcpr", "un2024", _STACKED, {"weights": "un2024_women"}),
        "offline": Starter("mcpr_simulated", SIMULATED, _STACKED),
        "paper": Starter("mcpr", "un2021", _PAPER, {"candidates": [_PAPER.spec, "logistic"]}),
    },
    asymptote=(0.5, 0.95),
    reference_year=1990,
    first_year=1970,
    evident=True,
    counting=Counting(Text("women")),
    headlines=(
        # It names no group of women, since a study of one's own data may be of all women.
        Headline(
            (),
            Text("the share using modern contraception is {value}", value="{}"),
            Text("users of modern methods"),
            Text("{value} users of modern methods", value="{}"),
        ),
    ),
)
