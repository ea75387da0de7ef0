"""Special functions to single precision, in arithmetic that a processor does on many lanes at once.

The C library's would take one number at a time, and differ in the last bit between systems.
"""

import math
from collections.abc import Sequence

from btm_pipeline.sampling.compiler.graph import Node, constant, elementwise, with_slope

# How a single-precision number stores its exponent.
_EXPONENT_UNIT, _EXPONENT_BIAS = 2**23, 127
_LARGEST_POWER = 80


def sqrt(x: Node) -> Node:
    """The square root, by the processor's own instruction."""
    root = elementwise("sqrt", x)
    return with_slope(root, x, root.inverse() * 0.5)


def larger(x: Node, y: Node | float) -> Node:
    """The maximum, or NaN if ``x`` is."""
    return elementwise("larger", x, y)


def exp(x: Node) -> Node:
    """e^x, as a power of 2 times a Taylor series. ``x`` is clipped so that nothing overflows."""
    bounded = larger(-larger(-x, -_LARGEST_POWER), -_LARGEST_POWER)
    twos = _rounded(bounded / math.log(2))
    taylor = [1 / math.factorial(k) for k in range(8)]
    value = _polynomial(bounded - twos * math.log(2), taylor) * _two_to(twos)
    return with_slope(value, x, value)


def log(x: Node) -> Node:
    """The natural logarithm, from the float's exponent and a series for the rest."""
    twos = _rounded(elementwise("to_bits", x) / _EXPONENT_UNIT - _EXPONENT_BIAS)
    value = _log1p_near_0(x * _two_to(-twos) - 1) + twos * math.log(2)
    nan_if_negative = elementwise("sqrt", x) * 0
    return with_slope(value + nan_if_negative, x, x.inverse())


def inv_logit(x: Node) -> Node:
    """1 / (1 + e^-x)."""
    value = (exp(-x) + 1).inverse()
    return with_slope(value, x, value - value * value)


def log1p_exp(x: Node) -> Node:
    """log(1 + e^x), without overflow."""
    return with_slope(larger(x, 0) + _log1p_near_0(exp(-abs(x))), x, inv_logit(x))


def normal_cdf(x: Node) -> Node:
    """The standard normal CDF, to 1e-7, by formula 26.2.17 of Abramowitz and Stegun."""
    density = exp(x * x * -0.5) / math.sqrt(2 * math.pi)
    terms = [0, 0.319381530, -0.356563782, 1.781477937, -1.821255978, 1.330274429]
    tail = density * _polynomial((abs(x) * 0.2316419 + 1).inverse(), terms)
    return with_slope(elementwise("copysign", tail - 0.5, x) + 0.5, x, density)


def _rounded(x: Node) -> Node:
    """The nearest whole number: near 1.5 times 2^23, single precision holds no fractions."""
    return (x + 1.5 * _EXPONENT_UNIT) - 1.5 * _EXPONENT_UNIT


def _two_to(whole: Node) -> Node:
    return elementwise("from_bits", (whole + _EXPONENT_BIAS) * _EXPONENT_UNIT)


def _log1p_near_0(x: Node) -> Node:
    """log(1 + x) for x from -0.5 to 1, by the series of 2 artanh(x / (2 + x))."""
    ratio = x / (x + 2)
    return ratio * _polynomial(ratio * ratio, [2 / k for k in range(1, 14, 2)])


def _polynomial(x: Node, coefficients: Sequence[float]) -> Node:
    value = constant(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        value = value * x + coefficient
    return value
