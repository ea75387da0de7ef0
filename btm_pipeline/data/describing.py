"""Put together the statement of a file, from what each step of reading found."""

from collections.abc import Iterable

import pandas as pd

from btm_pipeline.data.areas.gazetteer import shown_name
from btm_pipeline.data.cells.parsing import Parser
from btm_pipeline.data.cells.text import listing, quoted
from btm_pipeline.data.layout.series import telling_words
from btm_pipeline.data.options import ReadOptions
from btm_pipeline.data.rules import Rules
from btm_pipeline.data.statement import ASPECTS, EVERYONE, Basis, Fact, Statement
from btm_pipeline.data.tables import RawTable
from btm_pipeline.language import Text, joined

_MOST_NAMED = 4


def describe(parser: Parser, rules: Rules, kept: pd.DataFrame) -> Statement:
    """The statement of the screened rows that are ``kept``, with what the ``parser`` noted."""
    raw, options = parser.raw, parser.options
    facts = [_when(raw, kept), *parser.facts, *_where(raw, kept, options), *raw.facts]
    if any(fact.aspect == "who" for fact in parser.facts):
        facts = [fact for fact in facts if fact != EVERYONE]
    if all(fact.aspect != "measure" for fact in facts):
        facts.append(_measure(raw, rules, options))
    in_order = sorted(dict.fromkeys(facts), key=lambda fact: ASPECTS.index(fact.aspect))
    return Statement(raw.file, in_order, raw.headings)


def _where(raw: RawTable, kept: pd.DataFrame, options: ReadOptions) -> Iterable[Fact]:
    """Which countries, parts of countries and areas of the user's own the rows are of."""
    areas = kept.drop_duplicates("area").sort_values("area")
    countries = areas["area_code"].notna() | areas["area"].isin([options.country])
    parts = areas[areas["country"].notna()]
    unknown = areas[~countries & areas["country"].isna()]
    in_file = raw.headings.keys() & {"area", "code"} or raw.spread == "area"
    basis: Basis = "file" if in_file else "option"
    if countries.any():
        names = [shown_name(name) for name in areas.loc[countries, "area"]]
        yield Fact("where", _countries(names), basis)
    if len(parts):
        text = _parts(list(parts["area"]), list(parts["country"].unique()))
        yield Fact("where", text, "option" if options.country else "file")
    if len(unknown):
        yield Fact("where", _own_areas(list(unknown["area"])), basis)


def _countries(names: list[str]) -> Text:
    if len(names) == 1:
        return Text("all of {country}", country=names[0])
    return Text("{n:,} countries: {names}", n=len(names), names=listing(names, _MOST_NAMED))


def _parts(names: list[str], wholes: list[str]) -> Text:
    of = shown_name(wholes[0]) if len(wholes) == 1 else Text("{n} countries", n=len(wholes))
    listed = listing(names, _MOST_NAMED)
    if len(names) == 1:
        return Text("{name}, a part of {whole}", name=listed, whole=of)
    return Text("{n:,} parts of {whole}: {names}", n=len(names), whole=of, names=listed)


def _own_areas(names: list[str]) -> Text:
    listed = listing(names, _MOST_NAMED)
    if len(names) == 1:
        return Text("{name}, an area of your own", name=listed)
    return Text("{n:,} areas of your own: {names}", n=len(names), names=listed)


def _found_in(what: str, where: str) -> Text:
    return Text("{what}, from {where}", what=what, where=where)


def _when(raw: RawTable, kept: pd.DataFrame) -> Fact:
    first, last = int(kept["start"].min()), int(kept["end"].max())
    years = str(first) if first == last else Text("{first} to {last}", first=first, last=last)
    roles = ["year"] if "year" in raw.headings else ["start", "end"]
    headings = [quoted(raw.headings[role]) for role in roles if role in raw.headings]
    where = joined(Text(" and "), headings) or Text("the headings")
    return Fact("when", _found_in(years, where), "file")


def _measure(raw: RawTable, rules: Rules, options: ReadOptions) -> Fact:
    """What is measured, going by the name of the series or else the heading of the values."""
    heading = raw.headings.get("value", "")
    names = [*raw.series, *([] if raw.spread else [heading])]
    if rules.series is None and (name := next(filter(telling_words, names), None)):
        return Fact("measure", quoted(name), "file", name)
    if name := next(filter(rules.is_named_by, names), None):
        return Fact("measure", _found_in(rules.measure, quoted(name)), "file")
    text = rules.measure if raw.spread or not heading else _found_in(rules.measure, quoted(heading))
    return Fact("measure", text, "option" if "value" in options.columns else "assumed")
