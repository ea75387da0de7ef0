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
    """One run of the chains, from one warm-up. ``code`` and ``data`` are the Stan program's.

    ``warmup``, ``most_draws`` and ``most_kept`` count iterations of each chain: those that tune,
    the most that may be asked for afterwards, and the most that are kept after thinning.
    """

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
    brief: bool = False
    """Whether compiling the gradient may take longer than the sampling."""


@dataclass(frozen=True)
class Chains:
    """What an engine has sampled after warm-up. Only ``variables`` (chain, draw, ...) are thinned.

    ``diverging`` and ``n_steps``, the number of leapfrog steps, are (chain, iteration).
    ``warmup_steps`` counts the leapfrog steps of all chains' warm-up.
    """

    variables: dict[str, np.ndarray]
    diverging: np.ndarray
    n_steps: np.ndarray
    warmup_steps: int
    stats: dict[str, np.ndarray] = field(default_factory=dict)
    """The statistics (chain, iteration) that ``STATS`` names."""


Sampler = Callable[[int], Chains]
"""Given n, returns each chain's first n iterations after warm-up, sampling those that it lacks."""

Engine = Callable[[Job], AbstractContextManager[Sampler]]
"""Starts a job's chains, and releases them when its context ends."""


def thinning(iterations: int, most: int = MOST_KEPT) -> int:
    """The thinning interval: the smallest power of 2 that leaves at most ``most`` draws."""
    return 1 << ((iterations - 1) // most).bit_length()
