"""Reverse-mode differentiation of a graph."""

import operator
from collections import defaultdict
from functools import reduce

from btm_pipeline.sampling.compiler.graph import Node, constant, linear, needed_for
from btm_pipeline.sampling.compiler.maps import Map


def gradient(result: Node, by: Node) -> Node:
    """The gradient of the scalar ``result`` with respect to the vector ``by``, as a new node."""
    adjoints: dict[Node, list[Node]] = defaultdict(list, {result: [constant(1)]})
    mapped: dict[Node, list[tuple[Node, Map]]] = defaultdict(list)
    for node in reversed(needed_for([result])):
        if mapped[node]:
            adjoints[node].append(linear(node.size, mapped[node]))
        if not adjoints[node]:
            continue
        derivative = reduce(operator.add, adjoints[node])
        if node is by:
            return derivative
        for arg, linear_map in zip(node.args, node.maps, strict=False):
            mapped[arg].append((derivative, linear_map.transposed()))
        for arg, pullback in node.pullbacks:
            adjoint = pullback(derivative)
            adjoints[arg].append(adjoint.sum() if arg.size == 1 else adjoint)
    raise ValueError("The result does not depend on that vector")
