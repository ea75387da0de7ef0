"""What an earlier release's report knew of TFR. ``moved.toml`` puts it in its places."""

from btm_pipeline.indicators.fertility.indicator import TFR
from btm_pipeline.indicators.fertility.models.series import Series
from btm_pipeline.indicators.fertility.presentation import FertilityPresentation
from btm_pipeline.report.results import Results
from btm_pipeline.report.units import Units


def is_tfr(units: Units) -> bool:
    return units.indicator == TFR.name


def series(results: Results) -> Series:
    """The training data as a grid."""
    return FertilityPresentation(results).series
