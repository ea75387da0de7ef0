"""New values for some areas, under the posterior of a fit of them all. Nothing is sampled."""

import logging
from collections.abc import Collection
from typing import cast

import numpy as np
import pandas as pd

from btm_pipeline.analysis.conditioning import periods_of
from btm_pipeline.analysis.fit import SampledFit
from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.analysis.stacking import Stack
from btm_pipeline.analysis.updated import Refit, Updater
from btm_pipeline.analysis.wording import TICK_REGIONS, listed_areas, quoted_area
from btm_pipeline.errors import InputError
from btm_pipeline.indicators.fertility import expectation
from btm_pipeline.indicators.fertility.amending import is_repeat, known_years
from btm_pipeline.indicators.fertility.measurements import Measurement, one_by_one, read
from btm_pipeline.indicators.fertility.models.base import TfrModel
from btm_pipeline.indicators.fertility.models.series import Series
from btm_pipeline.indicators.fertility.updated import TfrUpdate
from btm_pipeline.language import Text, advice
from btm_pipeline.matching import LABEL_OFFSET, PERIOD, period_name

log = logging.getLogger(__name__)


def prepare(
    fit: Fitted,
    rows: pd.DataFrame,
    countries: dict[str, str],
    replace: bool,
    left_out: Collection[int] = (),
) -> Refit:
    """Check new values against ``fit``, and give the function that projects their areas again.

    ``countries`` has the country of each subnational area. With ``replace``, the file's values
    stand alone, and the study's own values of its countries are set aside.
    """
    if len(left_out):
        raise InputError(
            Text(
                "An update cannot leave out a value of its base's series of TFR. Give the right "
                "value for that year as an estimate"
            )
            + advice(
                ", or put the `exclude` in the base. To leave out only a row of the file, name its "
                "`source`.",
                ".",
            )
        )
    if strangers := sorted(set(rows["area"]) - set(countries) - set(fit.areas["area"])):
        raise InputError(
            Text("The study has no TFR of {areas}.", areas=listed_areas(strangers))
            + advice(
                " For parts of a country, give --country. Any other area must be added to the "
                "study's source.",
                TICK_REGIONS,
            )
        )
    step = Series(fit.training, fit.areas["area"]).step
    given = one_by_one(rows, step)
    span = fit.training.groupby("area")["year"].agg(["min", "max"])
    yearly = known_years(fit.training, _yearly(fit), step)
    too_early, overlapping = [], []
    for area, values in given.items():
        country = countries.get(area, area)
        first, last = (int(year) for year in span.loc[country].to_numpy())
        if replace and country in given:
            first = periods_of(given[country], step)[0]
        given[area] = [each for each in values if each.period(step) >= first]
        if not given[area]:
            raise InputError(
                Text(
                    "All values of {area} are from before {period}, when the TFR of {country} "
                    "starts.",
                    area=quoted_area(area),
                    period=period_name(first, step),
                    country=quoted_area(country),
                )
            )
        if len(given[area]) < len(values):
            too_early.append(area)
        if area == country and not replace:
            given[area] = [x for x in given[area] if not is_repeat(x, area, fit.training, yearly)]
            if any(not each.estimate and each.dates[0] < last for each in given[area]):
                overlapping.append(area)
    if too_early:
        log.warning(
            Text(
                "Values from before the study's first are left out, in {areas}.",
                areas=listed_areas(too_early),
            )
        )
    if any(each.relative_error and not each.guessed for area in countries for each in given[area]):
        log.warning(
            Text(
                "The errors by source are those of whole countries. A part's are often larger, "
                "which would widen its intervals: give them in a column `se`."
            )
        )
    if overlapping:
        log.info(
            Text(
                "The study has estimates for the years of some surveys of {areas}, and they count "
                "for more than a survey does.",
                areas=listed_areas(overlapping),
            )
            + advice(
                " To use the file's values alone, give --replace.",
                Text(" To use your values alone, tick “Use only my values”."),
            )
        )
    _check(fit, {area: values for area, values in given.items() if values}, countries, yearly)
    return lambda member, _sample: TfrUpdate(member, rows, given, countries, replace, yearly)


def _yearly(fit: Fitted) -> pd.DataFrame | None:
    """The single years behind the fit's periods. A fit at a cutoff has not seen the later ones."""
    if fit.yearly is None or fit.cutoff.year is None:
        return fit.yearly
    return fit.yearly[fit.yearly["year"] < fit.training["year"].max() - LABEL_OFFSET + PERIOD]


def _check(
    fit: Fitted, given: dict[str, list[Measurement]], countries: dict[str, str], yearly: pd.Series
) -> None:
    """Warn of surprising values. A stack's are judged by the member that weighs most."""
    if not given:
        return
    member = fit.fits[max(fit.fits, key=fit.weights.__getitem__)] if isinstance(fit, Stack) else fit
    assert isinstance(member, SampledFit)
    model = cast(TfrModel, member.model).unrevised()
    areas = np.flatnonzero(model.areas["area"].isin([countries.get(x, x) for x in given]))
    last = max(periods_of(own, model.series.step)[-1] for own in given.values())
    forecasts = model.trajectories_of(member.draws, areas, last, np.random.default_rng(fit.seed))
    expectation.check(given, countries, forecasts, yearly, model.series.step)


UPDATER = Updater(prepare, read)
