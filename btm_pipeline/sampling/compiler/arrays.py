"""Stan's numbers, vectors and matrices, where they depend on parameters.

An array only says where its elements are found, so subscripts and the like cost nothing when the
gradient runs. The elements are brought together when arithmetic needs them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from btm_pipeline.sampling.compiler.graph import Node, constant, linear
from btm_pipeline.sampling.compiler.maps import Move

Value = Any
"""An ``Array``, or data as NumPy holds them. Row and column vectors both have one axis."""


@dataclass(frozen=True, eq=False)
class Array:
    """A Stan value that depends on parameters, as a view of the elements of some graph nodes."""

    sources: tuple[Node, ...]
    positions: np.ndarray
    """The index of each element in the sources laid end to end. It has the value's shape."""

    @classmethod
    def of(cls, node: Node, shape: tuple[int, ...]) -> "Array":
        """A whole node as an array of this shape, filled column by column."""
        return cls((node,), np.arange(node.size).reshape(shape, order="F"))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.positions.shape

    def __getitem__(self, where: Any) -> "Array":
        return Array(self.sources, np.asarray(self.positions[where]))

    @cached_property
    def node(self) -> Node:
        """The elements as one vector, column by column."""
        flat = self.positions.ravel(order="F")
        starts = np.cumsum([0, *(source.size for source in self.sources)])
        owners = np.searchsorted(starts, flat, side="right") - 1
        terms = []
        for owner in np.unique(owners):
            source, put = self.sources[owner], np.flatnonzero(owners == owner)
            move = Move(flat[put] - starts[owner], put)
            if len(put) == len(flat) == source.size and move.is_span:
                return source
            terms.append((source, move))
        return linear(len(flat), terms)


def is_data(*values: Value) -> bool:
    """Whether none of the values depends on a parameter."""
    return not any(isinstance(value, Array) for value in values)


def rearranged(function: Callable[..., np.ndarray], *values: Value) -> Value:
    """The result of a NumPy function that only moves the elements of its arguments."""
    if is_data(*values):
        return function(*values)
    sources: tuple[Node, ...] = ()
    positions = []
    for array in map(_as_array, values):
        positions.append(array.positions + sum(source.size for source in sources))
        sources += array.sources
    return Array(sources, np.asarray(function(*positions)))


def computed(function: Callable[..., Node], *values: Value) -> Array:
    """The result of a function that works element by element."""
    arrays = list(map(_as_array, values))
    shape = np.broadcast_shapes(*(array.shape for array in arrays))
    return Array.of(function(*(array.node for array in arrays)), shape)


def _as_array(value: Value) -> Array:
    return value if isinstance(value, Array) else Array.of(constant(value), np.shape(value))
