"""Overdispersed starting points, without which R-hat could not show that chains disagree."""

from collections.abc import Callable
from typing import Any

import numpy as np

from btm_pipeline.sampling.density import (
    Variables,
    gradient_or_rejection,
    load_density,
    loaded_once,
)

SPREAD = 2.0
"""The most by which each unconstrained parameter is moved, as in Stan's own default."""

Start = Callable[[np.random.Generator], dict[str, Any]]


def far_apart(code: str, data: dict[str, Any], typical: Start) -> Start:
    """A function that draws starts around ``typical`` ones, nearer where Stan rejects them."""
    density, variables = loaded_once(load_density, code, data), loaded_once(Variables, code, data)

    def start(rng: np.random.Generator) -> dict[str, Any]:
        values = typical(rng)
        centre = density.unconstrain(values)
        for spread in SPREAD * 0.8 ** np.arange(20):
            point = centre + rng.uniform(-spread, spread, len(centre))
            if np.isfinite(np.append(*gradient_or_rejection(density, point))).all():
                moved = variables.split(variables.row(point))
                return {name: moved.get(name, value) for name, value in values.items()}
        return values

    return start
