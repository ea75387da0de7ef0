"""Narrow a table to one series and one group: by the user's ``where``, or by what is evident."""

import re
from dataclasses import dataclass, field

import pandas as pd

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

#: Roles that only leave rows out. A ``where`` on such a column takes the place of its rule.
_FILTERS = (
    *("area_type", "include_code", "excluded"),
    *("in_union", "population", "geographic_bias", "method_bias", "since_pregnancy"),
)
#: No more columns of labels than these are held in memory to be compared.
_MOST_LABELS = 100
_MOST_IN_REASON = 3


@dataclass(frozen=True)
class Selection:
    """The columns that decide which rows are read."""

    file: str
    binding: Binding
    wanted: dict[int, tuple[str, ...]]
    splits: dict[int, Split]
    labels: list[int] = field(default_factory=list)  # other columns that may tell rows apart
    dividing: list[int] = field(default_factory=list)  # those of them that did
    notices: list[str] = field(default_factory=list)
    naming: dict[int, list[str]] = field(default_factory=dict)  # the series' names, by column
    settled: list[int] = field(default_factory=list)  # found to hold places or flags

    @classmethod
    def plan(cls, file: str, binding: Binding, options: ReadOptions) -> "Selection":
        """Find the columns, and lift from ``binding`` the rules that the user overrides."""
        wanted = {}
        for name, values in options.where.items():
            found = named(name, enumerate(binding.headings))
            if not found:
                raise InputError(f"{file} {not_found(name, binding.headings)}")
            wanted[found[0]] = values
        for role in _FILTERS:
            if binding.columns.get(role) in wanted:
                del binding.columns[role]
        unused = binding.unused()
        splits = {
            column: split
            for split in SPLITS
            for item in unused
            for column in matching(split.column, [item])
        }
        labels = [
            i
            for i, h in unused
            if i not in splits and (all(map(is_label, h.sample)) or _holds_codes_of_places(h))
        ]
        labels += [column for role, column in binding.columns.items() if role == "variant"]
        return cls(file, binding, wanted, splits, labels[-_MOST_LABELS:])

    @property
    def columns(self) -> list[int]:
        """The columns that choosing needs, beside those that have roles."""
        return list(dict.fromkeys([*self.wanted, *self.splits, *self.labels]))

    def choose_series(self, records: pd.DataFrame, indicator: str) -> list[str]:
        """Mark the rows of other series as skipped, and return the names of the one left."""
        for column, values in self.wanted.items():
            present = self._present(records, column)
            kept = [cell for cell in present if any(_same(cell, value) for value in values)]
            for value in values:
                if not any(_same(cell, value) for cell in kept):
                    raise InputError(
                        f"{self.file} has no row where {quoted(self._heading(column))} is "
                        f"{quoted(value)}.{did_you_mean(value, present)} "
                        f"That column holds {in_full(present)}."
                    )
            self._keep(records, column, kept)
        rules = rules_of(indicator)
        naming = self._naming_columns(records, rules)
        self._choose_series(records, naming, indicator)
        self.naming.update({column: self._series(records, column) for column in naming})
        return self._names()

    def choose_group(self, records: pd.DataFrame, indicator: str) -> list[str]:
        """Mark the rows of other groups of people as skipped, and name the series again."""
        self.settled.extend(self._regions_as_areas(records))
        open_columns = [c for c in self.columns if c not in [*self.wanted, *self.settled]]
        self._choose_group(records, open_columns, rules_of(indicator))
        self.naming.update({column: self._series(records, column) for column in self.naming})
        return self._names()

    def _names(self) -> list[str]:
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
        rules = rules_of(indicator)
        open_columns = [column for column in naming if column not in self.wanted]
        for column in open_columns:
            present = self._series(records, column)
            own = [name for name in present if rules.is_named_by(name)]
            own = [name for name in own if rules.married and "married" in key(name)] or own
            if len(own) == 1 and len(present) > 1:
                self._keep(records, column, own)
        for column in open_columns if open_columns == naming else []:
            if len(present := self._series(records, column)) < 2:
                continue
            if rules.series and not any(map(rules.is_named_by, present)):
                insist = [
                    choice
                    for name in present
                    for choice in under_another_name(indicator, name, self._where(column, name))
                ]
                raise other_series(self.file, present, indicator, insist)
            own = [name for name in present if rules.is_named_by(name)]
            raise self._choices("series", column, own or present)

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
            records["area"] = names.where(records["skipped"] == "", records["area"])
        return columns

    def _choose_group(self, records: pd.DataFrame, columns: list[int], rules: Rules) -> None:
        same = [*PLACE, *TIME, "country", "source", *_FILTERS, *rules.axes, *map(str, self.wanted)]
        same += ["marital", "women", "method", "survey_name", "ss_type", "pop_type"]
        if self._marks_projections(records):
            same.append("variant")
        dividers = {
            column: Divider(str(column), self._heading(column), self.splits.get(column), rules)
            for column in columns
        }
        blank = [cell for cell in records["value"].unique() if is_missing(cell)]
        given = records.filter(list(dict.fromkeys(same)))
        for role in given.columns.intersection(["area", "source"]):
            given[role] = given[role].map({cell: key(cell) for cell in given[role].unique()})
        surveys = given.groupby(list(given), sort=False).ngroup()
        while True:
            rows = records[(records["skipped"] == "") & ~records["value"].isin(blank)]
            survey = surveys[rows.index]
            clashing = rows["value"].groupby(survey).transform("nunique") > 1
            if self.binding.layout.surveys and not clashing.mean() > 0.5:
                # Its columns describe each survey, and two surveys may share their dates.
                clashing[:] = False
                dividers = {c: d for c, d in dividers.items() if d.split and d.split.always}
            if not self._drop_other_groups(records, dividers, rows, survey, clashing):
                break
        if clashing.any() and not rules.periods:
            self.notices.append(
                f"Rows {listing(rows.loc[clashing, 'row'].unique().tolist())} share an area, date "
                "and source with another, and are kept as separate surveys."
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
            raise self._choices("series or groups", column, self._present(rows, column))
        return False

    def _marks_projections(self, records: pd.DataFrame) -> bool:
        if (column := self.binding.columns.get("variant")) is None:
            return False
        marked = any(VARIANT.fullmatch(key(cell)) for cell in records["variant"].unique())
        return marked or bool(PROJECTED.fullmatch(self._key(column)))

    def _choices(self, what: str, column: int, names: list[str]) -> Question:
        heading = self._heading(column)
        choices = [
            Choice(f"it is {quoted(name)}", self._where(column, name)) for name in names if name
        ]
        return Question(
            f"{self.file} holds several {what}: {quoted(heading)} is {in_full(names)}. "
            f"Choose one, as in {choices[0].flags}.",
            choices,
            spelt=0,
        )

    def _where(self, column: int, name: str) -> dict[str, dict[str, str]]:
        return {"where": {self._heading(column): name}}

    def _heading(self, column: int) -> str:
        return self.binding.headings[column].text

    def _key(self, column: int) -> str:
        return self.binding.headings[column].names[1]

    def _present(self, records: pd.DataFrame, column: int) -> list[str]:
        return sorted(records.loc[records["skipped"] == "", str(column)].unique())

    def _series(self, records: pd.DataFrame, column: int) -> list[str]:
        return [cell for cell in self._present(records, column) if not is_missing(cell)]

    def _keep(self, records: pd.DataFrame, column: int, kept: list[str]) -> None:
        other = (records["skipped"] == "") & ~records[str(column)].isin(kept)
        records.loc[other, "skipped"] = self._reason(column, kept)

    def _reason(self, column: int, kept: list[str]) -> str:
        return f"{self._heading(column)} is not {listing(kept) if any(kept) else 'blank'}"


def _holds_codes_of_places(heading: Heading) -> bool:
    return heading_says(heading.text, "place") and all(map(str.isdigit, heading.sample))


def _same(cell: str, value: str) -> bool:
    """Whether a user's value means this cell. ``Region`` means ``Region : Coast`` too."""
    if number(value) is not None:
        return number(cell) == number(value)
    forms = (cell, cell.partition(" : ")[0])
    return any(form.casefold().split() == value.casefold().split() for form in forms)
