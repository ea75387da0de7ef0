"""Narrow a table to one group of people, so that a total is never pooled with its parts.

The sign of a group is a column that varies among the rows of one area, date and source. Its
heading does not matter. Headings and labels that plainly name groups count without that sign.
"""

import re
from dataclasses import dataclass

import pandas as pd

from btm_pipeline.data.cells import people
from btm_pipeline.data.cells.text import is_missing, is_numeric, key, number, without_code
from btm_pipeline.data.layout.layouts import GROUPS, Split
from btm_pipeline.data.rules import Rules

_AGES = re.compile(r"(?:y|ages?d? ?)?(\d\d) ?(?:[-\u2013]+|to|t) ?(\d\d)(?: years)?", re.I)
#: An age range at least this wide stands for all women of reproductive age.
_BROAD = 25
#: Whole numbers that are codes of groups, such as quintiles, are no more than these.
_MOST_CODES = 12
#: How evidently a label is the one to read, best first.
_SERIES, _USUAL_GROUP, _STANDARD_AGES, _TOTAL, _BROAD_AGES = range(5)


def is_label(cell: str) -> bool:
    """Whether a cell could name a group, and is not a measurement."""
    if (value := number(cell)) is None:
        return not is_numeric(cell) or bool(_AGES.fullmatch(cell))
    return value.is_integer() and 0 <= value < 100


def is_subgroup(label: str) -> bool:
    """Whether a label plainly names part of a population."""
    return bool(GROUPS["part"].fullmatch(key(without_code(label))))


@dataclass(frozen=True)
class Divider:
    """A column that may tell groups of people apart, such as urban from rural.

    ``name`` is the column's in the records. ``split`` is set if its heading is a known one.
    """

    name: str
    heading: str
    split: Split | None
    rules: Rules

    @property
    def always_splits(self) -> bool:
        """Whether the heading alone shows that the column holds groups."""
        return self.split is not None and self.split.always

    def unwanted(
        self, rows: pd.DataFrame, survey: pd.Series, clashing: pd.Series
    ) -> pd.Series | None:
        """The rows of other groups than the evident one: all, if none is evident.

        ``survey`` numbers the rows by area, date and source, and ``clashing`` marks those of a
        survey that has several values. ``None`` means that this column does not divide the rows.
        """
        cells = rows[self.name]
        labels = list(cells.unique())
        if len(labels) < 2 or not self._holds_labels(labels):
            return None
        parts = [label for label in labels if is_subgroup(label)]
        if GROUPS["remark"].fullmatch(key(self.heading)) and not (parts or self.split):
            return None
        area = [rows[role] for role in ("area", "code") if role in rows]
        varies = not area or bool((cells.groupby(area).nunique() > 1).any())
        usual = any(self._rank(label, False) == _USUAL_GROUP for label in labels)
        named = self.always_splits or (usual and varies)
        ranks = cells.map({label: self._rank(label, named or bool(parts)) for label in labels})
        ranks = ranks.astype("float64")
        if ranks.min() <= _USUAL_GROUP:
            ranks = ranks.where(ranks == ranks.min())
        divided = clashing & (cells.groupby(survey).transform("nunique") > 1)
        worse = ranks.isna() | (ranks > ranks.groupby(survey).transform("min"))
        if self.split and self.split.ages and ranks.notna().any():
            parts += [label for label in labels if 0 < _width(label) < _BROAD]
            if divided.mean() <= 0.5:  # the ages mostly describe each survey
                other = (divided & worse) | cells.isin(parts)
                return other if other.any() else None
        if divided.any():
            return worse if worse.any() else ~worse
        other = ranks.isna() & (named or cells.isin(parts))
        if not other.any():
            return None
        if (ranks.notna() & (~cells.map(is_missing) | varies)).any():
            return other
        return pd.Series(True, index=rows.index) if varies else None

    def is_part(self, label: str) -> bool:
        """Whether a label that every row has shows the file to be of a part of the population."""
        if is_subgroup(label):
            return True
        named = self.always_splits and number(label) is None
        women = GROUPS["women"].fullmatch(key(without_code(label)))
        return named and not women and self._rank(label, blank_is_total=True) is None

    def _holds_labels(self, labels: list[str]) -> bool:
        """Whether the cells can be names or codes of groups, and are not measurements."""
        if self.split and self.split.ages:
            return True
        codes = [label for label in labels if is_numeric(label) and not _AGES.fullmatch(label)]
        return len(codes) <= _MOST_CODES and all(map(is_label, codes))

    def _rank(self, label: str, blank_is_total: bool) -> int | None:
        """How evidently a label is the one to read, lowest first; ``None`` if it is not at all."""
        plain = key(without_code(label))
        if is_missing(label):
            return _TOTAL if blank_is_total else None
        if self.rules.is_named_by(label):
            return _SERIES
        if self.rules.married and people.women_named(label) == people.MARRIED:
            return _USUAL_GROUP
        if GROUPS["standard_ages"].fullmatch(plain):
            return _STANDARD_AGES
        usual = self.split and re.fullmatch(self.split.prefer or "", plain)
        if usual or label == "_T" or GROUPS["total"].fullmatch(plain):
            return _TOTAL
        return _BROAD_AGES if _width(label) >= _BROAD else None


def residence_within(heading: str) -> str | None:
    """The word ``urban`` or ``rural`` in a heading that has just one of them."""
    found = [word for word in people.heading_words(heading) if GROUPS["residence"].fullmatch(word)]
    return found[0] if len(found) == 1 else None


def names_subgroup(heading: str) -> bool:
    """Whether the heading of some values narrows them to a residence or to a few ages."""
    ages = people.ages_named(people.ages_within(heading) or "")
    return bool(residence_within(heading) or (ages and is_narrow(ages)))


def is_narrow(ages: tuple[int, int]) -> bool:
    """Whether a first and last age leave out too many women to stand for those aged 15-49."""
    return ages[1] - ages[0] < _BROAD


def _width(label: str) -> int:
    """The years between the ends of a range of ages; 0 for any other label."""
    ages = _AGES.fullmatch(without_code(label))
    return int(ages[2]) - int(ages[1]) if ages else 0
