"""What earlier releases offered of particular indicators, and the product no longer needs."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from btm_pipeline.analysis.update import updater_of
from btm_pipeline.charts.tables import FitTables
from btm_pipeline.charts.units import Units
from btm_pipeline.contract import all_indicators, get_indicator, plugin_of
from btm_pipeline.data.cells.people import women_within
from btm_pipeline.indicators.family_planning.indicator import FAMILY_PLANNING
from btm_pipeline.indicators.family_planning.labels import modelled_as
from btm_pipeline.indicators.fertility.indicator import TFR
from btm_pipeline.indicators.fertility.measurements import Measurement, in_steps, one_by_one
from btm_pipeline.indicators.fertility.models.series import Series
from btm_pipeline.indicators.fertility.presentation import FertilityPresentation
from btm_pipeline.indicators.proportion.indicator import MCPR, PROPORTION

FERTILITY_FOLDER, PROPORTION_FOLDER = (TFR,), (MCPR, PROPORTION)
FAMILY_PLANNING_FOLDER = (FAMILY_PLANNING,)
DEFAULTS = {each.name: each.new for each in all_indicators()}
PAPER = {each.name: each.paper for each in all_indicators() if each.paper}


def model_classes(indicator: str) -> dict[str, Any]:
    """The class behind each of an indicator's families."""
    return {name: plugin_of(indicator).models()[name] for name in get_indicator(indicator).families}


def updater(indicator: str, *arguments: Any, **keywords: Any) -> Callable[..., Any]:
    """For each member of a fit, a function that makes its update when given a way to sample."""
    refit = updater_of(indicator).prepare(*arguments, **keywords)
    return lambda member: partial(refit, member)


fertility_updater, proportion_updater, family_planning_updater = (
    partial(updater, each.name) for each in (TFR, MCPR, FAMILY_PLANNING)
)


def is_tfr(units: Units) -> bool:
    return units.indicator == TFR.name


def series(results: FitTables) -> Series:
    """The training data as a grid."""
    return FertilityPresentation(results).series


def measurements(rows: pd.DataFrame, step: int) -> dict[str, list[Measurement]]:
    """New TFR values by area. Estimates for the years of one period become their mean."""
    return {area: in_steps(own, step) for area, own in one_by_one(rows, step).items()}


def group_within(text: str) -> str | None:
    """The group that the name of a series speaks of, if any. ``""`` is one that is not modelled."""
    group = women_within(text)
    return None if group is None else modelled_as(group)
