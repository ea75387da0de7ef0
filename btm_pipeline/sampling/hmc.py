"""One step of Hamiltonian Monte Carlo (Neal 2011, "MCMC using Hamiltonian dynamics").

A long chain now and then meets a region far stiffer than any in its warm-up. It gets through by
delayed rejection: a second proposal, with finer steps, where the first one diverged.
"""

from typing import NamedTuple

import numpy as np

from btm_pipeline.sampling.density import Variables
from btm_pipeline.sampling.leapfrog import Compiled, Exact, Position, energy

DIVERGENT_ENERGY = 1000
"""The energy error beyond which Stan and nutpie call a trajectory divergent."""
FINER = 4
"""A divergent trajectory is run again, for the same duration, with steps this many times smaller.
Only if that diverges too does the iteration count as divergent."""


class State(NamedTuple):
    """A chain's state: a position, whose own density may be approximate, and the exact one."""

    position: Position
    log_density: float

    @property
    def error(self) -> float:
        """How far the exact log density lies above the position's own."""
        return float(self.log_density - self.position.log_density)


class Step(NamedTuple):
    """The result of one iteration. ``acceptance_rate`` is the proposal's Metropolis probability."""

    state: State
    energy: float
    acceptance_rate: float
    accepted: bool
    diverged: bool
    n_steps: int


def hmc_step(
    leapfrog: Exact | Compiled,
    exact: Exact | None,
    start: State,
    *,
    momentum: np.ndarray,
    allowance: float,
    stride: np.ndarray,
    length: int,
) -> Step:
    """Propose a move by leapfrog steps, and accept or reject it by the Metropolis rule.

    All that is random is passed in, so the step itself is deterministic.

    Args:
        leapfrog: Follows the trajectory. Its gradient may be approximate.
        exact: Gives the log density by which the end is judged. With None, the leapfrog's own is
            used, and the caller must have the result ``corrected``.
        start: The current state.
        momentum: A standard normal draw for each parameter.
        allowance: A standard exponential draw. The move is accepted if energy rises by less.
        stride: The step size times each parameter's scale.
        length: The number of leapfrog steps.
    """

    def follow(origin: State, push: np.ndarray, finer: int = 1) -> tuple[State, np.ndarray, float]:
        """The end, its momentum and the rise in exact energy, which is infinite if it diverged."""
        strides = stride / finer, length * finer
        position, last, peak = leapfrog.follow(origin.position, push, *strides)
        calm = peak - energy(origin.position.log_density, push) < DIVERGENT_ENERGY
        height = position.log_density if calm else -np.inf
        end = State(position, exact.log_density(position.point) if calm and exact else height)
        rise = energy(end.log_density, last) - energy(origin.log_density, push)
        return end, last, rise if rise < DIVERGENT_ENERGY else np.inf  # NaN is divergent too

    n_steps, reversible = length, True
    end, last, rise = follow(start, momentum)
    if rise == np.inf:
        end, last, rise = follow(start, momentum, FINER)
        n_steps += length * FINER
        if rise < np.inf:  # The move is reversible only if the way back would be run again as well.
            reversible = follow(end, -last)[2] == np.inf
            n_steps += length
    accepted = reversible and rise < allowance
    state, push = (end, last) if accepted else (start, momentum)
    rate = np.exp(-max(rise, 0)) if reversible else 0.0
    return Step(state, energy(state.log_density, push), rate, accepted, rise == np.inf, n_steps)


def corrected(exact: Variables, start: State, end: Position, allowance: float) -> State:
    """Accept or reject several steps at once, all of which were judged by an approximate density.

    Those steps are reversible under that density, so the Metropolis rule needs only the change in
    its error. The exact posterior is then kept, whatever the approximation (Liu 2001, "Monte Carlo
    Strategies in Scientific Computing", on surrogate transitions).

    Args:
        exact: Gives the true log density.
        start: The state before the steps, with its true log density.
        end: Where they led.
        allowance: A standard exponential draw.
    """
    state = State(end, exact.log_density(end.point))
    return state if start.error - state.error < allowance else start
