"""Put a chart, a table or a headline figure into a language."""

from dataclasses import replace

from btm_pipeline.charts.layout import Fact, Table
from btm_pipeline.charts.marks import Axis, Chart, Mark
from btm_pipeline.language.languages import Language


def translated(chart: Chart, language: Language) -> Chart:
    """A chart with all its texts said in a language, and that language's decimal mark on its axes.

    >>> from btm_pipeline.language.languages import language
    >>> translated(Chart("", Axis(""), Axis(""), []), language("fr")).y.decimal
    ','
    """
    return replace(
        chart,
        title=language.say(chart.title),
        x=_axis(chart.x, language),
        y=_axis(chart.y, language),
        marks=[_mark(mark, language) for mark in chart.marks],
        caption=language.say(chart.caption),
    )


def translated_table(table: Table, language: Language) -> Table:
    """A table with its headings and cells said in a language."""
    rows = [
        tuple(cell._replace(text=language.say(cell.text)) for cell in row) for row in table.rows
    ]
    return table._replace(headings=list(map(language.say, table.headings)), rows=rows)


def translated_fact(fact: Fact, language: Language) -> Fact:
    """A headline figure said in a language."""
    say = language.say
    return fact._replace(name=say(fact.name), value=say(fact.value), note=say(fact.note))


def _axis(axis: Axis, language: Language) -> Axis:
    title, names = language.say(axis.title), tuple(map(language.say, axis.names))
    return replace(axis, title=title, names=names, decimal=language.decimal)


def _mark(mark: Mark, language: Language) -> Mark:
    say = language.say
    notes = say(mark.notes) if isinstance(mark.notes, str) else list(map(say, mark.notes))
    return replace(mark, label=say(mark.label), notes=notes)
