"""Find the groups of women in a table: in a column of labels, or in the headings of its values."""

import re
from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from btm_pipeline.data.cells import people
from btm_pipeline.data.cells.columns import passing, unskipped
from btm_pipeline.data.cells.text import is_missing, key
from btm_pipeline.data.layout.headings import Heading, matching
from btm_pipeline.data.layout.layouts import Layout
from btm_pipeline.data.layout.meanings import is_flag, is_whole
from btm_pipeline.data.rules import rules_of

#: Separates a role from the group of its column, as in ``modern@unmarried``.
OF = "@"
_UNION_FLAG = re.compile("(is)?(currently)?(married|inunion)|marital(status)?|unionstatus")


def is_union_flag(heading: str, labels: Iterable[str]) -> bool:
    """Whether a column says by yes and no whether women are married or in a union."""
    return bool(_UNION_FLAG.fullmatch(key(heading))) and all(map(is_flag, labels))


def role_of(heading: Heading, by_marital: bool) -> str | None:
    """The role of a column whose cells tell married from unmarried women, whatever its heading."""
    sample = set(heading.sample)
    if sample and is_union_flag(heading.last_row, sample):
        return "in_union"
    named = [label for label in sample if people.women_named(label)]
    coded = re.search("iso|country", heading.names[1])  # MW is Malawi
    if by_marital and named and not coded and all(x in named or is_whole(x) for x in sample):
        return "marital"
    return None


def grouped_columns(
    columns: list[tuple[int, Heading]], layout: Layout, indicator: str
) -> dict[str, int]:
    """The columns of values or errors whose headings name a group, under ``ROLE@GROUP``."""
    rules = rules_of(indicator)
    grouped: dict[str, int] = {}
    errors = [role for role in rules.headings if role.startswith("se_")]
    for column, heading in columns:
        group = people.women_within(heading.text)
        if group is None or (heading.sample and not any(map(str.isdigit, "".join(heading.sample)))):
            continue
        rest = Heading.of(people.without_women(heading.text))
        unitless = people.without_women(re.sub(r"\([^()]*\)", "", heading.text))
        rest = replace(rest, names=(rest.names[0], rest.names[1], key(unitless)))
        for role in ("se", *errors, *(rules.values or ["value"])):
            patterns = layout.patterns(role, indicator)
            if role == "value":  # A heading that is only a group, such as "Married", counts it.
                patterns.append("n?|number")
            if any(matching(pattern, [(column, rest)]) for pattern in patterns):
                grouped.setdefault(f"{role}{OF}{group}", column)
                break
    return grouped


def one_group_a_row(
    records: pd.DataFrame, columns: dict[str, int], values: tuple[str, ...]
) -> pd.DataFrame:
    """A record for each group that the headings name, which goes into the column ``women``.

    Columns that name no group are married women's, unless a column of labels says whose they are.
    ``value`` becomes the first of a record's ``values`` that is given.
    """
    grouped = [name for name in records.columns if OF in name]
    if grouped:
        if columns.get("value") in [columns[name] for name in grouped]:
            records = records.drop(columns="value")
        plain = [name for name in (*values, "value", "se") if name in records]
        plain += [name for name in records.columns if name.startswith("se_") and OF not in name]
        unsaid = "" if {"marital", "in_union"} & set(records) else people.MARRIED
        roles = {x: [x, unsaid] for x in plain} | {x: x.split(OF) for x in grouped}
        frames: list[pd.DataFrame] = []
        for group in dict.fromkeys(of for _, of in roles.values()):
            cells = {role: records[name] for name, (role, of) in roles.items() if of == group}
            if cells.keys() & set(values or ["value"]):
                frame = records.drop(columns=list(roles)).assign(**cells, women=group)
                frame["fingerprint"] += len(frames)
                frames.append(frame[unskipped(frame)] if frames else frame)
        records = pd.concat(frames).fillna("").sort_index(kind="stable").reset_index(drop=True)
    if present := [name for name in values if name in records]:
        first = pd.Series("", index=records.index, dtype=records[present[0]].dtype)
        for name in reversed(present):
            first = records[name].mask(passing(records[name], is_missing), first)
        records["value"] = first
    return records
