"""Account for every column that could narrow the people: place it, or ask.

By now the rows are of one series, and totals have been chosen over their parts. What is left is a
column with one label throughout, or one that differs only from area to area or year to year.
"""

from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from btm_pipeline.data.areas import gazetteer
from btm_pipeline.data.cells import people
from btm_pipeline.data.cells.columns import labels_in, passing, skip, unskipped
from btm_pipeline.data.cells.text import at_row, is_missing, key, listing, number, quoted
from btm_pipeline.data.groups import women
from btm_pipeline.data.layout import meanings
from btm_pipeline.data.layout.groups import Divider, is_narrow, residence_within
from btm_pipeline.data.layout.layouts import GROUPS, VARIANT, Layout
from btm_pipeline.data.layout.marital import is_union_flag
from btm_pipeline.data.layout.meanings import heading_says, is_flag, is_sentence, is_whole
from btm_pipeline.data.layout.places import Places, as_note
from btm_pipeline.data.questions import Choice, Question
from btm_pipeline.data.rules import Rules
from btm_pipeline.data.statement import EVERYONE, USUAL, Basis, Fact
from btm_pipeline.language import Text, plural

#: The UN's survey databases keep a survey that covers these ages, however few others it does.
_PEAK_AGES = (25, 34)
#: So many areas, each with a label of its own, have a second name and not a part each.
_MANY_AREAS = 20
#: Labels that name a kind of group, as DHS's do, and not a group.
_KINDS = ("residence", "education", "wealthquintile", "region")


@dataclass
class People:
    """Finds whom the records are of, and adds to ``facts`` and ``notices``.

    A subgroup's label goes into the records' column ``part``. A ``basis`` of ``option`` means that
    the user chose these rows, so they are kept whomever they are of.
    """

    places: Places
    rules: Rules
    layout: Layout
    notices: list[str]
    facts: list[Fact] = field(default_factory=list)
    _women_stated: bool = False
    _ages_stated: bool = False

    @property
    def records(self) -> pd.DataFrame:
        """The records, which are changed in place."""
        return self.places.records

    @cached_property
    def _valued(self) -> pd.Series:
        return ~passing(self.records["value"], is_missing)

    def judge(self, column: Divider, chosen: bool) -> bool:
        """Act on a column, and say whether it is of people. ``chosen``: ``--where`` names it."""
        cells = self.records[column.name]
        live = cells[unskipped(self.records) & self._valued]
        labels = labels_in(live)
        if not labels or self._names_areas(live, labels):
            return False
        basis: Basis = "option" if chosen else "file"
        groups = [people.women_named(label) for label in labels if not is_whole(label)]
        if chosen and self.rules.women and is_union_flag(column.heading, labels):
            for group in dict.fromkeys(filter(None, map(meanings.union_status, labels))):
                self._state_women(group, basis)
        elif self._are_ages(column.heading, labels):
            self.ages(cells, labels, basis)
        elif (groups and all(groups)) or people.ALL_WOMEN in map(people.women_named, labels):
            self._women(column, labels, basis)
        elif parts := [label for label in labels if self._is_subgroup(column, label)]:
            if not self._describes_areas(live, labels, own_only=True):
                self.subgroups(cells, parts, basis, column.heading)
        else:
            self._ask_unless_harmless(column, live, labels, chosen)
            return False
        return True

    def judge_name(self, name: str, basis: Basis) -> None:
        """Judge the heading of the values or the name of their series, as in ``mCPR (rural)``."""
        if not self.rules.reproductive_ages:
            return
        if ages := people.ages_within(name):
            self.ages(pd.Series(ages, self.records.index), [ages], basis)
        if word := residence_within(name):
            self.subgroups(pd.Series(word, self.records.index), [word], basis)
        if self.rules.women and (group := people.women_within(name)):
            self._state_women(group, basis)

    def ages(self, cells: pd.Series, labels: list[str], basis: Basis) -> None:
        """Leave out the rows of only a few of the reproductive ages, unless the user chose them."""
        self._ages_stated = True
        narrow = [x for x in labels if self.rules.reproductive_ages and self._is_narrow(x)]
        if basis != "option":
            for label in narrow:
                skip(self.records, cells == label, f"of ages {label}, and not of 15-49")
            labels, narrow = [label for label in labels if label not in narrow], []
        if labels := [label for label in labels if people.ages_named(label) or label in narrow]:
            common = cells[cells.isin(labels)].value_counts().index
            text = Text("ages {ages}", ages=common[0])
            if len(common) > 1:
                text += plural(len(common) - 1, " and {n} other range", " and {n} other ranges")
            value = f"ages {narrow[0]}" if narrow else ""
            self.facts.append(Fact("who", text, basis, value))

    def subgroups(
        self, cells: pd.Series, labels: list[str], basis: Basis, heading: str = ""
    ) -> None:
        """Make each subgroup a part of its area, unless the user chose one as the whole subject."""
        names = {x: x if number(x) is None and not is_flag(x) else f"{heading} {x}" for x in labels}
        text = Text("only {groups}", groups=listing(names.values(), 4))
        if basis == "option" and len(labels) == 1:
            self.facts.append(Fact("who", text, basis, names[labels[0]]))
            return
        self.facts.append(Fact("who", text, basis))
        earlier, part = self.records.get("part", ""), cells.map(names).fillna("")
        self.records["part"] = (earlier + ", " + part).str.strip(", ")
        if heading and (cells[unskipped(self.records)] == labels[0]).all():
            self.notices.append(
                Text(
                    "Every row has {heading} = {label}, so each area is named as that part of it.",
                    heading=quoted(heading),
                    label=quoted(labels[0]),
                )
            )

    def statement(self) -> list[Fact]:
        """The facts found, with what is assumed where the file says nothing."""
        facts = list(self.facts)
        unusual = any(fact.value not in ("", USUAL) for fact in facts)
        if self.rules.women and not self._women_stated and not unusual:
            usual = women(self.rules.women)
            stated = "in_union" in self.records or "population" in self.records
            facts.insert(0, Fact("who", usual, "file", USUAL) if stated else _assumed(usual))
        if self.rules.reproductive_ages and not self._ages_stated:
            facts.append(_assumed(Text("ages 15-49")))
        return facts or [EVERYONE]

    def _are_ages(self, heading: str, labels: list[str]) -> bool:
        """Whether a column holds the women's ages, and not a statistic such as a median age."""
        ranges = [ages for label in labels if (ages := people.ages_named(label))]
        if heading_says(heading, "age") and not heading_says(heading, "describing"):
            single = [label for label in labels if label.isdigit() and 10 <= int(label) < 60]
            about_women = not {"mean", "median", "at"} & set(people.heading_words(heading))
            return bool(ranges or single) and about_women
        others = [x for x in labels if not people.ages_named(x) and not is_whole(x)]
        return bool(ranges) and not others and all(people.looks_like_ages(*x) for x in ranges)

    def _is_narrow(self, label: str) -> bool:
        ages = people.ages_named(label)
        if ages is None:
            return label.isdigit()
        covers_peak = ages[0] <= _PEAK_AGES[0] and ages[1] >= _PEAK_AGES[1]
        if self.layout.surveys:
            return not covers_peak or ages == _PEAK_AGES
        return is_narrow(ages)

    def _women(self, column: Divider, labels: list[str], basis: Basis) -> None:
        """Act on a column of groups of women: skip the other groups, or make parts of them."""
        cells = self.records[column.name]
        groups = {label: group for label in labels if (group := people.women_named(label))}
        if self.rules.by_marital:
            self._beside_marital(column, groups, basis)
            return
        usual = {self.rules.women} if self.rules.women else {people.MARRIED, people.ALL_WOMEN}
        others = [label for label, group in groups.items() if group not in usual]
        if others and not self.rules.women:
            self.subgroups(cells, others, basis, column.heading)
            return
        if basis != "option":
            for label in others:
                reason = f"of {groups.pop(label)} women, and not of {self.rules.women} women"
                skip(self.records, cells == label, reason)
        for group in dict.fromkeys(groups.values()):
            self._state_women(group, basis)

    def _beside_marital(self, column: Divider, groups: dict[str, str], basis: Basis) -> None:
        """Make a column of groups the ``marital`` one, or skip rows where the two disagree."""
        cells = self.records[column.name]
        role = next((role for role in ("marital", "in_union") if role in self.records), None)
        if role is None:
            self.records["marital"] = cells
        elif basis != "option":
            named = self.records[role].map(meanings.union_status)
            for label, group in groups.items():
                reason = f"{column.heading} is {quoted(label)}, which is another group of women"
                skip(self.records, (cells == label) & (named != group), reason)

    def _state_women(self, group: str, basis: Basis) -> None:
        self._women_stated = True
        usual = group == self.rules.women or not self.rules.women
        self.facts.append(Fact("who", women(group), basis, USUAL if usual else f"{group} women"))

    def _is_subgroup(self, column: Divider, label: str) -> bool:
        if is_whole(label) or GROUPS["women"].fullmatch(key(label)) or key(label) in _KINDS:
            return False
        said = heading_says(column.heading, "subgroup")
        said = said and not heading_says(column.heading, "describing")
        said = said and (number(label) is None or label.isdigit())
        return said or column.is_part(label)

    def _names_areas(self, live: pd.Series, labels: list[str]) -> bool:
        """Whether a column repeats the countries, as their code or in another language."""
        if not any(map(gazetteer.by_label, labels[:50])):
            return False
        rows = self.records.loc[live.index[~live.duplicated()]]
        named = live[rows.index].map(gazetteer.by_label)
        wholes = rows["country"].map(gazetteer.by_label) if "country" in rows else None
        same = (named == self.places.nations(rows)) | (named == wholes)
        return bool((same & named.notna()).mean() >= 0.5)

    def _describes_areas(self, live: pd.Series, labels: list[str], own_only: bool) -> bool:
        """Whether a column sorts the areas into kinds or names them again, with one label each.

        With ``own_only``, that holds only of areas that are not countries.
        """
        rows = self.records.loc[live.index]
        areas = self.places.areas(rows)
        if len(labels) < 2 or live.groupby(areas).nunique().max() > 1:
            return False
        if self.places.nations(rows[~areas.duplicated()]).isna().all():
            return True
        return not own_only and (areas.nunique() > len(labels) or len(labels) >= _MANY_AREAS)

    def _ask_unless_harmless(
        self, column: Divider, live: pd.Series, labels: list[str], chosen: bool
    ) -> None:
        """Ask about a column whose labels may name places or people that we do not know."""
        heading = column.heading
        about_people = heading_says(heading, "people") and not self.layout.surveys
        flags = heading_says(heading, "doubtful") and all(map(is_flag, labels))
        partial = any(meanings.cell_says(label, "partial") for label in labels)
        doubtful = (flags or partial) and not self.layout.surveys
        describing = heading_says(heading, "describing") and not (doubtful or about_people)
        if describing or heading_says(heading, "note"):
            return
        odd = [x for x in labels if not self._is_harmless(x) or (about_people and is_sentence(x))]
        counts = any(number(label) not in (None, 0, 1) for label in labels)
        if not odd or (counts and all(map(is_flag, odd))):
            return
        if chosen:
            if len(labels) == 1 and not is_flag(labels[0]) and not self.layout.published:
                self.subgroups(self.records[column.name], labels, "option", heading)
            return
        if self.layout.published or self._describes_areas(live, labels, own_only=True):
            return
        if self._describes_areas(live, labels, own_only=False):
            self.places.assume_above(heading)
            return
        choices = [self.places.as_parts(heading), as_note(heading)]
        if all(map(is_flag, odd)):
            choices[:1] = [
                Choice(Text("it marks the rows to keep"), {"columns": {"include_code": heading}}),
                Choice(Text("it marks the rows to leave out"), {"columns": {"excluded": heading}}),
            ]
        row = self.records["row"][live.index[live == odd[0]][0]]
        problem = Text(
            "{heading} holds {labels}, so the values may be of only some places or people.",
            heading=quoted(heading),
            labels=listing(odd, 4),
        )
        raise Question(at_row(self.places.file, row, problem), choices)

    def _is_harmless(self, label: str) -> bool:
        """Whether a label cannot be that of a smaller place or group."""
        plain = key(label)
        return bool(
            is_whole(label)
            or meanings.describes_value(label)
            or GROUPS["women"].fullmatch(plain)
            or VARIANT.fullmatch(plain)
            or self.rules.is_named_by(label)
            or gazetteer.is_aggregate_name(label)
        )


def _assumed(who: str) -> Fact:
    return Fact("who", who, "assumed")
