"""Project one fitted area from a history other than the one that was fitted."""

from collections.abc import Iterator

import numpy as np

from btm_pipeline.indicators.fertility.models.base import TfrModel
from btm_pipeline.indicators.fertility.models.realtime import Realtime
from btm_pipeline.indicators.fertility.models.series import PERIOD, Series
from btm_pipeline.models.base import Draws


def revision(
    model: TfrModel, area: int, size: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Factors (draw, 1) by which a model expects the last estimate, and earlier ones, to change."""
    unchanged = np.ones((size, 1))
    if not isinstance(model, Realtime):
        return unchanged, unchanged
    length = PERIOD // model.series.step
    return model.revised(np.array([area]), unchanged, unchanged, size, rng, length)


def resume(
    model: TfrModel,
    draws: Draws,
    area: int,
    history: np.ndarray,
    year: int,
    rng: np.random.Generator,
) -> Iterator[np.ndarray]:
    """Levels (draw, 1) after ``year``, with which ``history`` (draw, period) ends, without end."""
    series, own = _Resumed(model.series, area, history, year), np.array([area])
    if isinstance(model, Realtime):
        length = max(min(PERIOD // series.step, history.shape[1] - 1), 1)
        return model.onward(draws, own, series.latest(), series.latest(length), year, rng, length)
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
