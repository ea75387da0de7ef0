"""Narrow a table to one series and one group: by the user's ``where``, or by what is evident."""

import re
from dataclasses import dataclass, field

import pandas as pd

from btm_pipeline.data.cells.columns import map_cells, passing, skip, unskipped
from btm_pipeline.data.cells.people import ages_named
from btm_pipeline.data.cells.text import is_missing, key, listing, number, quoted
from btm_pipeline.data.layout.binding import PLACE, TIME, Binding
from btm_pipeline.data.layout.groups import Divider, is_label, is_narrow
from btm_pipeline.data.layout.headings import Heading, matching, named, not_found
from btm_pipeline.data.layout.layouts import GROUPS, PROJECTED, SPLITS, VARIANT, Split
from btm_pipeline.data.layout.meanings import heading_says
from btm_pipeline.data.layout.series import in_full, other_series, under_another_name
from btm_pipeline.data.options import ReadOptions
from btm_pipeline.data.questions import Choice, Question
from btm_pipeline.data.rules import Rules, rules_of
from btm_pipeline.errors import InputError, did_you_mean
from btm_pipeline.language import Text, advice, joined

#: Roles that only leave rows out. A ``where`` on such a column takes the place of its rule.
_FILTERS = (
    *("area_type", "include_code", "excluded"),
    *("in_union", "population", "geographic_bias", "method_bias", "since_pregnancy"),
    "method_note",
)
#: No more columns of labels than these are held in memory to be compared.
_MOST_LABELS = 100
_MOST_IN_REASON = 3


@dataclass(frozen=True)
class Selection:
    """The columns that decide which rows are read, each by its number in the table.

    Attributes:
        wanted: The values to keep in each column that the user names with ``where``.
        splits: The columns whose headings are known to tell series or groups apart.
        labels: The other columns that may tell rows apart.
        dividing: The columns by which the rows of other groups were skipped.
        naming: The names of the series that is read, in each column that names series.
        settled: The columns that were found to hold places, flags or people.
    """

    file: str
    binding: Binding
    wanted: dict[int, tuple[str, ...]]
    splits: dict[int, Split]
    labels: list[int] = field(default_factory=list)
    dividing: list[int] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    naming: dict[int, list[str]] = field(default_factory=dict)
    settled: list[int] = field(default_factory=list)

    @classmethod
    def plan(cls, file: str, binding: Binding, options: ReadOptions) -> "Selection":
        """Find the columns, and lift from ``binding`` the rules that the user overrides."""
        wanted = {}
        for name, values in options.where.items():
            if not (columns := named(name, enumerate(binding.headings))):
                raise InputError(joined(" ", [file, not_found(name, binding.headings)]))
            wanted[columns[0]] = values
        for role in _FILTERS:
            if binding.columns.get(role) in wanted:
                del binding.columns[role]
        unused = binding.unused()
        splits = {i: s for s in SPLITS for i, h in unused if matching(s.column, [(i, h)])}
        labels = [i for i, heading in unused if i not in splits and _holds_labels(heading)]
        if binding.has("variant"):
            labels.append(binding.columns["variant"])
        return cls(file, binding, wanted, splits, labels[-_MOST_LABELS:])

    @property
    def columns(self) -> list[int]:
        """The columns that choosing needs, beside those that have roles."""
        return list(dict.fromkeys([*self.wanted, *self.splits, *self.labels]))

    @property
    def is_series_chosen(self) -> bool:
        """Whether the user picked the series with ``where``."""
        return bool(self.wanted.keys() & self.naming)

    def divider(self, column: int, rules: Rules) -> Divider:
        """A column, as one that may tell groups of people apart."""
        return Divider(str(column), self._heading(column), self.splits.get(column), rules)

    def choose_series(self, records: pd.DataFrame, indicator: str) -> list[str]:
        """Mark the rows of other series as skipped, and return the names of the one left."""
        for column, values in self.wanted.items():
            present = self._present(records, column)
            kept = [cell for cell in present if any(_same(cell, value) for value in values)]
            for value in values:
                if not any(_same(cell, value) for cell in kept):
                    raise self._no_such_row(column, value, present)
            self._keep(records, column, kept)
        naming = self._naming_columns(records, rules_of(indicator))
        self._choose_series(records, naming, indicator)
        return self._name_series(records, naming)

    def choose_group(self, records: pd.DataFrame, indicator: str) -> list[str]:
        """Mark the rows of other groups of people as skipped, and name the series again."""
        self.settled.extend(self._regions_as_areas(records))
        open_columns = [c for c in self.columns if c not in [*self.wanted, *self.settled]]
        self._choose_group(records, open_columns, rules_of(indicator))
        return self._name_series(records, list(self.naming))

    def _name_series(self, records: pd.DataFrame, columns: list[int]) -> list[str]:
        """Note in ``naming`` the series that these columns still hold, and return their names."""
        self.naming.update({column: self._series(records, column) for column in columns})
        return list(dict.fromkeys(name for names in self.naming.values() for name in names))

    def _naming_columns(self, records: pd.DataFrame, rules: Rules) -> list[int]:
        """The columns that name series, by their headings or their cells. Words before codes."""
        columns = [column for column, split in self.splits.items() if split.prefer is None]
        for column in self.labels:
            if not GROUPS["remark"].fullmatch(key(self._heading(column))):
                names = self._present(records, column)
                if names and all(rules.is_named_by(n) or rules.is_unlike(n) for n in names):
                    columns.append(column)
        return sorted(columns, key=lambda c: " " not in "".join(self._series(records, c)))

    def _choose_series(self, records: pd.DataFrame, naming: list[int], indicator: str) -> None:
        """Keep the indicator's series where just one is evident, and ask if several remain."""
        rules = rules_of(indicator)
        open_columns = [column for column in naming if column not in self.wanted]
        for column in open_columns:
            present = self._series(records, column)
            named = [name for name in present if rules.is_named_by(name)]
            named = [name for name in named if rules.married and "married" in key(name)] or named
            is_one = len(named) == 1 or rules.are_one_series(named)
            if named and is_one and len(present) > len(named):
                self._keep(records, column, named)
        if open_columns != naming:  # The user has chosen.
            return
        for column in naming:
            if len(present := self._series(records, column)) < 2:
                continue
            named = [name for name in present if rules.is_named_by(name)]
            if named == present and rules.are_one_series(named):
                continue
            if named or not rules.series:
                raise self._ask_which(Text("series"), column, named or present)
            insist = []
            for name in present:
                insist += under_another_name(indicator, name, self._where(column, name))
            raise other_series(self.file, present, indicator, insist)

    def _regions_as_areas(self, records: pd.DataFrame) -> list[int]:
        """Where the only groups left are regions, make them the areas. Returns their columns."""
        pattern, kinds = self.binding.layout.regions, GROUPS["region"]
        columns = [c for c in self.splits if pattern and re.fullmatch(pattern, self._key(c))]
        if not columns or "area" not in records:
            return []
        *categories, column = columns
        labels = self._present(records, column)
        stated = [kind for category in categories for kind in self._present(records, category)]
        stated = stated or [x.partition(" : ")[0] for x in labels if " : " in x or "Total" in x]
        if not stated or not all(kinds.fullmatch(key(kind)) for kind in stated):
            return []
        if "country" not in records:
            names = records[str(column)].str.replace(r"^(.* : )?\.*| \(L\d\)$", "", regex=True)
            records["country"] = records["area"]
            records["area"] = names.where(unskipped(records), records["area"])
        return columns

    def _choose_group(self, records: pd.DataFrame, columns: list[int], rules: Rules) -> None:
        """Skip other groups' rows, a column at a time, until no column divides a survey.

        A survey is the rows that agree in every role. It clashes if they differ in value.
        """
        roles = [*PLACE, *TIME, "country", "source", *_FILTERS, *rules.axes, *map(str, self.wanted)]
        roles += ["marital", "women", "method", "survey_name", "ss_type", "pop_type"]
        if self._marks_projections(records):
            roles.append("variant")
        dividers = {column: self.divider(column, rules) for column in columns}
        valued = ~passing(records["value"], is_missing)
        keys = records.filter(list(dict.fromkeys(roles)))
        for role in keys.columns.intersection(["area", "source"]):
            keys[role] = map_cells(keys[role], key)
        surveys = keys.groupby(list(keys), sort=False).ngroup()
        while True:
            rows = records[unskipped(records) & valued]
            survey = surveys[rows.index]
            clashing = rows["value"].groupby(survey).transform("nunique") > 1
            if self.binding.layout.surveys and not clashing.mean() > 0.5:
                # Its columns describe each survey, and two surveys may share their dates.
                clashing[:] = False
                dividers = {c: d for c, d in dividers.items() if d.always_splits}
            if not self._drop_other_groups(records, dividers, rows, survey, clashing):
                break
        if clashing.any() and not rules.periods:
            self.notices.append(
                Text(
                    "Rows {rows} share an area, date and source with another, and are kept as "
                    "separate surveys.",
                    rows=listing(rows.loc[clashing, "row"].unique().tolist()),
                )
            )

    def _drop_other_groups(
        self,
        records: pd.DataFrame,
        dividers: dict[int, Divider],
        rows: pd.DataFrame,
        survey: pd.Series,
        clashing: pd.Series,
    ) -> bool:
        """Narrow the rows by one column, and say whether any column divided them."""
        undecided = []
        for column, divider in dividers.items():
            if (other := divider.unwanted(rows, survey, clashing)) is None:
                continue
            if other.all():
                ages = [ages_named(label) for label in self._present(rows, column)]
                if divider.rules.reproductive_ages and all(x and is_narrow(x) for x in ages):
                    return False  # No choice would give all ages, and each row will be left out.
                undecided.append(column)
                continue
            cells = rows[divider.name]
            kept = sorted(set(cells[~other]) - set(cells[other]) or set(cells[~other]))
            self.dividing.append(column)
            reason = self._reason(column, kept)
            if len(kept) > _MOST_IN_REASON:
                reason = f"{divider.heading} is of a part of the population"
            records.loc[other.index[other], "skipped"] = reason
            return True
        if undecided:
            column = min(undecided, key=lambda c: all(map(str.isdigit, self._series(rows, c))))
            raise self._ask_which(Text("series or groups"), column, self._present(rows, column))
        return False

    def _marks_projections(self, records: pd.DataFrame) -> bool:
        if (column := self.binding.columns.get("variant")) is None:
            return False
        marked = any(VARIANT.fullmatch(key(cell)) for cell in records["variant"].unique())
        return marked or bool(PROJECTED.fullmatch(self._key(column)))

    def _ask_which(self, what: str, column: int, names: list[str]) -> Question:
        choices = self._choices(column, names)
        problem = Text(
            "{file} holds several {what}: {heading} is {names}.",
            file=self.file,
            what=what,
            heading=quoted(self._heading(column)),
            names=in_full(names),
        )
        remedy = advice(f" Choose one, as in {choices[0].flags}.", Text(" Which is to be read?"))
        return Question(problem + remedy, choices, spelt=0)

    def _no_such_row(self, column: int, value: str, present: list[str]) -> Question:
        problem = Text(
            "{file} has no row where {heading} is {value}.{hint} That column holds {names}.",
            file=self.file,
            heading=quoted(self._heading(column)),
            value=quoted(value),
            hint=did_you_mean(value, present),
            names=in_full(present),
        )
        return Question(problem, self._choices(column, present), spelt=0)

    def _choices(self, column: int, names: list[str]) -> list[Choice]:
        return [
            Choice(Text("it is {name}", name=quoted(x)), self._where(column, x)) for x in names if x
        ]

    def _where(self, column: int, name: str) -> dict[str, dict[str, str]]:
        return {"where": {self._heading(column): name}}

    def _heading(self, column: int) -> str:
        return self.binding.headings[column].text

    def _key(self, column: int) -> str:
        return self.binding.headings[column].names[1]

    def _present(self, records: pd.DataFrame, column: int) -> list[str]:
        """A column's distinct cells among the rows that are not skipped."""
        return sorted(records.loc[unskipped(records), str(column)].unique())

    def _series(self, records: pd.DataFrame, column: int) -> list[str]:
        return [cell for cell in self._present(records, column) if not is_missing(cell)]

    def _keep(self, records: pd.DataFrame, column: int, kept: list[str]) -> None:
        skip(records, ~records[str(column)].isin(kept), self._reason(column, kept))

    def _reason(self, column: int, kept: list[str]) -> str:
        return f"{self._heading(column)} is not {listing(kept) if any(kept) else 'blank'}"


def _holds_labels(heading: Heading) -> bool:
    """Whether a column's first cells may name groups, or are the numbers of places."""
    if all(map(is_label, heading.sample)):
        return True
    return heading_says(heading.text, "place") and all(map(str.isdigit, heading.sample))


def _same(cell: str, value: str) -> bool:
    """Whether a user's value means this cell. ``Region`` means ``Region : Coast`` too."""
    if number(value) is not None:
        return number(cell) == number(value)
    forms = (cell, cell.partition(" : ")[0])
    return any(form.casefold().split() == value.casefold().split() for form in forms)
