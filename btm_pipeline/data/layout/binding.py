"""Give each column its role, from a layout's patterns and the user's options."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from btm_pipeline.data.areas import gazetteer
from btm_pipeline.data.cells import dates
from btm_pipeline.data.cells.text import key, listing, quoted
from btm_pipeline.data.layout import contents, marital
from btm_pipeline.data.layout.contents import holds_words
from btm_pipeline.data.layout.groups import names_subgroup
from btm_pipeline.data.layout.headings import Heading, matching, named, not_found
from btm_pipeline.data.layout.layouts import GROUPS, PLAIN, PROJECTED, SPLITS, Layout
from btm_pipeline.data.layout.meanings import heading_says, names_survey
from btm_pipeline.data.layout.series import in_full, other_indicators, shown_indicator
from btm_pipeline.data.options import ROLES, ReadOptions
from btm_pipeline.data.questions import Choice
from btm_pipeline.data.roles import called
from btm_pipeline.data.rules import rules_of
from btm_pipeline.language import Text, advice

PLACE = ("area", "code")
TIME = ("year", "start", "end")
MEASURES = ("se", "lower", "upper", "interval", "value")
ONE_AREA = advice(" If the file is of one area, name that with --area-name NAME.")
#: Roles for which the first of several matching columns would be a guess.
_DECISIVE = ("area", "year", "start", "end", "value", "se")
#: Headings that give the date to which a value refers, where another column gives a year too.
_REFERRED = "ref(erence)?(year|date|period)"


@dataclass
class Binding:
    """Which columns of a table fill which roles. A column is its place in ``headings``.

    Attributes:
        columns: The column of each role.
        summed: The columns that add up to the value, such as age-specific rates.
        spread: In a wide table, each year or area in the headings, with the column of each of its
            ``MEASURES``.
        across: What the headings of a wide table name: ``year`` or ``area``.
        problem: Why the table cannot be read this way, to follow the file's name in a message.
        names: By column, the name of an area that stands above the code that heads it.
        choices: The answers to the problem.
        notes: The columns that the user says are only notes.
        lacks_areas: Whether the problem is that no column is known to hold the areas.
    """

    layout: Layout
    headings: list[Heading]
    columns: dict[str, int] = field(default_factory=dict)
    summed: list[int] = field(default_factory=list)
    spread: list[tuple[str, dict[str, int]]] = field(default_factory=list)
    across: str = "year"
    notices: list[str] = field(default_factory=list)
    problem: str | None = None
    names: dict[int, str] = field(default_factory=dict)
    choices: list[Choice] = field(default_factory=list)
    notes: set[int] = field(default_factory=set)
    lacks_areas: bool = False

    @property
    def used(self) -> set[int]:
        """The columns that have a role."""
        in_spread = (column for _, measures in self.spread for column in measures.values())
        return {*self.columns.values(), *self.summed, *in_spread}

    def unused(self) -> list[tuple[int, Heading]]:
        """The columns that have a heading and no role."""
        used, ignored = self.used | self.notes, self.layout.ignored
        free = [(i, h) for i, h in enumerate(self.headings) if h.text and i not in used]
        return [(i, h) for i, h in free if not (ignored and re.fullmatch(ignored, h.names[1]))]

    def has(self, *roles: str) -> bool:
        """Whether any of these roles has a column."""
        return any(role in self.columns for role in roles)

    def heading(self, role: str) -> Heading:
        """The heading of the column that fills a role."""
        return self.headings[self.columns[role]]

    def headings_of(self, roles: tuple[str, ...]) -> list[Heading]:
        """The headings of those of the ``roles`` that are filled, in the order of binding."""
        return [self.heading(role) for role in self.columns if role in roles]


def bind(headings: list[Heading], layout: Layout, indicator: str, options: ReadOptions) -> Binding:
    """Read ``headings`` as ``layout``: long if it has a column of years, else wide."""
    binding = Binding(layout, headings)
    for name in options.notes:
        binding.notes.update(_named_or_fail(binding, name))
    rules = rules_of(indicator)
    roles = dict.fromkeys([*ROLES, *rules.headings])
    _bind_roles(binding, [role for role in roles if role not in MEASURES], indicator, options)
    _bind_by_cells(binding, indicator, options)
    if binding.has("start") and binding.has("year") and "year" not in options.columns:
        sample = binding.heading("year").sample
        if sample and not any(dates.span(dates.from_serial(cell)) for cell in sample):
            del binding.columns["year"]  # a survey's name, such as NFHS-5
    if not binding.has(*TIME):
        _bind_years(binding, indicator, options)
    elif layout.summed and "value" not in options.columns:
        binding.summed = matching(layout.summed, binding.unused())
    else:
        _refuse_second_date(binding, options)
        _bind_roles(binding, list(MEASURES), indicator, options)
        if rules.by_marital:
            _bind_groups(binding, indicator, options)
            _drop_narrower(binding, rules.values, options)
        for role, column in list(binding.columns.items()):
            if _plain_role(role) in (*rules.values, "value"):
                binding.columns.setdefault("value", column)
        if not binding.has(*PLACE, "value"):
            _bind_areas(binding, indicator, options)
    if binding.has(*PLACE) or binding.across == "area":
        _refuse_second_name(binding, options)
    elif options.area_name is None:
        _bind_only_place(binding, options)
    if not (binding.has("value") or binding.spread or binding.summed):
        _bind_only_value(binding, indicator, options)
    return binding


def _fail(binding: Binding, problem: str, choices: Iterable[Choice] = ()) -> None:
    """Record why the table cannot be read. Only the first problem is kept."""
    if binding.problem is None:
        binding.problem, binding.choices = problem, list(choices)


def _named_or_fail(binding: Binding, name: str) -> list[int]:
    if not (columns := named(name, enumerate(binding.headings))):
        _fail(binding, not_found(name, binding.headings))
    return columns


def _filtered(binding: Binding, options: ReadOptions) -> set[int]:
    """The columns with no role by which the user chooses rows."""
    return {i for name in options.where for i in named(name, binding.unused())}


def _lacks(binding: Binding, what: str, role: str, fits: Callable[[Heading], object]) -> None:
    """Fail for want of a role, and offer each unused column whose cells ``fits`` accepts."""
    texts = [heading.text for heading in binding.headings if heading.text]
    choices = [as_role(role, h.text) for _, h in binding.unused() if h.sample and fits(h)]
    remedy = advice(
        f" Name it with --column {role}=HEADING; the headings are {in_full(texts)}.",
        Text(
            " The headings are {headings}. A column headed {role} would be read.",
            headings=in_full(texts),
            role=quoted(role),
        ),
    )
    _fail(binding, Text("has no column that is known to hold {what}.", what=what) + remedy, choices)


def as_role(role: str, heading: str) -> Choice:
    """The answer that the column with this heading fills a role."""
    label = Text("{role} is in {heading}", role=called(role), heading=quoted(heading))
    return Choice(label, {"columns": {role: heading}})


def _bind_by_cells(binding: Binding, indicator: str, options: ReadOptions) -> None:
    """Give or take away the roles that a column's cells decide, whatever its heading."""
    rules, columns = rules_of(indicator), binding.columns
    chosen = _filtered(binding, options)
    for column, heading in binding.unused():
        role = marital.role_of(heading, rules.by_marital)
        if role and role not in options.columns and not binding.has("marital", "in_union"):
            columns[role] = column
        elif contents.holds_countries(heading) and "area" not in options.columns:
            coded = not binding.has("area") or not holds_words(binding.heading("area"))
            if coded:  # The names have no heading, and stand beside codes that have one.
                if binding.has("area"):
                    columns["code"] = columns["area"]
                columns["area"] = column
        elif rules.periods and heading.sample and all(map(names_survey, heading.sample)):
            noted = heading_says(heading.text, "note") or "survey_name" in options.columns
            if not noted and column not in chosen:
                columns.setdefault("survey_name", column)
    guessed = binding.has("sample_size") and "sample_size" not in options.columns
    if guessed and not contents.holds_sample_sizes(binding.heading("sample_size")):
        del columns["sample_size"]


def _bind_groups(binding: Binding, indicator: str, options: ReadOptions) -> None:
    """Bind the columns of values whose headings name groups of women, each under its group."""
    roles = ("se", "se_traditional", "se_unmet", "value", *rules_of(indicator).values)
    guessed = {r: c for r, c in binding.columns.items() if r in roles and r not in options.columns}
    columns = dict(binding.unused()) | {i: binding.headings[i] for i in guessed.values()}
    grouped = marital.grouped_columns(sorted(columns.items()), binding.layout, indicator)
    grouped = {r: c for r, c in grouped.items() if _plain_role(r) not in options.columns}
    for role, column in guessed.items():
        if column in grouped.values():
            del binding.columns[role]
    binding.columns |= grouped


def _plain_role(role: str) -> str:
    """A role without its group of women: ``modern``, for ``modern@unmarried``."""
    return role.partition(marital.OF)[0]


def _drop_narrower(binding: Binding, values: tuple[str, ...], options: ReadOptions) -> None:
    """Leave unused a column such as ``Unmet need (rural)`` beside others that are of everyone."""
    roles = [role for role in binding.columns if _plain_role(role) in values]
    narrower = {role for role in roles if names_subgroup(binding.heading(role).text)}
    if len(narrower) < len(roles):
        for role in narrower - options.columns.keys():
            del binding.columns[role]


def _refuse_second_date(binding: Binding, options: ReadOptions) -> None:
    """Fail if a column such as ``Reference year`` disagrees with the one taken as the year."""
    others = binding.unused()
    if binding.layout is not PLAIN or "year" in options.columns or not binding.has("year"):
        return
    if matching("references?", others):  # Beside citations, it is the year of publication.
        return
    taken = binding.heading("year")
    for column in matching(_REFERRED, others):
        other = binding.headings[column]
        pairs = zip(map(dates.span, taken.sample), map(dates.span, other.sample), strict=False)
        if any(a and b and abs(sum(a) - sum(b)) >= 2 for a, b in pairs):
            texts = [other.text, taken.text]
            problem = Text(
                "has two columns that may date its values: {headings}.", headings=listing(texts)
            )
            _fail(binding, problem, [as_role("year", text) for text in texts])


def _bind_roles(binding: Binding, roles: list[str], indicator: str, options: ReadOptions) -> None:
    """Bind the ``roles`` for which the user names a column, then the rest by patterns."""
    for role in roles:
        if name := options.columns.get(role):
            _take(binding, role, _named_or_fail(binding, name))
    headings = list(enumerate(binding.headings))
    claimed = {column for name in options.columns.values() for column in named(name, headings)}
    for role in roles:
        if role not in options.columns and not _belongs_to_other_value(binding, role, options):
            open_columns = _observed(binding) if role in MEASURES else binding.unused()
            free = [(i, heading) for i, heading in open_columns if i not in claimed]
            found_by = (matching(p, free) for p in binding.layout.patterns(role, indicator))
            found = next(filter(None, found_by), [])
            _take(binding, role, _likeliest(binding, role, found, indicator))


def _likeliest(binding: Binding, role: str, found: list[int], indicator: str) -> list[int]:
    """Narrow the columns whose headings fit a role, by each test that leaves at least one."""
    rules, headings = rules_of(indicator), binding.headings
    tests: list[Callable[[Heading], object]] = []
    if role == "value":
        tests = [
            lambda heading: not rules.is_unlike(heading.text),
            lambda heading: rules.married and "married" in key(heading.text),
            lambda heading: "1549" in key(heading.text),
            lambda heading: GROUPS["total"].fullmatch(heading.names[1]),
        ]
    elif role == "sample_size":  # N is the denominator where n is the numerator
        tests = [lambda heading: heading.text != "n"]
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
    chosen = list(enumerate(binding.headings_of(("value",))))
    return not any(matching(pattern, chosen) for pattern in binding.layout.columns["value"])


def _take(binding: Binding, role: str, found: list[int]) -> None:
    """Give a role to the first of the columns ``found``, and fail if that would be a guess."""
    if len(found) > 1 and role in _DECISIVE:
        texts = [binding.headings[column].text for column in found]
        problem = Text(
            "has several columns that may be {role}: {headings}.",
            role=called(role),
            headings=listing(texts),
        )
        if len(set(texts)) > 1:
            problem += advice(f" Choose with --column {role}=HEADING.")
        else:
            problem += Text(" Rename one.")
        _fail(binding, problem, [as_role(role, text) for text in texts if texts.count(text) == 1])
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
        what = Text("years, and no years among its headings")
        _lacks(binding, what, "year", contents.holds_dates)
        return
    stems = list(blocks)
    by_stem = Binding(binding.layout, [Heading.of(stem) for stem in stems])
    _bind_roles(by_stem, list(MEASURES), indicator, options)
    if not by_stem.has("value"):
        rest = [i for i in range(len(stems)) if not stems[i]] or [i for i, _ in _observed(by_stem)]
        _take(by_stem, "value", [i for i in rest if len(blocks[stems[i]]) > 1] or rest)
    if by_stem.problem or not by_stem.has("value"):
        problem = by_stem.problem or Text("has years among its headings, but no values under them.")
        _fail(binding, problem, by_stem.choices)
        return
    by_role = {role: dict(blocks[stems[i]]) for role, i in by_stem.columns.items()}
    values = blocks[stems[by_stem.columns["value"]]]
    for i, stem in _observed(by_stem):  # a remark, as in "2019 (provisional)", is not a new block
        remark = stem.text[0] in "([" or len(stem.text) == 1 or re.fullmatch(dates.FLAG, stem.text)
        if remark and stem.names[0] != "f":  # the flag of a forecast
            values += [item for item in blocks[stems[i]] if item[0] not in by_role["value"]]
    for label, column in values:
        measures = {role: block[label] for role, block in by_role.items() if label in block}
        binding.spread.append((label, measures | {"value": column}))


def _bind_areas(binding: Binding, indicator: str, options: ReadOptions) -> None:
    """Bind a table that has a row for each year and a column for each area."""
    columns = binding.unused()
    coded = [h for _, h in columns if gazetteer.by_code(h.last_row)]
    known = [h for _, h in columns if gazetteer.by_name(h.last_row) or h in coded]
    groups = [h for _, h in columns if gazetteer.is_aggregate_name(h.last_row)]
    others = [h for _, h in columns if not holds_words(h) and h not in groups]
    unplaced = options.area_name is None and not binding.has("region", "subregion")
    alike = unplaced and contents.may_be_areas([h for h in others + known if h.sample], indicator)
    if alike or (known and 2 * len(known) > len(others)):
        columns = [(column, heading) for column, heading in columns if not holds_words(heading)]
        binding.across = "area"
        binding.spread = [(heading.last_row, {"value": column}) for column, heading in columns]
        above = {i: h.text.removesuffix(h.last_row).strip() for i, h in columns}
        named_too = sum(gazetteer.by_name(name) is not None for name in above.values())
        if 2 * min(len(coded), named_too) > len(columns):
            binding.names = above


def _refuse_second_name(binding: Binding, options: ReadOptions) -> None:
    """Fail if the user names the one area of a table that names its own."""
    if options.area_name is not None:
        headings = listing(heading.text for heading in binding.headings_of(PLACE))
        problem = Text(
            "names its areas in {where}, so {option} does not apply.",
            where=headings or Text("its headings"),
            option=advice("--area-name", Text("one name for the whole file")),
        )
        _fail(binding, problem)


def _bind_only_place(binding: Binding, options: ReadOptions) -> None:
    """A table whose only places are its regions is about those regions."""
    for role in ("subregion", "region"):
        if role in binding.columns:
            binding.columns["area"] = binding.columns.pop(role)
            return
    if options.country is None:
        binding.lacks_areas = binding.problem is None
        _lacks(binding, Text("the names or codes of areas"), "area", holds_words)


def _bind_only_value(binding: Binding, indicator: str, options: ReadOptions) -> None:
    """Take the value from the one column that can be nothing else."""
    not_values = "|".join(["(unnamed)?\\d*|index|id|n|notes?", *(split.column for split in SPLITS)])
    filtered = _filtered(binding, options)
    rest = [
        (column, heading)
        for column, heading in _observed(binding)
        if column not in filtered and not re.fullmatch(not_values, heading.names[1])
        if not (heading_says(heading.text, "place") and "".join(heading.sample).isdigit())
    ]
    rules = rules_of(indicator)
    found = [i for i, heading in rest if rules.is_named_by(heading.text)]
    found = found or [i for i, heading in rest if not holds_words(heading)] or [i for i, _ in rest]
    if len(found) > 1 and all(rules.is_named_by(binding.headings[i].text) for i in found):
        found = _likeliest(binding, "value", found, indicator)
    if len(found) == 1 and "value" not in options.columns:
        binding.columns["value"] = found[0]
        heading = quoted(binding.headings[found[0]].text)
        binding.notices.append(Text("Values are taken from the column {heading}.", heading=heading))
    else:
        first_problem = binding.problem is None
        numeric = [h for _, h in rest if not holds_words(h) and not rules.is_unlike(h.text)]
        what = Text("the values of {indicator}", indicator=shown_indicator(indicator))
        _lacks(binding, what, "value", lambda heading: heading in numeric)
        if first_problem and len(rest) == 1:
            binding.choices += other_indicators(indicator)
