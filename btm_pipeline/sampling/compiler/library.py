"""Stan's operators and functions. NumPy works out at once whatever depends on the data alone."""

import operator
from collections.abc import Callable
from functools import partial, reduce

import numpy as np

from btm_pipeline.sampling.compiler import special
from btm_pipeline.sampling.compiler.arrays import Array, Value, computed, is_data, rearranged
from btm_pipeline.sampling.compiler.graph import Node, linear
from btm_pipeline.sampling.compiler.maps import Blocks, Running

Function = Callable[..., Value]


def _either(on_data: Function, on_nodes: Callable[..., Node] | None = None) -> Function:
    """A function that runs at once on data, and adds to the graph if given a parameter."""

    def function(*values: Value) -> Value:
        return on_data(*values) if is_data(*values) else computed(on_nodes or on_data, *values)

    return function


plus, minus, scaled = _either(operator.add), _either(operator.sub), _either(operator.mul)
log, exp = _either(np.log, special.log), _either(np.exp, special.exp)
log_inv_logit = partial(computed, lambda x: -special.log1p_exp(-x))
inv_logit = partial(computed, special.inv_logit)
_divided = _either(operator.truediv)
_square = _either(np.square, lambda x: special.with_slope(x * x, x, x + x))


def total(x: Value) -> Value:
    """The sum of all the elements."""
    return np.sum(x) if is_data(x) else Array.of(x.node.sum(), ())


def _length(x: Value) -> int:
    return x.shape[0]


def _over(left: Value, right: Value) -> Value:
    """Stan's ``/``, which truncates between integers."""
    whole = all(isinstance(value, int | np.integer) for value in (left, right))
    return int(left / right) if whole else _divided(left, right)


def _power(base: Value, power: Value) -> Value:
    return float(base) ** power if is_data(base, power) else exp(scaled(log(base), power))


def _times(left: Value, right: Value) -> Value:
    """Stan's ``*``: a scalar or a matrix product."""
    axes = len(np.shape(left)), len(np.shape(right))
    if 0 in axes:
        return scaled(left, right)
    if axes == (2, 1):
        return _weighted_columns(left, right[None])
    if axes == (2, 2):
        columns = (_weighted_columns(left, right[None, :, j]) for j in range(right.shape[1]))
        return rearranged(lambda *each: np.column_stack(each), *columns)
    raise NotImplementedError(f"A product of arrays with {axes} axes")


def _weighted_columns(matrix: Value, weights: Value) -> Value:
    return reduce(plus, (scaled(matrix[:, j], weights[:, j]) for j in range(matrix.shape[1])))


def _block_diagonal_times(entries: Value, rows_before: Value, extra: int, x: Array) -> Array:
    """Takes the place of the loop in ``stan/functions/blocks.stan``, as one step."""
    heights = np.diff(rows_before)
    parts = np.split(entries, np.cumsum(heights * (heights + extra))[:-1])
    blocks = Blocks([part.reshape(-1, n).T for part, n in zip(parts, heights, strict=True)])
    rows = int(heights.sum())
    return Array.of(linear(rows, [(x.node, blocks)]), (rows,))


def _normal_lpdf(value: Value, mean: Value, sd: Value) -> Value:
    standard = _divided(minus(value, mean), sd)
    return total(minus(scaled(_square(standard), -0.5), log(sd)))


def _refused(*_: Node) -> Node:
    raise NotImplementedError("A comparison that depends on a parameter")


OPERATORS: dict[str, Function] = {
    **{"+": plus, "-": minus, "*": _times, "/": _over, ".*": scaled, "./": _divided, "^": _power},
    "==": _either(operator.eq, _refused),
    "!=": _either(operator.ne, _refused),
}

FUNCTIONS: dict[str, Function] = {
    "abs": _either(abs),
    "append_row": partial(rearranged, lambda *both: np.concatenate(np.atleast_1d(*both))),
    "block": lambda matrix, i, j, rows, columns: matrix[i - 1 :, j - 1 :][:rows, :columns],
    "block_diagonal_times": _block_diagonal_times,
    "col": lambda matrix, j: matrix[:, j - 1],
    "cols": lambda matrix: matrix.shape[1],
    "cumulative_sum": _either(np.cumsum, lambda x: linear(x.size, [(x, Running())])),
    "dot_self": lambda x: total(_square(x)),
    "exp": exp,
    "head": lambda x, n: x[:n],
    "inv": partial(_divided, 1.0),
    "inv_logit": inv_logit,
    "log": log,
    "log1m": lambda x: log(minus(1, x)),
    "log1p_exp": partial(computed, special.log1p_exp),
    "log_inv_logit": log_inv_logit,
    "max": _either(max, _refused),
    "normal_lpdf": _normal_lpdf,
    "Phi": partial(computed, special.normal_cdf),
    "pi": lambda: np.pi,
    "rep_array": lambda x, n: np.full(n, x),
    "rep_matrix": lambda x, rows, columns: np.full((rows, columns), float(x)),
    "rep_vector": lambda x, n: np.full(n, float(x)),
    "rows": _length,
    "rows_dot_product": _weighted_columns,
    "size": _length,
    "sqrt": _either(np.sqrt, special.sqrt),
    "square": _square,
    "std_normal_lpdf": lambda x: scaled(total(_square(x)), -0.5),
    "sum": total,
    "tail": lambda x, n: x[_length(x) - n :],
    "to_matrix": lambda x, *shape: rearranged(lambda each: each.reshape(shape, order="F"), x),
    "to_vector": partial(rearranged, partial(np.ravel, order="F")),
}
