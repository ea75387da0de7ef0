"""SciPy's special functions, imported on first use. `btm status` builds models and needs none."""

from collections.abc import Callable
from typing import Any

import scipy


def _late(name: str) -> Callable[..., Any]:
    return lambda *args, **kwargs: getattr(scipy.special, name)(*args, **kwargs)


expit, logit = _late("expit"), _late("logit")
ndtr, ndtri = _late("ndtr"), _late("ndtri")
stdtr, stdtrit = _late("stdtr"), _late("stdtrit")


def between(bounds: Any, unbounded: Any) -> Any:
    """Map real numbers into the range (low, high) by the inverse logit, as Stan's programs do."""
    return bounds[0] + (bounds[1] - bounds[0]) * expit(unbounded)
