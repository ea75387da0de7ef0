"""Leapfrog steps through a Stan program's density: stanli's own, or compiled and much faster."""

import logging
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from lark import UnexpectedInput

from btm_pipeline.sampling.compiler.derivatives import gradient
from btm_pipeline.sampling.compiler.graph import Node
from btm_pipeline.sampling.compiler.machine import Machine
from btm_pipeline.sampling.compiler.program import log_density
from btm_pipeline.sampling.compiler.special import larger
from btm_pipeline.sampling.density import (
    Variables,
    gradient_or_rejection,
    load_density,
    loaded_once,
)

log = logging.getLogger(__name__)


class Position(NamedTuple):
    """A point, its log density up to a constant and its gradient, as arrays or compiler nodes."""

    point: Any
    log_density: Any
    gradient: Any


def energy(log_density: Any, momentum: Any) -> Any:
    """The Hamiltonian: the kinetic energy of a unit mass, less the log density."""
    # Not the dot product, whose rounding can depend on BLAS's number of threads.
    return (momentum * momentum).sum() * 0.5 - log_density


def _step(at: Any, start: Position, momentum: Any, stride: Any) -> tuple[Position, Any]:
    """One leapfrog step, on arrays or compiler nodes. ``at`` gives the ``Position`` of a point."""
    halfway = momentum + stride * start.gradient * 0.5
    end = at(start.point + stride * halfway)
    return end, halfway + stride * end.gradient * 0.5


class Exact:
    """Leapfrog steps on stanli's density, in double precision. Each thread needs its own."""

    def __init__(self, code: str, data: dict[str, Any]) -> None:
        self._program = code, data

    @cached_property
    def _density(self) -> Any:
        return load_density(*self._program)

    @cached_property
    def _variables(self) -> Variables:
        return Variables(*self._program)

    def log_density(self, point: np.ndarray) -> float:
        """The log density at a point, without the cost of its gradient."""
        return self._variables.log_density(point)

    def at(self, point: np.ndarray) -> Position:
        """A point with its log density and gradient."""
        return Position(point, *gradient_or_rejection(self._density, point))

    def follow(
        self, position: Position, momentum: np.ndarray, stride: np.ndarray, steps: int
    ) -> tuple[Position, np.ndarray, float]:
        """Take leapfrog steps. Returns the end, its momentum, and the highest energy on the way.

        ``stride`` is the step size times each parameter's scale.
        """
        peak = -np.inf
        for _ in range(steps):
            position, momentum = _step(self.at, position, momentum, stride)
            peak = np.maximum(energy(position.log_density, momentum), peak)
        return position, momentum, peak


class Compiled:
    """Leapfrog steps in single-precision machine code. Threads may share one object.

    It only tunes and proposes. Leapfrog steps are reversible and keep volume whatever their forces,
    so an error here would slow the chains down and leave the posterior as it is. For a ``brief``
    use, the code is compiled in half the time, and is a third slower.
    """

    def __init__(self, code: str, data: dict[str, Any], *, brief: bool = False) -> None:
        def at(point: Node) -> Position:
            height = log_density(code, data, point)
            return Position(point, height, gradient(height, point))

        size = loaded_once(load_density, code, data).n_unconstrained
        start = Position(Node("input", size), Node("input", 1), Node("input", size))
        momentum, stride, peak = Node("input", size), Node("input", size), Node("input", 1)
        end, last_momentum = _step(at, start, momentum, stride)
        updates: dict[Node, Node | None] = dict(zip(start, end, strict=True))
        updates |= {momentum: last_momentum, stride: None}
        updates[peak] = larger(energy(end.log_density, last_momentum), peak)
        self._machine = Machine(updates, optimise=not brief)

    def at(self, point: np.ndarray) -> Position:
        """The nearest point that single precision can hold, with its log density and gradient."""
        point, [height], force, *_ = self._machine.run([point, 0, 0, 0, 0, 0], 1)
        return Position(point, height, force)

    def follow(
        self, position: Position, momentum: np.ndarray, stride: np.ndarray, steps: int
    ) -> tuple[Position, np.ndarray, float]:
        """Take leapfrog steps as ``Exact.follow`` does, all in one call of the machine code."""
        ends = self._machine.run([*position, momentum, stride, -np.inf], steps)
        point, [height], force, momentum, _, [peak] = ends
        return Position(point, height, force), momentum, peak


def compiled(code: str, data: dict[str, Any], *, brief: bool = False) -> Compiled | None:
    """The program's compiled leapfrog, or None if it uses Stan that the compiler does not know."""
    try:
        return Compiled(code, data, brief=brief)
    except (NotImplementedError, UnexpectedInput) as error:
        log.warning("The gradient could not be compiled, so sampling will be slower: %s", error)
        return None
