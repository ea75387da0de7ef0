"""Put together the statement of a file, from what each step of reading found."""

from collections.abc import Iterable

import pandas as pd

from btm_pipeline.data.cells.parsing import Parser
from btm_pipeline.data.cells.text import listing, quoted
from btm_pipeline.data.layout.series import telling_words
from btm_pipeline.data.options import ReadOptions
from btm_pipeline.data.rules import Rules
from btm_pipeline.data.statement import ASPECTS, Basis, Fact, Statement
from btm_pipeline.data.tables import RawTable

_MOST_NAMED = 4


def describe(parser: Parser, rules: Rules, kept: pd.DataFrame) -> Statement:
    """The statement of the screened rows that are ``kept``, with what the ``parser`` noted."""
    raw, options = parser.raw, parser.options
    facts = [*parser.facts, *_where(raw, kept, options), *raw.facts, _when(raw, kept)]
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
        names = areas.loc[countries, "area"]
        text = f"all of {names.item()}" if len(names) == 1 else _counted(names, "countries")
        yield Fact("where", text, basis)
    if len(parts):
        wholes = parts["country"].unique()
        of = wholes[0] if len(wholes) == 1 else f"{len(wholes)} countries"
        text = _counted(parts["area"], f"parts of {of}", f"a part of {of}")
        yield Fact("where", text, "option" if options.country else "file")
    if len(unknown):
        text = _counted(unknown["area"], "areas of your own", "an area of your own")
        yield Fact("where", text, basis)


def _counted(names: pd.Series, plural: str, singular: str = "") -> str:
    if len(names) == 1:
        return f"{quoted(names.item())}, {singular}"
    return f"{len(names):,} {plural}: {listing(names, _MOST_NAMED)}"


def _when(raw: RawTable, kept: pd.DataFrame) -> Fact:
    first, last = int(kept["start"].min()), int(kept["end"].max())
    years = str(first) if first == last else f"{first} to {last}"
    roles = ["year"] if "year" in raw.headings else ["start", "end"]
    headings = [quoted(raw.headings[role]) for role in roles if role in raw.headings]
    return Fact("when", f"{years}, from {' and '.join(headings) or 'the headings'}", "file")


def _measure(raw: RawTable, rules: Rules, options: ReadOptions) -> Fact:
    """What is measured, going by the name of the series or else the heading of the values."""
    heading = raw.headings.get("value", "")
    names = [*raw.series, *([] if raw.spread else [heading])]
    if rules.series is None and (name := next(filter(telling_words, names), None)):
        return Fact("measure", quoted(name), "file")
    if name := next(filter(rules.is_named_by, names), None):
        return Fact("measure", f"{rules.measure}, from {quoted(name)}", "file")
    text = rules.measure + ("" if raw.spread or not heading else f", from {quoted(heading)}")
    return Fact("measure", text, "option" if "value" in options.columns else "assumed")
