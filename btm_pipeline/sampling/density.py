"""A Stan program's density and variables, evaluated in this process by the library stanli.

A *point* is a vector in Stan's unconstrained space, in which the sampler moves.
"""

import json
import math
import threading
from collections.abc import Callable
from functools import cache, cached_property
from typing import Any, TypeVar

import bridgestan.compile
import numpy as np
import stanli

T = TypeVar("T")


class SharedData(dict[str, Any]):
    """Stan's data for several densities. Do not change it, as it is serialised only once."""

    @cached_property
    def text(self) -> str:
        """The data as JSON."""
        return json.dumps(self, default=lambda value: value.tolist())

    @cached_property
    def loaded(self) -> dict[tuple[object, str], Any]:
        """What ``loaded_once`` has loaded on these data."""
        return {}


def loaded_once(load: Callable[[str, dict[str, Any]], T], code: str, data: dict[str, Any]) -> T:
    """A density or its ``Variables``, for callers that take turns. Loading a large one is slow."""
    loaded = data.loaded if isinstance(data, SharedData) else {}
    if (load, code) not in loaded:
        loaded[load, code] = load(code, data)
    return loaded[load, code]


def _serialised(data: dict[str, Any]) -> dict[str, Any] | str:
    return data.text if isinstance(data, SharedData) else data


@cache
def _compile(code: str) -> str:
    return stanli.stan_to_mir(code)


def load_density(code: str, data: dict[str, Any]) -> stanli.Model:
    """A program's log density and gradient on these data. Each thread needs its own."""
    return stanli.Model(mir=_compile(code), data=_serialised(data))


def gradient_or_rejection(density: stanli.Model, point: np.ndarray) -> tuple[float, np.ndarray]:
    """The log density and its gradient; minus infinity at a point that Stan rejects."""
    try:
        return density.log_prob_grad(point)
    except RuntimeError:
        return -np.inf, np.zeros_like(point)


class Variables:
    """Turns points into the values of a program's parameters and transformed parameters.

    Threads may share one, and then take turns.
    """

    def __init__(self, code: str, data: dict[str, Any]) -> None:
        # On Windows, BridgeStan would download its source to get tbb.dll, which stanli never loads.
        was_set, bridgestan.compile.WINDOWS_PATH_SET = bridgestan.compile.WINDOWS_PATH_SET, True
        try:
            self._model = stanli.bridgestan_model(mir=_compile(code), data=_serialised(data))
        finally:
            bridgestan.compile.WINDOWS_PATH_SET = was_set
        self._turn = threading.Lock()
        self._shapes: dict[str, tuple[int, ...]] = {}
        for column in self._model.param_names(include_tp=True):
            name, *index = column.split(".")
            self._shapes[name] = tuple(map(int, index))  # the last index seen is the shape
        self.size = sum(map(math.prod, self._shapes.values()))

    def log_density(self, point: np.ndarray) -> float:
        """The log density alone, in half the time; minus infinity at a point that Stan rejects."""
        try:
            with self._turn:
                return self._model.log_density(np.ascontiguousarray(point))
        except RuntimeError:
            return -np.inf

    def row(self, point: np.ndarray) -> np.ndarray:
        """The values of all the variables at a point, as one vector that ``split`` can read."""
        with self._turn:
            return self._model.param_constrain(np.ascontiguousarray(point), include_tp=True)

    def split(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        """The variables by name, from ``rows`` (..., column). Stan stores arrays column-major."""
        variables, start, lead = {}, 0, rows.ndim - 1
        for name, shape in self._shapes.items():
            stop = start + math.prod(shape)
            block = rows[..., start:stop].reshape(rows.shape[:-1] + shape[::-1])
            variables[name] = block.transpose(*range(lead), *range(block.ndim - 1, lead - 1, -1))
            start = stop
        return variables
