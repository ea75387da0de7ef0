"""A planner's three questions about one area's series, each answered by sentences and a chart."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from btm_pipeline.charts.answers import change_chart, goal_chart
from btm_pipeline.charts.tables import FitTables
from btm_pipeline.charts.units import shown_unit
from btm_pipeline.data.areas.gazetteer import shown_name
from btm_pipeline.errors import InputError
from btm_pipeline.language import Text, capitalised
from btm_pipeline.report.inputs import stored_tables
from btm_pipeline.report.phrases import in_words
from btm_pipeline.services.answer import Answer, service
from btm_pipeline.services.target import target
from btm_pipeline.studies.numbers import progress_table
from btm_pipeline.studies.selection import select
from btm_pipeline.workspace import Workspace

log = logging.getLogger(__name__)

#: Smaller chances, and those as near to 1, are not told apart by the draws.
LEAST_CHANCE = 0.01
#: A target this many times its estimate, or as much below, draws a warning.
FAR = 4


@dataclass(frozen=True, eq=False)
class Asked:
    """What a question is about.

    Args:
        workspace: The open workspace.
        study: The study's name.
        area: The area, by the study's name for it.
        year: The year asked about.
        labels: The label on each further axis, such as ``{"measure": "modern"}``.
        spec: Ask this spec's fit, in place of the champion.
    """

    workspace: Workspace
    study: str
    area: str
    year: int
    labels: Mapping[str, str] | None = None
    spec: str | None = None

    @cached_property
    def shown(self) -> FitTables:
        """The stored tables of the series."""
        grid = self.workspace.grid(self.study)
        shown = stored_tables(grid.study, select(grid, self.spec))
        return replace(shown, labels=tuple((shown.view | dict(self.labels or {})).values()))

    @property
    def subject(self) -> str:
        """The area and the series, in words."""
        return Text("{area}: {series}", area=shown_name(self.area), series=self.shown.series_title)

    def amount(self, value: float, number: bool) -> str:
        """A level or a number, with its unit."""
        units = self.shown.units
        if number:
            unit = shown_unit(self.shown.table("numbers")["unit"].iloc[0])
            return Text("{} ({})", in_words(value), unit)
        return units.level(value) + ("" if units.factor == 100 else " " + units.unit)

    def target(self, number: bool, **question: float) -> dict:
        """The one row that ``services.target.target`` gives."""
        where = {"year": self.year, "spec": self.spec, "labels": self.shown.view, "number": number}
        answer = target(self.workspace, self.study, [self.area], **where, **question)  # type: ignore[arg-type]
        return answer.table.to_dict("records")[0]


@service
def chance(asked: Asked, level: float, *, above: bool, number: bool = False) -> Answer:
    """The chance of being at or ``above`` a level in a year, or else at or below it.

    The level is in the tables' unit or, with ``number``, a number of women or births.

    >>> chance(Asked(workspace, "births", "Land A", 2030), 9, above=False).summary[0]
    'The chance of 9.00 children per woman or less in 2030-2035 is over 99%.'
    """
    row, units = asked.target(number, **{"above" if above else "below": level}), asked.shown.units
    amount = asked.amount(level, number)
    _warn_if_far(asked, row["year"], level, number)
    goal = (
        Text("{amount} or more", amount=amount)
        if above
        else Text("{amount} or less", amount=amount)
    )
    said = [
        Text(
            "The chance of {goal} in {year} is {chance}.",
            goal=goal,
            year=units.period(row["year"]),
            chance=_in_percent(row["probability"]),
        )
    ]
    if _in_percent(row["probability_by"]) != _in_percent(row["probability"]):
        text = Text(
            "The chance of meeting it at least once from {since} to then is {chance}.",
            since=units.period(row["since"]),
            chance=_in_percent(row["probability_by"]),
        )
        said.append(text)
    return _with_goal(asked, row, said, level, number, Text("Your target"))


@service
def level(asked: Asked, probability: float, *, above: bool, number: bool = False) -> Answer:
    """The level that is reached or passed with a ``probability``: from ``above`` it, or below."""
    row = asked.target(number, probability=probability)
    reached = row["at_least" if above else "at_most"]
    amount, year = asked.amount(reached, number), asked.shown.units.period(row["year"])
    bound = (
        Text("at least {amount}", amount=amount)
        if above
        else Text("at most {amount}", amount=amount)
    )
    said = Text(
        "With a chance of {chance:.0%}, it will be {bound} in {year}.",
        chance=probability,
        bound=bound,
        year=year,
    )
    label = Text("Level with a chance of {chance:.0%}", chance=probability)
    return _with_goal(asked, row, [said], reached, number, label)


@service
def change(asked: Asked, since: int) -> Answer:
    """The change in the level, and in any number, from the year ``since`` to that asked of."""
    grid, view = asked.workspace.grid(asked.study), asked.shown
    rows = progress_table(grid.study, select(grid, asked.spec), since, [asked.area], view.view)
    rows = rows[rows["year"] <= asked.year]
    if rows.empty:
        raise InputError(Text("Choose a first year that is before the second."))
    row, units = rows.to_dict("records")[-1], view.units
    said = [
        Text(
            "From {since} to {year}, the change is {median} {unit} (likely range {low} to {high}).",
            since=units.period(row["since"]),
            year=units.period(row["year"]),
            unit=units.change_unit,
            median=units.change(row["q50"]),
            low=units.change(row["q025"]),
            high=units.change(row["q975"]),
        )
    ]
    title = Text(
        "{subject}, change since {year}", subject=asked.subject, year=units.period(row["since"])
    )
    charts = [change_chart(title, rows, capitalised(units.change_unit), units.factor)]
    if pd.notna(row.get("number_q50")):
        median, low, high = (_signed(row[f"number_{name}"]) for name in ("q50", "q025", "q975"))
        text = Text(
            "In numbers ({unit}), it is {median} (likely range {low} to {high}).",
            unit=shown_unit(row["unit"]),
            median=median,
            low=low,
            high=high,
        )
        said.append(text)
    return Answer(rows, make_charts=lambda: charts, summary=said, stamp=view.stamp)


def _warn_if_far(asked: Asked, year: int, level: float, number: bool) -> None:
    """Warn of a target that is so far from the estimate that it may be in another unit."""
    rows = asked.shown.rows("numbers" if number else "estimates", asked.area)
    for median in rows.loc[rows["year"] == year, "q50"]:
        if not median / FAR < level < median * FAR:
            message = Text(
                "The target, {target}, is very far from the estimate, {estimate}. Check its unit.",
                target=asked.amount(level, number),
                estimate=asked.amount(median, number),
            )
            log.warning(message)


def _with_goal(
    asked: Asked, row: dict, said: list[Text], goal: float, number: bool, label: str
) -> Answer:
    chart = replace(
        goal_chart(asked.shown, asked.area, row["year"], goal, label, number), title=asked.subject
    )
    return Answer(pd.DataFrame([row]), {}, lambda: [chart], said, stamp=asked.shown.stamp)


def _in_percent(probability: float) -> str:
    if probability < LEAST_CHANCE:
        return Text("under {chance:.0%}", chance=LEAST_CHANCE)
    if probability > 1 - LEAST_CHANCE:
        return Text("over {chance:.0%}", chance=1 - LEAST_CHANCE)
    return Text("{:.0%}", probability)


def _signed(number: float) -> str:
    return ("+" if number > 0 else "") + in_words(number)
