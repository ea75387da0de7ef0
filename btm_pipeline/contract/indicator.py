"""The plain facts of an indicator: its names, units, axes, specs and default studies.

Every command reads them before it does anything else, so they hold no numerical code.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Final, Literal, NamedTuple

from btm_pipeline.language import Text

if TYPE_CHECKING:
    import pandas as pd

STACK = "stack"
#: The one spec of a study that has a base: the base's champion, given the study's new values.
UPDATE = "update"
SIMULATED = "simulated"
ANY_SOURCE = "*"
Direction = Literal["rising", "falling"]
RISING: Final = "rising"
FALLING: Final = "falling"


class Family(NamedTuple):
    """A kind of model, such as ``robust``. A spline's specs add degree and knots: ``-d2-k4``."""

    model: str = ""
    """Only for folders written for earlier releases: see ``compat/folders.py``."""
    spline: bool = False
    uncut: bool = False
    """Whether it learns from ``Dataset.uncut``: incomplete periods, and years before a gap."""


@dataclass(frozen=True)
class Plan:
    """What a study fits.

    ``spec`` is the default model and ``specs`` all that are compared. Each is validated at the
    ``cutoffs``, the years after which data are held out. ``horizon`` is the last year projected.
    """

    spec: str
    specs: tuple[str, ...]
    cutoffs: tuple[int | str, ...]
    horizon: int


@dataclass(frozen=True)
class Starter:
    """A study that ``btm init`` writes. ``more`` holds further keys of its table."""

    name: str
    source: str
    plan: Plan
    more: Mapping[str, Any] = field(default_factory=dict)


class Counting(NamedTuple):
    """What a level times its area's weight counts, for the table ``numbers``."""

    unit: str
    """The things counted: ``women``, or ``births``."""
    factor: float = 1
    """The number that a level of 1 gives at a weight of 1."""
    years_ahead: int | None = None
    """For how many years past the data the product holds, if not for all."""
    weight: str = Text("a number of women")
    """What a weight is, in words."""
    women: float = 1
    """Roughly how many women a weight of 1 stands for. If not 1, only editions' weights count."""


class Headline(NamedTuple):
    """A series by which a round is summed up, and the words for it.

    Words that are to be translated are each a ``Text``, whose ``{value}`` is given as ``"{}"``.
    """

    labels: tuple[str, ...]
    """Its label on each further axis."""
    statement: str
    """Completes "In 2025, ...", with ``{}`` for the level."""
    counted: str = ""
    """What its number counts, if that is worth a sentence: ``births a year``."""
    millions: str = ""
    """The same after a number of millions, ``{}``, to which some languages add a preposition."""

    def stated(self, words: str, level: float) -> str:
        """The ``statement`` of a level, given in ``words``. Its whole part chooses any plural.

        >>> Headline((), "coverage is {}").stated("60%", 0.6)
        'coverage is 60%'
        """
        return _filled(self.statement, words, n=int(level))

    def amount(self, number: str, *, is_millions: bool) -> str:
        """A number, in words, followed by what it counts."""
        if is_millions and self.millions:
            return _filled(self.millions, number)
        return Text("{} {}", number, self.counted)


def _filled(words: str, value: str, **more: int) -> Text:
    """A headline's words with a value in place of ``{}``."""
    if isinstance(words, Text):
        values = {**words.values, "value": value, **more}
        return Text.made(words.format(value), words.template, words.plural, (), values)
    return Text(words, value)


@dataclass(frozen=True, kw_only=True)
class Wording:
    """An indicator's names and units, as charts, tables and messages write them.

    Those that are a ``Text`` are translated on the page and in the brief. Others stay as they are.
    """

    name: str
    """The full name, for headings: ``Total fertility rate``."""
    short: str
    """The short name, for axes: ``TFR``."""
    unit: str
    """The unit in which levels are shown: ``children per woman``, or ``%``."""
    change_unit: str
    """The unit in which differences are shown: ``percentage points``."""
    model_unit: str
    """The unit of the transition function and the deviations: ``logits``."""
    table_unit: str
    """What tables hold, as a sentence."""
    example: str
    """Completes "Give the level ..."."""
    factor: int = 1
    """From a table's level to the level shown. With 100, levels carry a percent sign."""
    decimals: int = 2
    sign: int = 1
    """-1 if the transition is a decline, which by convention is drawn upwards."""
    observations: str = Text("observations")
    """What the data's rows are called."""
    counted: str | None = None
    """The heading of a level times its weight, where that is a count."""
    scored: str = "data"
    """What validation needs on both sides of a cutoff."""
    from_zero: bool = True
    """Whether a chart's axis of levels reaches down to 0."""
    weight: str = "women"
    """The name of the column of weights in the table ``aggregates``."""


@dataclass(frozen=True, kw_only=True)
class Indicator:
    """What is measured, and how its studies are set up and validated. Its code is a ``Plugin``."""

    name: str
    wording: Wording
    families: Mapping[str, Family]
    new: Plan
    """The plan that new studies and ``btm_pipeline.fit`` get."""
    omitted: Plan
    """The plan that fills the keys which a btm.toml leaves out. Once released, it never changes."""
    new_keys: Mapping[str, Any] = field(default_factory=dict)
    """Further keys that are written for a new study."""
    paper: Plan | None = None
    benchmark: str | None = None
    """The spec of another method, which the report prefers to compare with."""
    promotion: Mapping[str, Any] = field(default_factory=dict)
    """Its defaults for ``[studies.NAME.promotion]``, where they are not the table's own."""
    starters: Mapping[str, Starter] = field(default_factory=dict)
    """The study that each preset of ``btm init`` writes: ``newest``, ``paper`` or ``offline``."""
    axes: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The axes that results have beyond draw, area and year, each with its labels.

    Observations and tables have a column for each. The report leads with the first labels.
    """
    steps: tuple[int, ...] = (1,)
    """The years that one step of its models may last. The first is the default."""
    ceiling: float = math.inf
    """Levels lie between 0 and this."""
    predicts_unseen: bool = False
    """Whether its models predict areas that have no data. If not, aggregates leave them out."""
    weights: Mapping[str, str] = field(default_factory=dict)
    """The edition of weights that a study gets unasked, by its source or ``ANY_SOURCE``."""
    mixes: bool = False
    """Whether an area's own estimates need weights, to mix the labels of a further axis."""
    unfit_weights: Mapping[str, str] = field(default_factory=dict)
    """Editions of weights that would give wrong aggregates, each with the reason."""
    exports: tuple[str, ...] = ()
    """Tables in other programs' layouts, which its presentation makes."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """What each axis, and each other column that its observations add, means."""
    counting: Counting | None = None
    """What its levels times their weights count, if anything."""
    headlines: tuple[Headline, ...] = ()
    """The series that a round's report and brief lead with, chief first."""
    floor: float = 0
    """The least level that its models project, if they cut their projections off at one."""
    published: Mapping[str, str] = field(default_factory=dict)
    """The edition of published figures that a study is compared with unasked, by its source."""
    same_as: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The indicators whose studies must agree with its own, each with any labels of that series."""
    denominators: Mapping[str, str] = field(default_factory=dict)
    """For each label that is a ratio of two others, the label of its denominator."""
    predictions_revision: int = 1
    """Raise this when held-out predictions change and nothing else does. They are then redone."""
    relative: bool = False
    """Whether levels span orders of magnitude, so that a move is judged by its logarithm."""
    sets_records: bool = False
    """Whether levels are expected to pass the highest that has been seen."""

    def adapted(self, settings: Mapping[str, Any]) -> Indicator:
        """These facts as a study's ``model`` settings change them, such as by a unit of its own."""
        return self

    def move(self, new: Any, old: Any) -> Any:
        """The move from levels to others, as ``promotion.large_move`` measures it."""
        if not self.relative:
            return new - old
        import numpy as np

        return np.log(new / old)

    @property
    def usual_step(self) -> int:
        """The ``step`` of a study that names none. Where there is no choice, 5 stands for that."""
        return self.steps[0] if len(self.steps) > 1 else 5

    def trains_on(self, years: pd.Series, cutoff: int) -> pd.Series:
        """Mark the years that a fit at a cutoff learns from."""
        return years < cutoff

    def scorable(self, held_out: pd.DataFrame) -> pd.DataFrame:
        """The held-out observations that a prediction can be compared with: by default, all."""
        return held_out

    def scored(self, last: pd.DataFrame, training: pd.DataFrame, rolling: bool) -> pd.DataFrame:
        """Choose, from the areas' ``last`` held-out observations, those that the paper scores.

        ``training`` has the fit's observations, and ``rolling`` says whether its cutoff is rolling.
        """
        return last

    def aggregates_caution(self, spec: str) -> str:
        """A sentence that must go with a spec's regional and world totals, or nothing."""
        return ""

    def is_evident(self, largest: float, has_errors: bool) -> bool:
        """Whether a table that names no indicator is of this one, by its ``largest`` value."""
        return False
