"""Project one fitted area from a history other than the one that was fitted."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import softmax

from btm_pipeline.indicators.fertility.conditioning import periods_of
from btm_pipeline.indicators.fertility.measurements import Measurement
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


def settle(model: TfrModel, registered: Mapping[str, Sequence[Measurement]]) -> None:
    """Have a model expect no more than a register's error of a last value that is registered."""
    if not isinstance(model, Realtime):
        return
    step, last = model.series.step, model.training.groupby("area")["year"].max()
    settled = tuple(
        (area, each.error / each.value)
        for area, own in registered.items()
        for each in own
        if periods_of([each], step)[0] == last[area]
    )
    model.revisions = replace(model.revisions, settled=settled)


def reweighed(
    fitted: TfrModel, amended: TfrModel, draws: Draws, areas: Sequence[int], seed: int
) -> Draws:
    """The draws, with those of some areas' own parameters resampled for their amended series.

    A new step tells much of an area whose decline has just begun. Each draw is weighed by how
    much likelier it makes the amended steps than the fitted ones. Shared parameters stay.
    """
    if not (isinstance(fitted, Realtime) and isinstance(amended, Realtime)):
        return draws
    own = {name: draws[name].copy() for name in _by_area(fitted)}
    for area in areas:
        weights = softmax(amended.log_likelihood(draws, area) - fitted.log_likelihood(draws, area))
        chosen = _resampled(weights, np.random.default_rng([seed, area]))
        for name in own:
            own[name][:, area] = draws[name][chosen, area]
    return {**draws, **own}


def _resampled(weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Systematic resampling, in which a draw that survives keeps its place.

    No draw counts for more than the square root of their number (Ionides 2008).
    """
    size = len(weights)
    total = np.minimum(weights, size**-0.5).cumsum()
    copies = np.diff(np.floor(size * total / total[-1] + rng.uniform(0.1, 0.9)), prepend=0).astype(
        int
    )
    chosen = np.arange(size)
    chosen[copies == 0] = rng.permutation(np.repeat(chosen, np.maximum(copies - 1, 0)))
    return chosen


def _by_area(model: TfrModel) -> set[str]:
    return {name for name, dims in model.dims.items() if dims[:1] == ["area"]}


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
    by_area = _by_area(model)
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
