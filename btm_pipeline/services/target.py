"""How likely areas are to reach a level, and when."""

import logging
from collections.abc import Mapping
from functools import partial

from btm_pipeline.analysis import targets
from btm_pipeline.analysis.numbers import Counted
from btm_pipeline.contract import check_labels
from btm_pipeline.errors import InputError
from btm_pipeline.language import Text
from btm_pipeline.matching import PERIOD, period_name
from btm_pipeline.services.answer import Answer, service
from btm_pipeline.services.levels import level_charts
from btm_pipeline.studies.asking import asked_about
from btm_pipeline.studies.numbers import required_counter
from btm_pipeline.studies.selection import select
from btm_pipeline.workspace import Workspace

log = logging.getLogger(__name__)


@service
def target(
    workspace: Workspace,
    study: str,
    areas: targets.Areas = (),
    *,
    above: float | None = None,
    below: float | None = None,
    probability: float | None = None,
    year: int | None = None,
    since: int | None = None,
    each_year: bool = False,
    spec: str | None = None,
    labels: Mapping[str, str] | None = None,
    number: bool = False,
) -> Answer:
    """The chance that areas meet a target, or the level that they reach with a given chance.

    Give one of ``above``, ``below`` and ``probability``. Levels are in the unit of the tables:
    children per woman, or a proportion. Each area gets a chart of its level and the target.

    Args:
        workspace: The open workspace.
        study: The study's name.
        areas: Names or codes, of areas or of aggregates. With none, every area is answered.
        above: The target is this level or more.
        below: The target is this level or less.
        probability: Give the levels that are reached with this probability.
        year: The year asked about. By default, the study's horizon.
        since: Count crossings of the target from this year. By default, from each area's last
            observation.
        each_year: Give the distribution of the year of crossing, in a row for each year.
        spec: Ask this spec's fit, in place of the champion.
        labels: One label for any further axis, such as ``{"measure": "modern"}``.
        number: Ask of numbers, such as of users or of births, in place of levels.

    >>> answer = target(workspace, "births", ["Land A"], below=9, year=2030)
    >>> answer.table[["area", "period", "probability"]]
         area     period  probability
    0  Land A  2030-2035          1.0
    """
    if [above, below, probability].count(None) != 2:
        raise InputError("Give exactly one of above, below and probability.")
    if probability is not None and (each_year or since):
        raise InputError("each_year and since go with above or below.")
    grid = workspace.grid(study)
    horizon, result = grid.study.config.horizon, select(grid, spec)
    counter = required_counter(grid.study, result) if number else None
    last = max(year or 0, horizon) + PERIOD
    levels, areas, counter = asked_about(grid.study, result, areas, last, counter)
    levels.modelled(last)  # Simulated once, for all below.
    fit = Counted(levels, counter) if counter else levels
    if counter and counter.last_year and not year:
        year = min(targets.last_label(fit, counter.last_year), targets.last_label(fit, horizon))
    year = year or targets.last_label(fit, horizon)
    labels = check_labels(fit.indicator, labels)
    level = below if above is None else above
    if probability is not None:
        table = targets.level_reached(fit, probability, areas, year=year, **labels)
    else:
        goal = targets.Target("below" if above is None else "above", float(level or 0))
        if each_year:
            table = targets.crossing_years(fit, goal, areas, horizon=year, since=since, **labels)
        else:
            table = targets.chance(
                fit, goal, areas, year=year, horizon=horizon, since=since, **labels
            )

    if (period := targets.period_of(fit, year)).years > 1:
        log.info(
            Text(
                "{year} falls in the period {period}, labelled {label}.",
                year=year,
                period=period.name,
                label=period.label,
            )
        )
        table = table.assign(period=[period_name(label, period.years) for label in table["year"]])
    if counter:
        table = table.assign(unit=counter.unit)
    if fit.projection:
        table = table.assign(projection=fit.projection)
    if result.data.simulated:
        table = table.assign(simulated=True)

    charts = partial(
        level_charts, levels, max(period.label, horizon), table["area"], labels, level, counter
    )
    return Answer(table, {"study": study, "spec": fit.spec, "fit": fit.key}, charts)
