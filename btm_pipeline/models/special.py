"""Special functions. SciPy's are imported on first use, as `btm status` needs none."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy


def _late(name: str) -> Callable[..., Any]:
    return lambda *args, **kwargs: getattr(scipy.special, name)(*args, **kwargs)


logit = _late("logit")
ndtr, ndtri = _late("ndtr"), _late("ndtri")
stdtr, stdtrit = _late("stdtr"), _late("stdtrit")


def expit(x: Any, out: np.ndarray | None = None) -> Any:
    """The inverse logit. NumPy's exponential is several times as quick as SciPy's function."""
    with np.errstate(over="ignore"):
        return np.divide(1, np.add(np.exp(np.negative(x, out), out), 1, out), out)


def between(bounds: Any, unbounded: Any) -> Any:
    """Map real numbers into the range (low, high) by the inverse logit, as Stan's programs do."""
    return bounds[0] + (bounds[1] - bounds[0]) * expit(unbounded)
