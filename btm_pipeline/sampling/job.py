"""What an engine is asked for, and what it gives back."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

MOST_KEPT = 3000
"""Draws kept of each chain. Longer chains are thinned, which bounds memory and file size."""
STATS = ("lp", "energy", "acceptance_rate", "step_size")
"""ArviZ's names for what every engine records of an iteration, besides steps and divergence."""


@dataclass(frozen=True)
class Job:
    """One tuned run of the chains."""

    code: str
    data: dict[str, Any]
    initial_values: Callable[[np.random.Generator], dict[str, Any]]
    chains: int
    seed: int
    cores: int
    warmup: int
    most_draws: int
    target_accept: float
    progress: str | None
    """The label of the progress bars, or None for none."""
    fixed_length: bool = False
    """Prefer trajectories of a set length to NUTS after warm-up, if the engine has them."""
    most_kept: int = MOST_KEPT


@dataclass(frozen=True)
class Chains:
    """Thinned variables (chain, draw, ...), and sampler statistics (chain, iteration)."""

    variables: dict[str, np.ndarray]
    diverging: np.ndarray
    n_steps: np.ndarray
    warmup_steps: int
    stats: dict[str, np.ndarray] = field(default_factory=dict)
    """Those of ``STATS``."""


Sampler = Callable[[int], Chains]
"""Returns the first so many iterations after warm-up, sampling those that it lacks."""

Engine = Callable[[Job], AbstractContextManager[Sampler]]


def thinning(iterations: int, most: int = MOST_KEPT) -> int:
    """The smallest power of 2 that leaves at most ``most`` draws."""
    return 1 << ((iterations - 1) // most).bit_length()
