"""Project one fitted area from a history other than the one that was fitted."""

from collections.abc import Iterator
from typing import Protocol, runtime_checkable

import numpy as np

from btm_pipeline.indicators.fertility.models.base import TfrModel
from btm_pipeline.indicators.fertility.models.series import Series
from btm_pipeline.models.base import Draws


@runtime_checkable
class Resumable(Protocol):
    """A model that projects from any start, and knows how a start is revised."""

    def onward(
        self,
        draws: Draws,
        areas: np.ndarray,
        level: np.ndarray,
        before: np.ndarray,
        year: int,
        rng: np.random.Generator,
    ) -> Iterator[np.ndarray]: ...

    def revised(
        self,
        areas: np.ndarray,
        level: np.ndarray,
        before: np.ndarray,
        n_draws: int,
        rng: np.random.Generator,
    ) -> tuple[np.ndarray, np.ndarray]: ...


def resume(
    model: TfrModel,
    draws: Draws,
    area: int,
    history: np.ndarray,
    year: int,
    rng: np.random.Generator,
    *,
    revise: bool,
) -> Iterator[np.ndarray]:
    """Levels (draw, 1) after ``year``, with which ``history`` (draw, period) ends, without end.

    With ``revise``, a model that expects estimates to be revised starts from revised ones.
    """
    series, own = _Resumed(model.series, area, history, year), np.array([area])
    if isinstance(model, Resumable):
        start = series.latest(), series.latest(1)
        start = model.revised(own, *start, len(history), rng) if revise else start
        return model.onward(draws, own, *start, year, rng)
    rows = model.training[model.training["area"] == model.areas["area"][area]]
    alone = type(model)(model.spec, rows, model.settings)
    alone.series = series
    by_area = {name for name, dims in model.dims.items() if dims[:1] == ["area"]}
    return alone.project({k: v[:, own] if k in by_area else v for k, v in draws.items()}, rng)


class _Resumed(Series):
    """One area's series, whose latest values are draws. Its decline starts where the fit's did."""

    def __init__(self, fitted: Series, area: int, history: np.ndarray, year: int) -> None:
        self.step, self._history = fitted.step, history
        first, last = min(year, fitted.years[0]), max(year, fitted.years[-1])
        self.years = np.arange(first, last + 1, self.step)
        shift = (fitted.years[0] - first) // self.step
        held = np.clip(np.arange(len(self.years)) - shift, 0, fitted.last[area])
        self.values, self.phases = fitted.values[[area]][:, held], fitted.phases[[area]][:, held]
        self.areas, self.last = np.array([0]), np.array([(year - first) // self.step])
        self.start, self.upper = fitted.start[[area]] + shift, fitted.upper[[area]]

    def latest(self, back: int = 0) -> np.ndarray:
        if back < self._history.shape[1]:
            return self._history[:, [-1 - back]]
        return np.full((len(self._history), 1), np.nan)
