"""Go through the columns that have no role, so that none that narrows the rows is passed over.

Places and flags come first, as they decide which rows a total is chosen among. People come last.
"""

from dataclasses import dataclass

import pandas as pd

from btm_pipeline.data.cells.people import heading_words
from btm_pipeline.data.cells.text import is_missing
from btm_pipeline.data.layout.flags import leave_out_flagged
from btm_pipeline.data.layout.groups import Divider
from btm_pipeline.data.layout.headings import matching
from btm_pipeline.data.layout.meanings import heading_says
from btm_pipeline.data.layout.narrowing import People
from btm_pipeline.data.layout.places import Places
from btm_pipeline.data.layout.selection import Selection
from btm_pipeline.data.rules import rules_of
from btm_pipeline.data.statement import Fact


@dataclass
class Audit:
    """Judges a table's columns, and notes them in ``selection.settled``.

    The places and flags of a ``pinned`` edition are known, and are not judged.
    """

    places: Places
    selection: Selection
    indicator: str
    pinned: bool = False

    def places_and_flags(self) -> None:
        """Make parts of the places inside countries, and skip the rows flagged to be left out."""
        places, selection = self.places, self.selection
        if self.pinned:
            return
        for role in ("subregion", "region"):
            if role in places.records and role not in places.options.columns:
                places.take(role, places.headings[role])
        columns = self._open_columns()
        for column, heading in columns.items():
            if column not in selection.wanted and leave_out_flagged(
                places.records, str(column), heading
            ):
                selection.settled.append(column)
        if selection.binding.layout.published:
            return
        # Names come first, so that the codes beside them are seen to add nothing.
        for column in sorted(set(columns) - set(selection.settled), key=self._is_numbered):
            coded = self._is_numbered(column) and heading_says(columns[column], "place")
            twin = coded and self._stem(columns[column]) in self._stems_in_use()
            if twin or places.take(str(column), columns[column]):
                selection.settled.append(column)

    def people(self, names: list[str]) -> list[Fact]:
        """Whom the rows are of, given the ``names`` of their values. It may ask."""
        selection, rules = self.selection, rules_of(self.indicator)
        found = People(self.places, rules, selection.binding.layout)
        columns = self._open_columns()
        self._ages_in_two_columns(found, columns)
        for column, heading in columns.items():
            divider = Divider(str(column), heading, selection.splits.get(column), rules)
            if column not in selection.settled and found.take(divider, column in selection.wanted):
                selection.settled.append(column)
        chosen = (
            "value" in self.places.options.columns or selection.wanted.keys() & selection.naming
        )
        for name in names:
            found.take_name(name, bool(chosen))
        selection.notices.extend(found.notices)
        return [*found.statement(), *self.places.facts]

    def _ages_in_two_columns(self, found: People, columns: dict[int, str]) -> None:
        ages = {i: heading for i, heading in columns.items() if heading_says(heading, "age")}
        ends = [
            next((i for i, heading in ages.items() if heading_says(heading, end)), None)
            for end in ("first_age", "last_age")
        ]
        if ends[0] is None or ends[1] is None:
            return
        records = self.places.records
        ranges: pd.Series = records[str(ends[0])] + "-" + records[str(ends[1])]
        chosen = not self.selection.wanted.keys().isdisjoint(ages)
        labels = list(ranges[records["skipped"] == ""].unique())
        found.ages(ranges, labels, "option" if chosen else "file")
        self.selection.settled.extend([ends[0], ends[1]])

    def _open_columns(self) -> dict[int, str]:
        """The headings of the columns that no role, series or option has accounted for."""
        selection, binding = self.selection, self.selection.binding
        unused = binding.unused()
        ignored = [
            column
            for role, heading in self.places.options.columns.items()
            for pattern in binding.layout.patterns(role, self.indicator)
            for column in matching(pattern, unused)
            if not heading
        ]
        variant = binding.columns.get("variant")
        free = [*(i for i, _ in unused), *([] if variant is None else [variant])]
        closed = {*ignored, *selection.naming, *selection.settled}
        return {
            i: binding.headings[i].text for i in selection.columns if i in free and i not in closed
        }

    def _is_numbered(self, column: int) -> bool:
        cells = self.places.records[str(column)].unique()
        return all(cell.isdigit() or is_missing(cell) for cell in cells)

    def _stems_in_use(self) -> set[str]:
        binding = self.selection.binding
        columns = [*binding.columns.values(), *self.selection.settled]
        return {self._stem(binding.headings[column].text) for column in columns}

    @staticmethod
    def _stem(heading: str) -> str:
        """``region``, of both ``Region name`` and ``region_code``."""
        return "".join(x for x in heading_words(heading) if x not in ("name", "code", "id", "no"))
