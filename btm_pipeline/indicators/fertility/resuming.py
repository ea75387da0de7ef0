"""Project one fitted area from a history other than the one that was fitted."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import softmax

from btm_pipeline.indicators.fertility.measurements import Measurement
from btm_pipeline.indicators.fertility.models.base import TfrModel
from btm_pipeline.indicators.fertility.models.realtime import Realtime
from btm_pipeline.indicators.fertility.models.series import PERIOD, Series
from btm_pipeline.models.base import Draws


def revision(
    model: TfrModel, area: int, size: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Factors (draw, 1) by which later editions may revise the last estimate, and earlier ones.

    Both are 1 unless the model is a ``Realtime``. ``size`` is the number of draws.
    """
    unchanged = np.ones((size, 1))
    if not isinstance(model, Realtime):
        return unchanged, unchanged
    length = PERIOD // model.series.step
    return model.revised(np.array([area]), unchanged, unchanged, size, rng, length)


def settle(model: TfrModel, registered: Mapping[str, Sequence[Measurement]]) -> None:
    """Limit the revision that ``model`` expects of a registered last value to the register's error.

    The model is changed in place. Only a ``Realtime`` expects revisions.
    """
    if not isinstance(model, Realtime):
        return
    step, last = model.series.step, model.training.groupby("area")["year"].max()
    settled = tuple(
        (area, each.error / each.value)
        for area, measured in registered.items()
        for each in measured
        if each.period(step) == last[area]
    )
    model.revisions = replace(model.revisions, settled=settled)


def reweighed(
    fitted: TfrModel, amended: TfrModel, draws: Draws, areas: Sequence[int], seed: int
) -> Draws:
    """``draws``, with the parameters of some areas importance-resampled for their amended series.

    A new step tells much of an area whose decline has just begun. Each draw is weighed by how
    much likelier it makes the amended steps than the fitted ones. Shared parameters stay.
    """
    if not (isinstance(fitted, Realtime) and isinstance(amended, Realtime)):
        return draws
    by_area = {name: draws[name].copy() for name in _by_area(fitted)}
    for area in areas:
        weights = softmax(amended.log_likelihood(draws, area) - fitted.log_likelihood(draws, area))
        chosen = _resampled(weights, np.random.default_rng([seed, area]))
        for name in by_area:
            by_area[name][:, area] = draws[name][chosen, area]
    return {**draws, **by_area}


def _resampled(weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The indices of a systematic resample, in which a draw that survives keeps its place.

    The ``weights`` sum to 1, and are truncated at 1 / sqrt(their number) (Ionides 2008).
    """
    size = len(weights)
    total = np.minimum(weights, size**-0.5).cumsum()
    reached = np.floor(size * total / total[-1] + rng.uniform(0.1, 0.9))
    copies = np.diff(reached, prepend=0).astype(int)
    chosen = np.arange(size)
    chosen[copies == 0] = rng.permutation(np.repeat(chosen, np.maximum(copies - 1, 0)))
    return chosen


def _by_area(model: TfrModel) -> set[str]:
    """The names of the parameters that have a value for each area."""
    return {name for name, dims in model.dims.items() if dims[:1] == ["area"]}


def resume(
    model: TfrModel,
    draws: Draws,
    area: int,
    history: np.ndarray,
    year: int,
    rng: np.random.Generator,
) -> Iterator[np.ndarray]:
    """Yield an area's levels (draw, 1) for each period after ``year``, without end.

    ``history`` (draw, period) has its levels up to ``year``. ``area`` is its index in the model.
    """
    series, index = _Resumed(model.series, area, history, year), np.array([area])
    if isinstance(model, Realtime):
        length = max(min(PERIOD // series.step, history.shape[1] - 1), 1)
        return model.onward(draws, index, series.latest(), series.latest(length), year, rng, length)
    rows = model.training[model.training["area"] == model.areas["area"][area]]
    alone = type(model)(model.spec, rows, model.settings)
    alone.series = series
    by_area = _by_area(model)
    return alone.project({k: v[:, index] if k in by_area else v for k, v in draws.items()}, rng)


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
