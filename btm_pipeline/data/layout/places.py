"""Find the columns that name parts of a country, so that no part's value is read as the nation's.

Beside Kenya, ``region`` may hold Africa, which is a level above it, or a county, which is below.
The labels tell which, and where they do not the user is asked.
"""

import re
from dataclasses import dataclass, field
from operator import contains

import pandas as pd

from btm_pipeline.data.areas import gazetteer
from btm_pipeline.data.areas.gazetteer import Country
from btm_pipeline.data.cells.columns import labels_in, passing, unskipped
from btm_pipeline.data.cells.people import women_named
from btm_pipeline.data.cells.text import (
    at_row,
    is_missing,
    key,
    listing,
    number,
    quoted,
    without_code,
)
from btm_pipeline.data.layout.groups import is_subgroup
from btm_pipeline.data.layout.meanings import heading_says, is_flag, is_whole
from btm_pipeline.data.options import ReadOptions
from btm_pipeline.data.questions import Choice, Question
from btm_pipeline.data.statement import Fact
from btm_pipeline.language import Text

#: The region that our own tables give an area that has none.
OTHER_REGION = "Other"
#: The roles that group areas, from the lower level to the higher.
HIERARCHY = ("subregion", "region")
#: Headings that do not say how large their areas are.
_ANY_AREA = ("area", "name", "location", "place")
_COMPASS = ("north", "south", "east", "west")


@dataclass
class Places:
    """The areas of some records, which change as columns are found to name their parts.

    ``headings`` has the heading of each role, and is kept up to date.
    """

    file: str
    records: pd.DataFrame
    headings: dict[str, str]
    options: ReadOptions
    facts: list[Fact] = field(default_factory=list)

    def judge(self, name: str, heading: str) -> bool:
        """Act on the records' column ``name``, and say whether it is one of places."""
        hierarchy, read = name in HIERARCHY, unskipped(self.records)
        said = heading_says(heading, "place") and not heading_says(heading, "about_place")
        said = said or hierarchy
        labels = labels_in(self.records.loc[read, name])
        if not said and (heading_says(heading, "note") or not self._has_provinces(labels)):
            return False
        if not hierarchy and any(map(is_subgroup, labels)):
            return False
        pairs = self._pairs(self.records[read], name)
        national = pairs[pairs["nation"].notna()]
        narrower = national[list(map(_narrows, national["label"], national["nation"]))]
        if narrower.empty:
            if said:
                self._ask_if_finer(pairs, heading)
            return said
        totals = national.loc[passing(national["label"], is_whole), "nation"]
        if not hierarchy and narrower["nation"].isin(totals).all():
            return False  # Each country's total is read, as it is among other groups.
        homes = map(gazetteer.homes_of_province, narrower["label"])
        mostly_provinces = 2 * sum(map(contains, homes, narrower["nation"])) >= len(narrower)
        if not (said or mostly_provinces) or any(map(women_named, narrower["label"])):
            return False
        if narrower["label"].map(is_flag).all() and national["nation"].nunique() > 1:
            return False
        self._decide(name, heading, pairs, narrower, mostly_provinces)
        return True

    def _decide(
        self, name: str, heading: str, pairs: pd.DataFrame, narrower: pd.DataFrame, provinces: bool
    ) -> None:
        """Take the ``narrower`` labels as parts of their countries or as groups above, or ask.

        ``provinces`` says that most of them are known provinces of their countries.
        """
        national = pairs[pairs["nation"].notna()]
        several = national[national["nation"].isin(narrower["nation"])].duplicated("nation").any()
        if several and self.headings.get("area") == "area" and not self._has_parents():
            raise self._question(heading, narrower["label"], Text("several in one area"))
        shared = narrower["label"].duplicated().any()
        groups_areas = not pairs.loc[pairs["nation"].isna(), "label"].map(is_missing).all()
        subtotals = self._has_parents() and not shared
        # In our own layout `region` is a hierarchy, and North may be of the world or of a country.
        own_layout = self.headings.get("area") == "area" and name in HIERARCHY
        groups_areas |= own_layout and set(narrower["label"].map(key)) <= set(_COMPASS)
        alone = national["nation"].nunique() == 1 and not groups_areas
        if several or provinces or subtotals or alone:
            self._make_parts(name, heading, national)
        elif shared or groups_areas or 2 * len(narrower) < len(national):
            self.assume_above(heading)
        else:
            above = {"columns": {name if name == "subregion" else "region": heading}}
            choice = Choice(Text("it names groups of countries"), above)
            why = Text("each beside one country")
            raise self._question(heading, narrower["label"], why, choice)

    def assume_above(self, heading: str) -> None:
        """Note that a column is taken to sort or describe the countries, and not to narrow them."""
        text = Text("{heading} names no part of a country", heading=quoted(heading))
        self.facts.append(Fact("where", text, "assumed", heading))

    def as_parts(self, heading: str) -> Choice:
        """The answer that a column names parts of the file's areas."""
        columns = {"area": heading}
        whole = self.headings.get("area") or self.headings.get("code")
        if whole and not self._has_parents():
            columns["country"] = whole
        label = Text("{heading} names parts of a country", heading=quoted(heading))
        return Choice(label, {"columns": columns})

    def areas(self, rows: pd.DataFrame) -> pd.Series:
        """A number for each row's area."""
        roles = [role for role in ("country", "area", "code") if role in rows]
        return rows.groupby(roles, sort=False).ngroup()

    def nations(self, rows: pd.DataFrame) -> pd.Series:
        """The country that each row is of as a whole, or ``None``."""
        labels = rows.reindex(columns=["area", "code", "country"], fill_value="")
        areas = self.areas(rows)
        firsts = labels[~areas.duplicated()]
        nations = [self._nation(*cells) for cells in firsts.itertuples(index=False)]
        if 2 * sum(map(bool, nations)) < len(nations) and not self._has_parents():
            nations = [None] * len(nations)  # as Georgia is no country among the other states
        return pd.Series([nations[area] for area in areas], index=rows.index, dtype=object)

    def _nation(self, name: str, code: str, parent: str) -> Country | None:
        name, code = without_code(name), code.partition(":")[0]
        if parent := parent or self.options.country or "":
            whole = gazetteer.by_label(self.options.areas.get(parent, parent))
            return whole if is_missing(name) or gazetteer.names_whole(name, whole) else None
        if name in self.options.areas:
            return gazetteer.by_label(self.options.areas[name])
        coded = gazetteer.by_code(code)
        if coded and (not name or gazetteer.may_name(name, coded)):
            return coded
        if name and re.fullmatch("country(name)?|pays|pais", key(self.headings.get("area", ""))):
            return gazetteer.by_label(name) or Country(0, key(name), "", "")
        return gazetteer.by_label(name)

    def _has_parents(self) -> bool:
        return "country" in self.records or self.options.country is not None

    def _has_provinces(self, labels: list[str]) -> bool:
        worded = [label for label in labels[:200] if len(label) > 2 and number(label) is None]
        return any(map(gazetteer.homes_of_province, worded))

    def _pairs(self, live: pd.DataFrame, name: str) -> pd.DataFrame:
        """Each distinct area and label, with the country that the area is, if any."""
        firsts = live[~pd.DataFrame({"area": self.areas(live), "label": live[name]}).duplicated()]
        pairs = {"area": self.areas(firsts), "label": firsts[name], "nation": self.nations(firsts)}
        return pd.DataFrame(pairs)

    def _ask_if_finer(self, pairs: pd.DataFrame, heading: str) -> None:
        """Ask if a column of places may lie inside areas that are not countries."""
        local = pairs[pairs["nation"].isna() & ~passing(pairs["label"], _names_no_place)]
        small = heading_says(heading, "small_place") and not local["label"].duplicated().any()
        small = small and not heading_says(self.headings.get("area", ""), "small_place")
        alone = local["area"].nunique() == 1 and key(self.headings.get("area", "")) in _ANY_AREA
        hierarchy = heading in map(self.headings.get, HIERARCHY)
        if len(local) and not hierarchy and (small or alone or local["area"].duplicated().any()):
            raise self._question(heading, local["label"], Text("which may lie inside the areas"))

    def _make_parts(self, name: str, heading: str, national: pd.DataFrame) -> None:
        """Make the labels of column ``name`` the areas, and the former areas their countries."""
        records = self.records
        above = [label for label in national["label"].unique() if _is_above(label)]
        whole = self.nations(records).notna()
        parts = whole & ~records[name].isin(above)
        for role in ("area", "country"):
            records[role] = records.get(role, "")
        former = records["area"].where(records["area"] != "", records.get("code", ""))
        if self.options.country is None:
            records["country"] = records["country"].mask(whole & (records["country"] == ""), former)
        records.loc[parts, "area"] = records.loc[parts, name]
        if name in HIERARCHY:
            records.loc[parts, name] = ""
            del self.headings[name]
        if first := self.headings.get("area") or self.headings.get("code"):
            self.headings.setdefault("country", first)
        self.headings["area"] = heading

    def _question(self, heading: str, labels: pd.Series, why: str, *more: Choice) -> Question:
        choices = [self.as_parts(heading), *more, as_note(heading)]
        problem = Text(
            "{heading} holds {labels}, {why}.",
            heading=quoted(heading),
            labels=listing(labels.unique(), 4),
            why=why,
        )
        return Question(at_row(self.file, self.records["row"][labels.index[0]], problem), choices)


def as_note(heading: str) -> Choice:
    """The answer that a column does not bear on whose values these are."""
    return Choice(Text("it is only a note"), {"notes": [heading]})


def _names_no_place(label: str) -> bool:
    return is_missing(label) or is_whole(label)


def _narrows(label: str, nation: Country) -> bool:
    """Whether a label beside a country stands neither for all of it nor for a group above it."""
    if _names_no_place(label) or gazetteer.names_whole(label, nation):
        return False
    return nation in gazetteer.homes_of_province(label) or not _is_above(label)


def _is_above(label: str) -> bool:
    """Whether a label names a group of countries."""
    if _names_no_place(label):
        return False
    groups = gazetteer.is_aggregate_name(label) or gazetteer.is_aggregate_code(label)
    return groups or label == OTHER_REGION or gazetteer.is_un_region(label)
