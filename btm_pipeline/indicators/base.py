"""The base class of every indicator's plugin: the contract, with its types filled in."""

from typing import TYPE_CHECKING

from btm_pipeline.contract import Indicator
from btm_pipeline.contract.forms import Forms as Forms
from btm_pipeline.contract.plugin import Plugin

__all__ = ["IndicatorPlugin"]

if TYPE_CHECKING:
    from pandas import DataFrame

    from btm_pipeline.analysis.derivation import Derivation
    from btm_pipeline.analysis.updated import Updater
    from btm_pipeline.charts.presentation import Presentation
    from btm_pipeline.data.options import ReadOptions
    from btm_pipeline.data.rules import Rules
    from btm_pipeline.data.source.locating import Source
    from btm_pipeline.models.base import Model
    from btm_pipeline.models.settings import IndicatorSettings

    Table = DataFrame
    _Typed = Plugin[
        Rules, Model, IndicatorSettings, Derivation, Updater, Presentation, Source, ReadOptions
    ]
else:  # Those modules are slow to import, and only mypy needs them here.
    _Typed = Plugin


class IndicatorPlugin(_Typed):
    """Subclass this, and pass an instance to ``contract.register``. ``Plugin`` has the methods."""

    def __init__(self, indicator: Indicator) -> None:
        self._indicator = indicator

    @property
    def indicator(self) -> Indicator:
        return self._indicator
