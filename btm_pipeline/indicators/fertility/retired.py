"""What an earlier release's report knew of TFR. ``moved.toml`` puts it in its places."""

import pandas as pd

from btm_pipeline.indicators.fertility.indicator import TFR
from btm_pipeline.indicators.fertility.measurements import Measurement, in_steps, one_by_one
from btm_pipeline.indicators.fertility.models.series import Series
from btm_pipeline.indicators.fertility.presentation import FertilityPresentation
from btm_pipeline.report.results import Results
from btm_pipeline.report.units import Units


def is_tfr(units: Units) -> bool:
    return units.indicator == TFR.name


def series(results: Results) -> Series:
    """The training data as a grid."""
    return FertilityPresentation(results).series


def measurements(rows: pd.DataFrame, step: int) -> dict[str, list[Measurement]]:
    """By area. In a five-year study, the estimates for years of one period become their mean."""
    return {area: in_steps(own, step) for area, own in one_by_one(rows, step).items()}
