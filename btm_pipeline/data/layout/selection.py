"""Narrow a table to one series: by the user's ``where``, or by the indicator's own name."""

import re
import shlex
from dataclasses import dataclass

import pandas as pd

from btm_pipeline.data.cells.text import is_missing, key, listing, number, quoted
from btm_pipeline.data.layout.binding import PLACE, TIME, Binding
from btm_pipeline.data.layout.headings import matching, named, not_found
from btm_pipeline.data.layout.layouts import SPLITS, Split
from btm_pipeline.data.options import ReadOptions
from btm_pipeline.data.rules import rules_of
from btm_pipeline.errors import InputError

#: Roles that only leave rows out. A ``where`` on such a column takes the place of its rule.
_FILTERS = (
    *("area_type", "include_code", "excluded"),
    *("in_union", "population", "geographic_bias", "method_bias"),
)


@dataclass(frozen=True)
class Selection:
    """The columns that decide which rows are read."""

    file: str
    binding: Binding
    wanted: dict[int, tuple[str, ...]]
    splits: dict[int, Split]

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
        splits = {
            column: split
            for split in SPLITS
            for item in binding.unused()
            for column in matching(split.column, [item])
        }
        return cls(file, binding, wanted, splits)

    @property
    def columns(self) -> list[int]:
        """The columns that ``apply`` needs, beside those that have roles."""
        return list(self.wanted | self.splits)

    def apply(self, records: pd.DataFrame, indicator: str) -> list[str]:
        """Mark the other rows as skipped, and return the names of the series that is left."""
        for column, values in self.wanted.items():
            present = self._present(records, column)
            kept = [cell for cell in present if any(_same(cell, value) for value in values)]
            for value in values:
                if not any(_same(cell, value) for cell in kept):
                    raise InputError(
                        f"{self.file} has no row where {quoted(self._heading(column))} is "
                        f"{quoted(value)}. That column holds {listing(present, 20)}."
                    )
            self._keep(records, column, kept)
        open_splits = {c: split for c, split in self.splits.items() if c not in self.wanted}
        for column, split in open_splits.items():
            preferred = self._preferred(records, column, split, indicator)
            if len(preferred) == 1 and _divides(split, records):
                self._keep(records, column, preferred)
        chosen_by_user = [split for column, split in self.splits.items() if column in self.wanted]
        for column, split in open_splits.items():
            present = self._series(records, column)
            if len(present) > 1 and _divides(split, records) and split not in chosen_by_user:
                example = shlex.quote(f"{self._heading(column)}={present[0]}"[:200])
                raise InputError(
                    f"{self.file} holds several series: {quoted(self._heading(column))} is "
                    f"{listing(present, 12)}. Choose one, as in --where {example}."
                )
        naming = [column for column, split in self.splits.items() if split.prefer is None]
        return [name for column in naming for name in self._series(records, column)]

    def _heading(self, column: int) -> str:
        return self.binding.headings[column].text

    def _present(self, records: pd.DataFrame, column: int) -> list[str]:
        return sorted(records.loc[records["skipped"] == "", str(column)].unique())

    def _series(self, records: pd.DataFrame, column: int) -> list[str]:
        return [cell for cell in self._present(records, column) if not is_missing(cell)]

    def _preferred(
        self, records: pd.DataFrame, column: int, split: Split, indicator: str
    ) -> list[str]:
        pattern = split.prefer or rules_of(indicator).series
        present = self._series(records, column)
        if pattern is None or len(present) < 2:
            return []
        return [cell for cell in present if re.fullmatch(pattern, key(cell))]

    def _keep(self, records: pd.DataFrame, column: int, kept: list[str]) -> None:
        other = (records["skipped"] == "") & ~records[str(column)].isin(kept)
        records.loc[other, "skipped"] = f"{self._heading(column)} is not {listing(kept)}"


def _divides(split: Split, records: pd.DataFrame) -> bool:
    """Whether a column tells series apart, and does not merely describe each row."""
    if split.prefer is None:
        return True
    survey = records.columns.isin([*PLACE, *TIME, "country", "source", "in_union", "population"])
    return bool(records.loc[records["skipped"] == "", survey].duplicated(keep=False).mean() > 0.5)


def _same(cell: str, value: str) -> bool:
    if number(value) is not None:
        return number(cell) == number(value)
    return cell.casefold().split() == value.casefold().split()
