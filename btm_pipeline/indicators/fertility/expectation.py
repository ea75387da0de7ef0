"""Compare new values of TFR with what a fit expects. Distances are in logarithms."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from btm_pipeline.analysis import expectation
from btm_pipeline.analysis.conditioning import design
from btm_pipeline.analysis.expectation import BY_STUDY, SURPRISING, Surprise
from btm_pipeline.data.areas.gazetteer import shown_name
from btm_pipeline.indicators.fertility.amending import known_mean
from btm_pipeline.indicators.fertility.measurements import Measurement
from btm_pipeline.indicators.fertility.sources import LEAST_RELATIVE_ERROR
from btm_pipeline.language import Text

#: The sd of the logarithm of a part's TFR about its country's.
PART_SD = 0.25
_LEAST_SD = 0.05  # children per woman


def check(
    given: Mapping[str, Sequence[Measurement]],
    countries: Mapping[str, str],
    forecasts: xr.DataArray,
    yearly: pd.Series,
    step: int,
) -> None:
    """Warn of each value that is far from the ``forecasts`` (draw, area, year) of its country.

    ``yearly`` has the single years that the study knows, by area and year.
    """
    surprises = []
    for area, measured in given.items():
        country = countries.get(area, area)
        paths = forecasts.sel(area=country).dropna("year")
        expected = paths.to_numpy() @ design(measured, paths["year"].to_numpy(), step).T
        for each, draws in zip(measured, expected.T, strict=True):
            known = known_mean(yearly, country, each)
            draws = draws if np.isnan(known) else np.array([known])
            median = float(np.median(draws))
            relative = each.error / median if each.relative_error is None else each.relative_error
            whole = Text(" in all {country}", country=shown_name(country))
            part_sd, of = (0, "") if area == country else (PART_SD, whole)
            sds = [np.log(draws).std(), relative, LEAST_RELATIVE_ERROR, part_sd]
            if abs(np.log(each.value / median)) > SURPRISING * np.linalg.norm(sds):
                surprises.append(_surprise(area, each, median, BY_STUDY, of))
    expectation.warn(surprises)


def check_part(area: str, given: Sequence[Measurement], expected: np.ndarray) -> None:
    """Warn of a subnational area's values that lie far from its fitted levels (draw, value)."""
    surprises = []
    for each, draws in zip(given, expected.T, strict=True):
        median, sd = float(np.median(draws)), max(np.hypot(draws.std(), each.error), _LEAST_SD)
        if abs(each.value - draws.mean()) > SURPRISING * sd:
            surprises.append(_surprise(area, each, median, Text("its other values allow")))
    expectation.warn(surprises)


def _surprise(area: str, new: Measurement, expected: float, by: str, of: str = "") -> Surprise:
    file, number = new.origin
    row = pd.Series(
        {
            "file": file,
            "row": number,
            "area": area,
            "year": int(new.dates.mean()),
            "value": new.value,
        }
    )
    cause = expectation.likely_cause(new.value, expected)
    value, about = Text("{:g}", new.value), Text("{:.2f}{}", expected, of)
    return expectation.surprise(row, value, about, cause, by)
