"""What an indicator must say for its files to be read and cleaned."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from btm_pipeline.contract import PLUGINS, plugin_of
from btm_pipeline.data.cells.text import key, without_code
from btm_pipeline.language import Text

if TYPE_CHECKING:
    import pandas as pd

    from btm_pipeline.data.cells.parsing import Parser
    from btm_pipeline.data.options import ReadOptions
    from btm_pipeline.data.tables import Dataset, RawTable

#: The observations, each cell's reason to be left out (if any), and notices.
Cleaned: TypeAlias = "tuple[pd.DataFrame, pd.Series, list[str]]"
#: The heading of a column that names groups of women.
MARITAL_HEADING = "marital(status)?|unionstatus"
_ANY_VALUES = Text("the values as they are")


class Names(NamedTuple):
    """Where a table may say which label of a further axis its values have."""

    columns: dict[str, int]
    """The table's column of each role."""
    series: list[str]
    """The columns of the records that name series."""
    titles: list[str]
    """The heading of the values, any titles above the table, and the file's name."""
    is_chosen: bool
    """Whether the user named the column of values, so that no other is read."""


class Objection(NamedTuple):
    """Why data should not be fitted with a study's settings."""

    problem: str
    is_stated: bool = True
    """Whether the study states the setting at fault. If not, and it has results, they stand."""


@dataclass(frozen=True)
class Rules:
    """How one indicator's files are recognised and cleaned. Its plugin's ``rules()`` gives these.

    Set the fields to describe the files, and override the methods to change the cleaning. A pattern
    matches the whole of a text reduced to lower-case letters and digits, as in ``layouts.toml``.

    Attributes:
        headings: Patterns of headings by role: for ``value``, each axis, and any new role.
        series: The pattern of the indicator's names. A file that names another series is refused.
            ``None`` takes any series.
        unlike: Words, anywhere in a name, that show a series to be of something else.
        topic: The pattern of names that show a file to be about this kind of indicator.
        layouts: The layouts that can hold only the indicators that list them here.
        axes: The roles that, with area and year, say what a value is of.
        married: Whether to read married women where a file also has all women.
        positive: Whether a 0 in a wide table can only mark a missing value.
        first_year: Earlier rows are left out, unless the user says otherwise.
        pooled_regions: The UN regions that the models treat as one.
        periods: Whether an area has one value a period, so that cleaning takes a ``step``.
        queries: The files of ``sql/clean`` that are run, whose text enters the data's key.
        values: Further roles that hold values. A file needs only one of them.
        columns: The further columns of the observations, with their pandas types.
        measure: What the statement of a file calls the values.
        women: The one group of women that the values are of, as ``cells/people.py`` names it.
        by_marital: Whether married and unmarried women are kept apart.
        reproductive_ages: Whether values are of ages 15-49, so that narrower ages are left out.
        adding: Whether the rows join a fitted study, and need not make one by themselves.
        of_women: Whether the weights of its aggregates are numbers of women.
    """

    headings: dict[str, list[str]]
    series: str | None = None
    unlike: str | None = None
    topic: str | None = None
    layouts: tuple[str, ...] = ()
    axes: tuple[str, ...] = ()
    married: bool = False
    positive: bool = False
    first_year: int | None = None
    pooled_regions: tuple[str, ...] = ()
    periods: bool = False
    queries: tuple[str, ...] = ()
    values: tuple[str, ...] = ()
    columns: dict[str, str] = field(default_factory=dict)
    measure: str = _ANY_VALUES
    women: str | None = None
    by_marital: bool = False
    reproductive_ages: bool = False
    adding: bool = False
    of_women: bool = True

    def are_one_series(self, names: list[str]) -> bool:
        """Whether several of its names in a file differ only by the labels of a further axis."""
        return False

    def with_axes(self, records: pd.DataFrame, names: Names) -> pd.DataFrame:
        """The ``records`` of text, with any further axes that headings or names give."""
        return records

    def to_screen(self, raw: RawTable) -> RawTable:
        """The table as screening should see it. The parser that ``observe`` gets has all of it."""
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
        """Observations for the specs that take gaps and incomplete periods, if others do not.

        They add ``offset``: the years from a period's middle to the mean date of its values.
        """
        return None

    def described(self, cells: pd.DataFrame, parser: Parser) -> pd.DataFrame:
        """The screened ``cells`` as ``exclusions`` shows them, once ``observe`` has run.

        ``value`` is in the observations' unit. ``marital`` and ``measure`` may say what it is of.
        """
        return cells

    def yearly(self, kept: pd.DataFrame, step: int) -> pd.DataFrame | None:
        """The ``area, year, value`` of single years, if observations are means of several."""
        return None

    def as_known(self, training: pd.DataFrame, options: ReadOptions) -> pd.DataFrame:
        """The ``training`` rows, with all that ``observe`` derives worked out from them alone."""
        return training

    def plausible(self, observations: pd.DataFrame) -> pd.Series:
        """Which observations a model could take."""
        return observations["value"].notna()

    def implied_settings(self, dataset: Dataset) -> dict[str, Any]:
        """The keys of ``model`` that a file settles unless its study does, such as a unit."""
        return {}

    def objection(self, observations: pd.DataFrame, stated: Mapping[str, Any]) -> Objection | None:
        """Why the observations should not be fitted with the ``stated`` keys of ``model``."""
        return None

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
    measure=Text("numbers of women"),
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
