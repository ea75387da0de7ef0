"""Judge whether the table that was found is about the indicator that was asked for."""

from btm_pipeline.data.cells.text import key
from btm_pipeline.data.layout.binding import as_role
from btm_pipeline.data.layout.contents import holds_words
from btm_pipeline.data.layout.header import Header
from btm_pipeline.data.layout.layouts import PLAIN
from btm_pipeline.data.layout.selection import Selection
from btm_pipeline.data.layout.series import (
    in_full,
    other_series,
    shown_indicator,
    telling_words,
    under_another_name,
)
from btm_pipeline.data.options import ReadOptions
from btm_pipeline.data.questions import Question
from btm_pipeline.data.rules import rules_of
from btm_pipeline.language import Text, advice


def doubt_of_series(
    header: Header, selection: Selection, indicator: str, options: ReadOptions
) -> Question | None:
    """The question to ask if a file's cells, heading or title name another series.

    A series that the user chose is read all the same, with a notice in ``selection``.
    """
    rules, binding, file = rules_of(indicator), header.binding, header.sheet.label
    cells = {name: c for c, names in selection.naming.items() for name in names}
    if rules.series is None or binding.summed:
        return None
    heading = value_heading(header)
    if rules.married and any("allwomen" in key(name) for name in [heading, *cells]):
        selection.notices.append(
            Text("These values are of all women, and not of married women alone.")
        )
    if any(map(rules.is_named_by, cells)):
        return None
    others = [name for name in cells if telling_words(name)]
    if others and (any(map(rules.is_unlike, others)) or not rules.is_named_by(heading)):
        name = others[0]
        if selection.is_series_chosen:
            selection.notices.append(_as_chosen(name, indicator))
            return None
        where = {"where": {binding.headings[cells[name]].text: name}}
        return other_series(file, [name], indicator, under_another_name(indicator, name, where))
    if rules.is_named_by(heading):
        return None
    # A user's own heading may be a few words in any language. A publisher's is a series' name.
    if rules.is_unlike(heading) or telling_words(heading) > (3 if binding.layout is PLAIN else 1):
        unlike = [heading]
    else:
        titles = [t for t in header.titles if not t.lower().startswith(("source", "note"))]
        unlike = [] if any(map(rules.is_named_by, titles)) else [*filter(rules.is_unlike, titles)]
    if unlike and "value" in options.columns:
        selection.notices.append(_as_chosen(unlike[0], indicator))
    elif unlike:
        insist = under_another_name(indicator, unlike[0], {"columns": {"value": heading}})
        question = other_series(file, unlike[:1], indicator, [] if binding.spread else insist)
        if binding.spread or not binding.unused():
            return question
        return _or_another_column(question, header, indicator)
    return None


def _or_another_column(question: Question, header: Header, indicator: str) -> Question:
    """A question about the column of values, with the choice of each other that may hold them."""
    rules = rules_of(indicator)
    numeric = [h for _, h in header.binding.unused() if h.sample and not holds_words(h)]
    others = [as_role("value", h.text) for h in numeric if not rules.is_unlike(h.text)]
    remedy = advice(f" If another column holds {indicator}, name it with --column value=HEADING.")
    return Question(question.problem + remedy, [*question.choices, *others], len(question.choices))


def value_heading(header: Header) -> str:
    """The words over the values that say what they are."""
    binding = header.binding
    columns = binding.spread[0][1] if binding.spread else binding.columns
    if "value" not in columns or binding.across == "area":
        return ""
    heading = binding.headings[columns["value"]]
    return heading.last_row if telling_words(heading.last_row) else heading.text


def _as_chosen(name: str, indicator: str) -> str:
    return Text(
        "{name} is read as {indicator} because you chose it.",
        name=in_full([name]),
        indicator=shown_indicator(indicator),
    )
