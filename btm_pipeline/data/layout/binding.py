"""Give each column its role, from a layout's patterns and the user's options."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

from btm_pipeline.data.areas import gazetteer
from btm_pipeline.data.cells import dates
from btm_pipeline.data.cells.text import key, listing, number, quoted, split_interval
from btm_pipeline.data.layout.headings import Heading, matching, named, not_found
from btm_pipeline.data.layout.layouts import GROUPS, PROJECTED, SPLITS, Layout
from btm_pipeline.data.layout.series import as_another_indicator, in_full
from btm_pipeline.data.options import ROLES, ReadOptions
from btm_pipeline.data.rules import rules_of

PLACE = ("area", "code")
TIME = ("year", "start", "end")
MEASURES = ("se", "lower", "upper", "interval", "value")
ONE_AREA = " If the file is of one area, name that with --area-name NAME."
#: Roles for which the first of several matching columns would be a guess.
_DECISIVE = ("area", "year", "start", "end", "value", "se")


@dataclass
class Binding:
    """Which columns fill which roles. ``problem`` says why the table cannot be read this way.

    A wide table has ``spread``: for each year (or area, as ``across`` says) in the headings,
    that label and the columns of its measures.
    """

    layout: Layout
    headings: list[Heading]
    columns: dict[str, int] = field(default_factory=dict)
    summed: list[int] = field(default_factory=list)
    spread: list[tuple[str, dict[str, int]]] = field(default_factory=list)
    across: str = "year"
    notices: list[str] = field(default_factory=list)
    problem: str | None = None
    names: dict[int, str] = field(default_factory=dict)  # of areas, above the codes that head them

    @property
    def used(self) -> set[int]:
        """The columns that have a role."""
        in_spread = (column for _, measures in self.spread for column in measures.values())
        return {*self.columns.values(), *self.summed, *in_spread}

    def unused(self) -> list[tuple[int, Heading]]:
        """The columns that have a heading and no role."""
        used, ignored = self.used, re.compile(self.layout.ignored or "-").fullmatch
        headings = enumerate(self.headings)
        return [(i, h) for i, h in headings if i not in used and h.text and not ignored(h.names[1])]

    def has(self, *roles: str) -> bool:
        """Whether any of these roles has a column."""
        return any(role in self.columns for role in roles)


def bind(headings: list[Heading], layout: Layout, indicator: str, options: ReadOptions) -> Binding:
    """Read ``headings`` as ``layout``: long if it has a column of years, else wide."""
    binding = Binding(layout, headings)
    roles = dict.fromkeys([*ROLES, *rules_of(indicator).headings])
    _bind_roles(binding, [role for role in roles if role not in MEASURES], indicator, options)
    if binding.has("start") and binding.has("year") and "year" not in options.columns:
        sample = headings[binding.columns["year"]].sample
        if sample and not any(dates.span(dates.from_serial(cell)) for cell in sample):
            del binding.columns["year"]  # a survey's name, such as NFHS-5
    if not binding.has(*TIME):
        _bind_years(binding, indicator, options)
    elif layout.summed and "value" not in options.columns:
        binding.summed = matching(layout.summed, binding.unused())
    else:
        _bind_roles(binding, list(MEASURES), indicator, options)
        for role in rules_of(indicator).values:
            if binding.has(role):
                binding.columns.setdefault("value", binding.columns[role])
        if not binding.has(*PLACE, "value"):
            _bind_areas(binding)
    if binding.has(*PLACE) or binding.across == "area":
        _refuse_second_name(binding, options)
    elif options.area_name is None:
        _bind_only_place(binding)
    if not (binding.has("value") or binding.spread or binding.summed):
        _bind_only_value(binding, indicator, options)
    return binding


def _fail(binding: Binding, problem: str) -> None:
    binding.problem = binding.problem or problem


def _lacks(binding: Binding, what: str, role: str, more: str = "") -> None:
    texts = [heading.text for heading in binding.headings if heading.text]
    _fail(
        binding,
        f"has no column that is known to hold {what}. Name it with --column {role}=HEADING; "
        f"the headings are {in_full(texts)}.{more}",
    )


def _bind_roles(binding: Binding, roles: list[str], indicator: str, options: ReadOptions) -> None:
    for role in roles:
        if name := options.columns.get(role):
            found = named(name, enumerate(binding.headings))
            if not found:
                _fail(binding, not_found(name, binding.headings))
            _take(binding, role, found)
    claimed = {
        column
        for name in options.columns.values()
        for column in named(name, enumerate(binding.headings))
    }
    for role in roles:
        if role not in options.columns and not _belongs_to_other_value(binding, role, options):
            open_columns = _observed(binding) if role in MEASURES else binding.unused()
            free = [(i, heading) for i, heading in open_columns if i not in claimed]
            found_by = (matching(p, free) for p in binding.layout.patterns(role, indicator))
            found = next(filter(None, found_by), [])
            _take(binding, role, _likeliest(binding, role, found, indicator))


def _likeliest(binding: Binding, role: str, found: list[int], indicator: str) -> list[int]:
    """Of several columns with fitting headings, those that their cells or wording leave."""
    rules, headings = rules_of(indicator), binding.headings
    tests: list[Callable[[Heading], object]] = []
    if role == "value":
        tests = [
            lambda heading: not rules.is_unlike(heading.text),
            lambda heading: rules.married and "married" in key(heading.text),
            lambda heading: "1549" in key(heading.text),
            lambda heading: GROUPS["total"].fullmatch(heading.names[1]),
        ]
    elif role in ("area", *TIME):  # SDMX has a column of codes beside one of labels
        distinct = {headings[column].sample or column: column for column in reversed(found)}
        found = sorted(distinct.values())
        tests = [lambda heading: heading.sample]
        if role == "area":
            tests.append(lambda heading: not "".join(heading.sample).isupper())
    for test in tests:
        found = [column for column in found if test(headings[column])] or found
    return found


def _observed(binding: Binding) -> list[tuple[int, Heading]]:
    """The columns with no role whose headings do not mark them as projections."""
    return [(i, h) for i, h in binding.unused() if not PROJECTED.fullmatch(h.names[1])]


def _belongs_to_other_value(binding: Binding, role: str, options: ReadOptions) -> bool:
    """Whether the layout's errors are of its usual value, while the user reads another."""
    if role != "se" or "se" not in binding.layout.columns or not options.columns.get("value"):
        return False
    chosen = [(i, binding.headings[i]) for r, i in binding.columns.items() if r == "value"]
    return not any(matching(pattern, chosen) for pattern in binding.layout.columns["value"])


def _take(binding: Binding, role: str, found: list[int]) -> None:
    if len(found) > 1 and role in _DECISIVE:
        texts = [binding.headings[column].text for column in found]
        remedy = f"Choose with --column {role}=HEADING" if len(set(texts)) > 1 else "Rename one"
        _fail(binding, f"has several columns that may be the {role}: {listing(texts)}. {remedy}.")
    if found:
        binding.columns[role] = found[0]


def _bind_years(binding: Binding, indicator: str, options: ReadOptions) -> None:
    """Bind columns headed by years. ``tfr_1990`` and ``se_1990`` form two blocks, by stem."""
    blocks: dict[str, list[tuple[str, int]]] = defaultdict(list)
    for column, heading in binding.unused():
        for text in (heading.text, heading.last_row):
            if dated := dates.in_heading(text):
                blocks[dated[0].strip(" _.-")].append((dated[1], column))
                break
    if not blocks:
        _lacks(binding, "years, and no years among its headings", "year")
        return
    stems = list(blocks)
    inner = Binding(binding.layout, [Heading.of(stem) for stem in stems])
    _bind_roles(inner, list(MEASURES), indicator, options)
    if not inner.has("value"):
        rest = [i for i in range(len(stems)) if not stems[i]] or [i for i, _ in _observed(inner)]
        _take(inner, "value", [i for i in rest if len(blocks[stems[i]]) > 1] or rest)
    if inner.problem or not inner.has("value"):
        _fail(binding, inner.problem or "has years among its headings, but no values under them.")
        return
    by_role = {role: dict(blocks[stems[i]]) for role, i in inner.columns.items()}
    values = blocks[stems[inner.columns["value"]]]
    for i, stem in _observed(inner):  # a remark, as in "2019 (provisional)", is not a new block
        if stem.text[0] in "([" or len(stem.text) == 1:
            values += [item for item in blocks[stems[i]] if item[0] not in by_role["value"]]
    for label, column in values:
        measures = {role: found[label] for role, found in by_role.items() if label in found}
        binding.spread.append((label, measures | {"value": column}))


def _bind_areas(binding: Binding) -> None:
    """Bind a table that has a row for each year and a column for each country."""
    columns = binding.unused()
    coded = [h for _, h in columns if gazetteer.by_code(h.last_row)]
    known = [h for _, h in columns if gazetteer.by_name(h.last_row) or h in coded]
    groups = [h for _, h in columns if gazetteer.is_aggregate_name(h.last_row)]
    others = [h for _, h in columns if not _holds_words(h) and h not in groups]
    if known and 2 * len(known) > len(others):
        columns = [(column, heading) for column, heading in columns if not _holds_words(heading)]
        binding.across = "area"
        binding.spread = [(heading.last_row, {"value": column}) for column, heading in columns]
        above = {i: h.text.removesuffix(h.last_row).strip() for i, h in columns}
        named_too = sum(gazetteer.by_name(name) is not None for name in above.values())
        if 2 * min(len(coded), named_too) > len(columns):
            binding.names = above


def _refuse_second_name(binding: Binding, options: ReadOptions) -> None:
    if options.area_name is not None:
        places = [binding.headings[c].text for role, c in binding.columns.items() if role in PLACE]
        where = listing(places) or "its headings"
        _fail(binding, f"names its areas in {where}, so --area-name does not apply.")


def _bind_only_place(binding: Binding) -> None:
    """A table whose only places are its regions is about those regions."""
    for role in ("subregion", "region"):
        if role in binding.columns:
            binding.columns["area"] = binding.columns.pop(role)
            return
    _lacks(binding, "the names or codes of areas", "area", ONE_AREA)


def _bind_only_value(binding: Binding, indicator: str, options: ReadOptions) -> None:
    """Take the value from the one column that can be nothing else."""
    not_values = "|".join(["(unnamed)?\\d*|index|id|n|notes?", *(split.column for split in SPLITS)])
    filtered = {i for name in options.where for i in named(name, binding.unused())}
    rest = [
        (column, heading)
        for column, heading in _observed(binding)
        if column not in filtered and not re.fullmatch(not_values, heading.names[1])
    ]
    rules = rules_of(indicator)
    found = [i for i, heading in rest if rules.is_named_by(heading.text)]
    found = found or [i for i, heading in rest if not _holds_words(heading)] or [i for i, _ in rest]
    if len(found) > 1 and all(rules.is_named_by(binding.headings[i].text) for i in found):
        found = _likeliest(binding, "value", found, indicator)
    if len(found) == 1 and "value" not in options.columns:
        binding.columns["value"] = found[0]
        heading = quoted(binding.headings[found[0]].text)
        binding.notices.append(f"Values are taken from the column {heading}.")
    else:
        _lacks(binding, f"the values of {indicator}", "value", as_another_indicator(indicator))


def _holds_words(heading: Heading) -> bool:
    numeric = (number(cell) is not None or split_interval(cell) for cell in heading.sample)
    return bool(heading.sample) and not any(numeric)
