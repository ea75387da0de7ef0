"""A computation graph of arithmetic on vectors, in which each node knows its own derivative."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import count
from typing import TypeAlias

import numpy as np

from btm_pipeline.sampling.compiler.maps import Map

Operand: TypeAlias = "Node | float"
Pullback: TypeAlias = "Callable[[Node], Node]"
_made = count()


@dataclass(frozen=True, eq=False, repr=False)  # Printing every path to its inputs takes hours.
class Node:
    """A vector. One of size 1 combines with a vector of any size, as in NumPy.

    ``op`` is ``input``, ``constant``, ``linear``, ``sum``, or works element by element.
    """

    op: str
    size: int
    args: tuple["Node", ...] = ()
    values: np.ndarray = field(default_factory=lambda: np.empty(0))
    """The elements, if the node is a constant."""
    maps: tuple[Map, ...] = ()
    """A linear node is the sum of these maps of its arguments."""
    pullbacks: tuple[tuple["Node", Pullback], ...] = ()
    """Each node that this one varies with, and the chain rule's step back to it: a function from
    the result's derivative by this node to its derivative by that one."""
    order: int = field(default_factory=_made.__next__, init=False)
    """The order of creation, which puts every node after its arguments."""

    def __add__(self, other: Operand) -> "Node":
        return _derived("fadd", (self, lambda g: g), (other, lambda g: g))

    def __sub__(self, other: Operand) -> "Node":
        return _derived("fsub", (self, lambda g: g), (other, lambda g: -g))

    def __mul__(self, other: Operand) -> "Node":
        return _derived("fmul", (self, lambda g: g * other), (other, lambda g: g * self))

    def __truediv__(self, other: Operand) -> "Node":
        return self * as_node(other).inverse()

    def __neg__(self) -> "Node":
        return self * -1

    def __abs__(self) -> "Node":
        return _derived("fabs", (self, lambda g: g * elementwise("copysign", 1, self)))

    def inverse(self) -> "Node":
        """The reciprocal of each element."""
        if self.op == "constant":
            return constant(1 / self.values)
        result = elementwise("fdiv", 1, self)
        return with_slope(result, self, -(result * result))

    def sum(self) -> "Node":
        """The sum of the elements, as a node of size 1."""
        if self.size == 1:
            return self
        spread = (self, lambda g: Node("same", self.size, (g,)))
        return Node("sum", 1, (self,), pullbacks=(spread,))


def constant(values: np.ndarray | float) -> Node:
    """A node of fixed values, flattened column by column."""
    flat = np.asarray(values, dtype=float).ravel(order="F")
    return Node("constant", flat.size, values=flat)


def as_node(operand: Operand) -> Node:
    """A node as it is, or a number as a constant."""
    return operand if isinstance(operand, Node) else _number(float(operand))


@lru_cache(256)
def _number(value: float) -> Node:
    """A constant that the operations which use it share, so that a loop loads it once."""
    return constant(value)


def elementwise(op: str, *operands: Operand) -> Node:
    """An operation on each element, through which no derivative passes."""
    args = tuple(map(as_node, operands))
    return Node(op, _common_size(args), args)


def _common_size(args: tuple[Node, ...]) -> int:
    [size] = {arg.size for arg in args} - {1} or {1}
    return size


def with_slope(value: Node, x: Node, slope: Operand) -> Node:
    """``value``, declared to be a function of ``x`` alone with this derivative."""
    return Node("same", value.size, (value,), pullbacks=((x, lambda g: g * slope),))


def linear(size: int, terms: Sequence[tuple[Node, Map]]) -> Node:
    """A vector of this size that is a sum of fixed linear maps, each applied to its node."""
    args, maps = zip(*terms, strict=True)
    return Node("linear", size, args, maps=maps)


def needed_for(results: Iterable[Node]) -> list[Node]:
    """These nodes and all that they are made from, each after its arguments."""
    needed, waiting = set(), list(results)
    while waiting:
        if (node := waiting.pop()) not in needed:
            needed.add(node)
            waiting += node.args
    return sorted(needed, key=lambda node: node.order)


def _derived(op: str, *operands: tuple[Operand, Pullback]) -> Node:
    """An operation on each element, whose operands each come with their pullback."""
    args = tuple(as_node(operand) for operand, _ in operands)
    pairs = zip(args, (pullback for _, pullback in operands), strict=True)
    varying = tuple(pair for pair in pairs if pair[0].op != "constant")
    return Node(op, _common_size(args), args, pullbacks=varying)
