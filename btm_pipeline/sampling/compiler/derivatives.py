"""Reverse-mode differentiation of a graph."""

import operator
from collections import defaultdict
from functools import reduce

from btm_pipeline.sampling.compiler.graph import Node, constant, linear, needed_for
from btm_pipeline.sampling.compiler.maps import Map


def gradient(result: Node, by: Node) -> Node:
    """The derivatives of a single number by each element of a vector that it was made from."""
    shares: dict[Node, list[Node]] = defaultdict(list, {result: [constant(1)]})
    mapped: dict[Node, list[tuple[Node, Map]]] = defaultdict(list)
    for node in reversed(needed_for([result])):
        if mapped[node]:
            shares[node].append(linear(node.size, mapped[node]))
        if not shares[node]:
            continue
        derivative = reduce(operator.add, shares[node])
        if node is by:
            return derivative
        for arg, each in zip(node.args, node.maps, strict=False):
            mapped[arg].append((derivative, each.transposed()))
        for arg, pullback in node.pullbacks:
            share = pullback(derivative)
            shares[arg].append(share.sum() if arg.size == 1 else share)
    raise ValueError("The result does not depend on that vector")
