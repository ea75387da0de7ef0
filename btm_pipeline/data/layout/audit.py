"""Go through the columns that have no role, so that none that narrows the rows is passed over.

Places and flags come first, as they decide which rows a total is chosen among. People come last.
"""

import re
from dataclasses import dataclass

import pandas as pd

from btm_pipeline.data.cells.columns import labels_in, skip, unskipped
from btm_pipeline.data.cells.people import heading_words
from btm_pipeline.data.cells.text import key, quoted
from btm_pipeline.data.layout import meanings
from btm_pipeline.data.layout.headings import matching
from btm_pipeline.data.layout.meanings import heading_says, is_flag, is_raised
from btm_pipeline.data.layout.narrowing import People
from btm_pipeline.data.layout.places import HIERARCHY, Places
from btm_pipeline.data.layout.selection import Selection
from btm_pipeline.data.rules import rules_of
from btm_pipeline.data.statement import Fact


@dataclass
class Audit:
    """Judges the columns that have no role, and adds those it accounts for to ``settled``."""

    places: Places
    selection: Selection
    indicator: str

    def places_and_flags(self) -> None:
        """Make parts of the places inside countries, and skip the rows flagged to be left out."""
        places, selection, settled = self.places, self.selection, self.selection.settled
        for role in HIERARCHY:
            if role in places.records and role not in places.options.columns:
                places.judge(role, places.headings[role])
        columns = self._open_columns()
        for i, heading in columns.items():
            if i not in selection.wanted and _skip_flagged(places.records, str(i), heading):
                settled.append(i)
        if selection.binding.layout.published:
            return
        # Names come first, so that the codes beside them are seen to add nothing.
        for i in sorted(set(columns) - set(settled), key=self._is_numbered):
            coded = self._is_numbered(i) and heading_says(columns[i], "place")
            twin = coded and _stem(columns[i]) in self._stems_in_use()
            if twin or places.judge(str(i), columns[i]):
                settled.append(i)

    def people(self, names: list[str]) -> list[Fact]:
        """Whom the rows are of, given the ``names`` of their values. May raise a ``Question``."""
        selection, rules = self.selection, rules_of(self.indicator)
        people = People(self.places, rules, selection.binding.layout, selection.notices)
        columns = self._open_columns()
        self._ages_in_two_columns(people, columns)
        for i in columns:
            divider = selection.divider(i, rules)
            if i not in selection.settled and people.judge(divider, i in selection.wanted):
                selection.settled.append(i)
        chosen = "value" in self.places.options.columns or selection.is_series_chosen
        for name in names:
            people.judge_name(name, "option" if chosen else "file")
        return [*people.statement(), *self.places.facts]

    def _ages_in_two_columns(self, people: People, columns: dict[int, str]) -> None:
        """Judge a pair of columns such as ``age_from`` and ``age_to`` as one range."""
        ages = {i: heading for i, heading in columns.items() if heading_says(heading, "age")}
        first = next((i for i in ages if heading_says(ages[i], "first_age")), None)
        last = next((i for i in ages if heading_says(ages[i], "last_age")), None)
        if first is None or last is None:
            return
        records = self.places.records
        ranges = records[str(first)] + "-" + records[str(last)]
        labels = list(ranges[unskipped(records)].unique())
        people.ages(ranges, labels, "option" if self.selection.wanted.keys() & ages else "file")
        self.selection.settled.extend([first, last])

    def _open_columns(self) -> dict[int, str]:
        """The headings of the columns that no role, series or option has accounted for."""
        selection, binding = self.selection, self.selection.binding
        unused = binding.unused()
        free = {*dict(unused), binding.columns.get("variant")}
        free -= {*selection.naming, *selection.settled}
        for role, heading in self.places.options.columns.items():
            if not heading:  # The user has dropped this role, and with it the column.
                for pattern in binding.layout.patterns(role, self.indicator):
                    free -= set(matching(pattern, unused))
        return {i: binding.headings[i].text for i in selection.columns if i in free}

    def _is_numbered(self, column: int) -> bool:
        return all(map(str.isdigit, labels_in(self.places.records[str(column)])))

    def _stems_in_use(self) -> set[str]:
        binding = self.selection.binding
        columns = [*binding.columns.values(), *self.selection.settled]
        return {_stem(binding.headings[column].text) for column in columns}


def _stem(heading: str) -> str:
    """What a heading is of: ``region``, for both ``Region name`` and ``region_code``."""
    return "".join(x for x in heading_words(heading) if x not in ("name", "code", "id", "no"))


def _skip_flagged(records: pd.DataFrame, name: str, heading: str) -> bool:
    """Skip the rows that a column marks, as ``include`` does with 0. True if it does no more."""
    labels = labels_in(records[name])
    marked = [label for label in labels if meanings.cell_says(label, "left_out")]
    flags = list(filter(is_flag, labels))
    says_used = re.match("used?($|in|for|row)|active", key(heading))
    if flags and (says_used or heading_says(heading, "include")):
        marked += [flag for flag in flags if not is_raised(flag)]
    elif flags and heading_says(heading, "exclude"):
        marked += filter(is_raised, flags)
    elif not marked:
        return False
    for label in marked:
        skip(records, records[name] == label, f"{heading} is {quoted(label)}")
    return all(is_flag(x) or x in marked or meanings.describes_value(x) for x in labels)
