"""The tables ``numbers`` and ``progress`` of a study's fit."""

import logging
from collections.abc import Mapping, Sequence

import pandas as pd

from btm_pipeline.analysis.derivation import derivation_of
from btm_pipeline.analysis.numbers import Counter, progress
from btm_pipeline.analysis.views import only
from btm_pipeline.contract import get_indicator
from btm_pipeline.errors import InputError
from btm_pipeline.language import Text, advice
from btm_pipeline.store.records import StoredFit
from btm_pipeline.store.study import Study
from btm_pipeline.studies.weights import result_weights, weighting_of

log = logging.getLogger(__name__)


def counter_of(study: Study, result: StoredFit) -> Counter | None:
    """What turns a fit's levels into numbers. None if it has no weights, or they count nothing."""
    indicator = get_indicator(study.config.indicator)
    counting = indicator.counting
    if counting is None or (weights := result_weights(study, result)) is None:
        return None
    weighting = weighting_of(study, result.data.round.champion if result.data.round else result)
    if counting.women != 1 and not (
        weighting and weighting.source.setting in indicator.weights.values()
    ):
        product = Text("{level} times weight", level=indicator.wording.short)
        log.warning(
            Text(
                "{study}: its numbers are {product}. They count thousands of {unit} only if an "
                "area's weight is {weight}.",
                study=study.name,
                product=product,
                unit=counting.unit,
                weight=counting.weight,
            ),
        )
        return Counter(indicator.name, weights, product)
    last_year = counting.years_ahead and study.last_year(result) + counting.years_ahead
    return Counter(indicator.name, weights, counting.unit, counting.factor, last_year)


def required_counter(study: Study, result: StoredFit) -> Counter:
    """The ``counter_of`` a fit, or an error that says why it has no numbers."""
    if counter := counter_of(study, result):
        return counter
    if get_indicator(study.config.indicator).counting is None:
        raise InputError(
            Text("The levels of {indicator} give no numbers.", indicator=study.config.indicator)
        )
    raise InputError(
        Text("{study} has no numbers, as it has no weights.", study=study.name)
        + advice(
            f" Set studies.{study.name}.weights in btm.toml to an edition or a file of the numbers "
            "of women.",
            Text(" Add numbers of women."),
        )
    )


def numbers_table(
    study: Study, result: StoredFit, counter: Counter, levels: pd.DataFrame | None = None
) -> pd.DataFrame:
    """The numbers of each area that has a weight, from ``levels`` or the fit's stored estimates."""
    derivation = derivation_of(counter.indicator, study.dataset_of(result.data).observations)
    return counter.table(study.summary(result) if levels is None else levels, derivation)


def usual_since(study: Study, result: StoredFit, estimates: pd.DataFrame | None = None) -> int:
    """The year from which change is counted unasked: the last round ten before the latest data.

    If the ``estimates`` begin later, as those of a country's parts may, it is their first year.
    """
    years = (study.summary(result) if estimates is None else estimates)["year"]
    return max((min(study.last_year(result), result.horizon) - 1) // 10 * 10, int(years.min()))


def progress_table(
    study: Study,
    result: StoredFit,
    since: int | None = None,
    areas: Sequence[str | int] = (),
    labels: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """The change in some or all areas' levels and numbers since a year, from the fit's draws."""
    fit, since = only(study.load_to_ask(result), areas), since or usual_since(study, result)
    return progress(fit, since, result.horizon, counter_of(study, result), labels)
