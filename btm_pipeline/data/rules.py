"""What an indicator must say for its files to be read and cleaned."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias

from btm_pipeline.contract import PLUGINS, plugin_of
from btm_pipeline.data.cells.text import key, without_code

if TYPE_CHECKING:
    import pandas as pd

    from btm_pipeline.data.cells.parsing import Parser
    from btm_pipeline.data.options import ReadOptions
    from btm_pipeline.data.tables import RawTable

#: The observations, each cell's reason to be left out (if any), and notices.
Cleaned: TypeAlias = "tuple[pd.DataFrame, pd.Series, list[str]]"
#: Of a column that names groups of women.
MARITAL_HEADING = "marital(status)?|unionstatus"


@dataclass(frozen=True)
class Rules:
    """A folder's ``cleaning.RULES`` has these by indicator. Patterns are as in ``layouts.toml``."""

    headings: dict[str, list[str]]  # by role: ``value``, each axis, and any role of its own
    series: str | None = None  # its names; a file that names another series is refused
    unlike: str | None = None  # words, anywhere in a name, that show it to be of something else
    topic: str | None = None  # words that show a file to be about it
    layouts: tuple[str, ...] = ()  # layouts that hold it and not just anything
    axes: tuple[str, ...] = ()  # roles that, with area and year, say what a value is of
    married: bool = False  # whether married women come before all women
    positive: bool = False  # whether a 0 in a wide table can only mark a missing value
    first_year: int | None = None
    pooled_regions: tuple[str, ...] = ()  # UN regions that its models treat as one
    periods: bool = False  # whether it has one value a period, and so takes a ``step``
    queries: tuple[str, ...] = ()  # the files of ``sql/clean`` that it runs, which enter its keys
    values: tuple[str, ...] = ()  # roles of its own that hold values, of which one will do
    columns: dict[str, str] = field(default_factory=dict)  # that its observations add, with types
    measure: str = "the values as they are"  # what the statement of a file calls it
    women: str | None = None  # the one group of women that it is of, as in ``cells/people.py``
    by_marital: bool = False  # whether it keeps married and unmarried women apart
    reproductive_ages: bool = False  # whether it is of ages 15-49, so that fewer will not do
    adding: bool = False  # whether the rows join a fitted study, and need not make one themselves

    def to_screen(self, raw: RawTable) -> RawTable:
        """The table as the shared rules should see it. ``observe`` is given the whole of it."""
        return raw

    def is_unlike(self, name: str) -> bool:
        """Whether a heading, title or cell plainly names something else."""
        return bool(self.unlike and re.search(self.unlike, key(name)))

    def is_named_by(self, name: str) -> bool:
        """Whether a heading, title or cell names this indicator."""
        named = self.series and re.fullmatch(self.series, key(without_code(name)))
        return bool(named) and not self.is_unlike(name)

    def observe(self, cells: pd.DataFrame, parser: Parser, step: int) -> Cleaned:
        """Make observations of the screened ``cells``: by default, each that has no ``reason``."""
        return cells[cells["reason"].isna()], cells["reason"], []

    def observe_uncut(self, cells: pd.DataFrame, parser: Parser, step: int) -> Cleaned | None:
        """The same for specs that need no unbroken series, where others do. Adds ``offset``."""
        return None

    def yearly(self, kept: pd.DataFrame, step: int) -> pd.DataFrame | None:
        """The ``area, year, value`` of single years, if observations are means of several."""
        return None

    def as_known(self, training: pd.DataFrame, options: ReadOptions) -> pd.DataFrame:
        """The same rows, with all that ``observe`` derived found again from them alone."""
        return training

    def plausible(self, observations: pd.DataFrame) -> pd.Series:
        """Which observations a model could take."""
        return observations["value"].notna()

    def looks_modelled(self, kept: pd.DataFrame, this_year: int) -> str | None:
        """Why rows that are not in the future may still be a model's output."""
        return None


#: Weights are read as an indicator is, but are no study's subject.
_WEIGHTS = Rules(
    {
        "value": [
            "weights?",
            "populationcount|(n|numberof)?(married)?women|mwra|mw1549",
            "population|count",
        ],
        "marital": [MARITAL_HEADING],
    },
    layouts=("fpet2",),
    pooled_regions=("Europe", "Northern America"),
    married=True,
    queries=("weights",),
    measure="numbers of women",
    by_marital=True,
    reproductive_ages=True,
)


def rules_of(indicator: str) -> Rules:
    """The rules of an indicator, or of ``weights``."""
    if indicator == "weights":
        return _WEIGHTS
    return plugin_of(indicator).rules()


def all_rules() -> dict[str, Rules]:
    """The rules of every indicator."""
    return {indicator: rules_of(indicator) for indicator in PLUGINS}
