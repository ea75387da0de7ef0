"""Move one area's part of every posterior draw, with all that areas share held as it is.

Given the shared parameters, an area's own parameters and deviations have a normal prior, and only
its surveys tell more. A proposal mixes the present values with a fresh draw from that prior, and so
leaves the prior as it is (Cotter et al. 2013, "MCMC methods for functions"). It is accepted by the
ratio of the surveys' likelihoods, which keeps the posterior. A wholly fresh draw jumps between
modes, as HMC seldom does, and an area with few surveys often accepts one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from btm_pipeline.indicators.proportion.models.process import Process

ROUNDS = 10


def _fresh_shares(parameters: int) -> np.ndarray:
    """The weight of the fresh draw in each move of a round (move, each parameter and deviations).

    Three moves renew all together, wholly or in part. Each other renews one parameter of the
    transition function, which suits an area whose surveys pin down all but its early or late years.
    """
    together = np.outer([1, 0.5, 0.25], np.ones(parameters + 1))
    return np.vstack([together, np.eye(parameters + 1)[1:-1]])


class Values(NamedTuple):
    """An area's ``parameters`` (parameter, draw), and its ``states`` (year, draw).

    The parameters are omega, the unbounded asymptote, then beta.
    """

    parameters: np.ndarray
    states: np.ndarray


@dataclass(frozen=True)
class AreaPosterior:
    """One area's posterior, given each draw of the shared parameters.

    Attributes:
        mean, sd: The normal prior of its parameters (parameter, draw).
        process: Gives its process for some such parameters.
        first: The index, in that process, of the first year of its states.
        log_likelihood: Gives that of its surveys (draw), for some states.
    """

    mean: np.ndarray
    sd: np.ndarray
    process: Callable[[np.ndarray], Process]
    first: int
    log_likelihood: Callable[[np.ndarray], np.ndarray]

    def moved(self, start: Values, rng: np.random.Generator, rounds: int = ROUNDS) -> Values:
        """The values after so many rounds of Metropolis moves of each draw."""
        parameters, states = (np.array(each, float) for each in start)
        process = self.process(parameters)
        deviations = process.scaled_deviations(states, self.first)
        likelihood = self.log_likelihood(states)
        for shares in np.tile(_fresh_shares(len(parameters)), (rounds, 1))[..., None]:
            kept, noise = np.sqrt(1 - shares**2), self.sd * rng.standard_normal(self.sd.shape)
            new = self.mean + kept[:-1] * (parameters - self.mean) + shares[:-1] * noise
            fresh = process.stationary(len(deviations), rng) if shares[-1] else 0
            new_deviations = kept[-1] * deviations + shares[-1] * fresh
            new_states = self.process(new).path(new[0], new_deviations, self.first)
            new_likelihood = self.log_likelihood(new_states)
            taken = likelihood - new_likelihood < rng.exponential(size=len(likelihood))
            now = parameters, deviations, states, likelihood
            for old, proposed in zip(
                now, (new, new_deviations, new_states, new_likelihood), strict=True
            ):
                np.copyto(old, proposed, where=taken)
        return Values(parameters, states)
