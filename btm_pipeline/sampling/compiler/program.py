"""Interpret a Stan program into a graph, with its loops and branches settled by the data."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from btm_pipeline.sampling.compiler import library
from btm_pipeline.sampling.compiler.arrays import Array, Value, rearranged
from btm_pipeline.sampling.compiler.graph import Node
from btm_pipeline.sampling.compiler.library import FUNCTIONS, OPERATORS, minus, plus, scaled
from btm_pipeline.sampling.compiler.syntax import parse

Tree = Any
"""A part of the parsed program, with the children that its rule in ``syntax.py`` gives it."""


def log_density(code: str, data: dict[str, Any], point: Node) -> Node:
    """The graph of a program's log density, up to a constant, at an unconstrained ``point``."""
    sections = parse(code)
    definitions = (function.children[4:] for function in sections["functions"])
    functions = {name: (arguments, body) for name, *arguments, body in definitions}
    variables = {name: np.asarray(value)[()] for name, value in data.items()}
    scope = _Scope(functions, {**variables, "target": 0.0})
    scope.block(*sections["transformed data"])
    rest = Array.of(point, (point.size,))
    for declaration in sections["parameters"]:
        rest = scope.take_parameter(rest, *declaration.children)
    scope.block(*sections["transformed parameters"], *sections["model"])
    return scope.variables["target"].node


class _Scope:
    """The variables of a program or of one call. Each rule of the grammar has its method.

    A statement gives None, unless it returns from a function.
    """

    def __init__(self, functions: dict[str, Any], variables: dict[str, Value]) -> None:
        self.functions, self.variables = functions, variables

    def visit(self, tree: Tree) -> Value:
        return getattr(self, tree.data)(*tree.children)

    def take_parameter(
        self, rest: Array, array: Tree, _: str, bounds: Tree, sizes: Tree, name: str, __: None
    ) -> Array:
        """Set a parameter from the first elements of ``rest``, and give back the others."""
        if array:
            raise NotImplementedError(f"{name} is an array of parameters")
        shape = self._shape(sizes)
        free = FUNCTIONS["to_matrix"](rest[: math.prod(shape)], *shape)
        limits = {side: self.visit(limit) for side, limit in (b.children for b in bounds.children)}
        self.variables[name], log_jacobian = _constrained(free, **limits)
        self._add_to_target(log_jacobian)
        return rest[math.prod(shape) :]

    def block(self, *statements: Tree) -> Value:
        return next((value for value in map(self.visit, statements) if value is not None), None)

    def declare(
        self, array: Tree, kind: str, _: Tree, sizes: Tree, name: str, value: Tree | None
    ) -> None:
        unset = np.zeros(self._shape(array, sizes), int if kind == "int" else float)
        self.variables[name] = unset if value is None else self.visit(value)

    def assign(self, left: Tree, sign: str, expression: Tree) -> None:
        value = self.visit(expression)
        if sign != "=":
            value = OPERATORS[sign[0]](self.visit(left), value)
        if left.data == "index":
            left, *subscripts = left.children
            where = self._where(subscripts)
            value = rearranged(lambda old, new: _with(old, where, new), self.visit(left), value)
        self.variables[left.children[0]] = value

    def increment(self, terms: Tree) -> None:
        self._add_to_target(self.visit(terms))

    def sample(self, variate: Tree, distribution: str, *arguments: Tree) -> None:
        self._add_to_target(self.call(f"{distribution}_lpdf", variate, *arguments))

    def loop(self, name: str, first: Tree, last: Tree, body: Tree) -> Value:
        for counter in range(self.visit(first), self.visit(last) + 1):
            self.variables[name] = counter
            if (value := self.visit(body)) is not None:
                return value
        return None

    def branch(self, condition: Tree, then: Tree, otherwise: Tree | None) -> Value:
        chosen = then if self.visit(condition) else otherwise
        return self.visit(chosen) if chosen else None

    def give(self, expression: Tree) -> Value:
        return self.visit(expression)

    def call(self, name: str, *arguments: Tree) -> Value:
        values = self._values(arguments)
        if name in FUNCTIONS:
            return FUNCTIONS[name](*values)
        if name not in self.functions:
            raise NotImplementedError(f"The Stan function {name}")
        declared, body = self.functions[name]
        names = [argument.children[-1] for argument in declared]
        return _Scope(self.functions, dict(zip(names, values, strict=True))).visit(body)

    def binary(self, left: Tree, sign: str, right: Tree) -> Value:
        return OPERATORS[sign](self.visit(left), self.visit(right))

    def negate(self, _: str, operand: Tree) -> Value:
        return scaled(self.visit(operand), -1)

    def transpose(self, operand: Tree) -> Value:
        return rearranged(np.transpose, self.visit(operand))

    def index(self, operand: Tree, *subscripts: Tree) -> Value:
        return self.visit(operand)[self._where(subscripts)]

    def span(self, first: Tree | None, last: Tree | None) -> slice:
        return slice(self.visit(first) - 1 if first else None, self.visit(last) if last else None)

    def literal(self, *elements: Tree) -> Value:
        return rearranged(lambda *each: np.array(each), *self._values(elements))

    def variable(self, name: str) -> Value:
        return self.variables[name]

    def number(self, text: str) -> int | float:
        return int(text) if text.isdigit() else float(text)

    def _add_to_target(self, terms: Value) -> None:
        self.variables["target"] = plus(self.variables["target"], library.total(terms))

    def _values(self, expressions: Iterable[Tree]) -> list[Value]:
        return list(map(self.visit, expressions))

    def _where(self, subscripts: Iterable[Tree]) -> tuple[Any, ...]:
        """Stan's subscripts, which count from 1, as NumPy's."""
        return tuple(s if isinstance(s, slice) else s - 1 for s in self._values(subscripts))

    def _shape(self, *sizes: Tree | None) -> list[int]:
        return [length for each in sizes if each for length in self._values(each.children)]


def _with(array: np.ndarray, where: tuple[Any, ...], part: np.ndarray) -> np.ndarray:
    """A copy of ``array`` with ``part`` assigned at ``where``."""
    changed = array.astype(np.result_type(array, part))
    changed[where] = part
    return changed


def _constrained(
    free: Array, lower: float | None = None, upper: float | None = None
) -> tuple[Array, Value]:
    """Stan's transform of a parameter into its bounds, and its log Jacobian up to a constant."""
    if lower is None and upper is None:
        return free, 0.0
    if lower is None or upper is None:
        distance = library.exp(free)
        return plus(lower, distance) if upper is None else minus(upper, distance), free
    log_jacobian = minus(scaled(library.log_inv_logit(free), 2), free)
    return plus(lower, scaled(library.inv_logit(free), upper - lower)), log_jacobian
