"""Finish the few areas that mix slowly, so that the others need not wait for them.

Once the shared parameters have mixed, areas are independent given them. So each kept draw of a slow
area can be moved further by itself, which leaves the posterior as it is. The whole rule of
convergence is then applied again.
"""

import numpy as np

from btm_pipeline.models.base import Model
from btm_pipeline.sampling.convergence import LEAST_TAIL_ESS, LEVEL_LIMIT, Convergence
from btm_pipeline.sampling.job import Chains
from btm_pipeline.sampling.ranking import bulk_scores, tail_scores

MOST_SHARE = 0.1
"""If more of the areas than this fail, the cause is shared, and the chains must go on."""
_NEARLY = 0.8
"""An area is slow if, by a quick estimate, it needs chains of this share of their length."""
_EVERY = 4
"""That estimate reads one year in so many."""


def slow_areas(convergence: Convergence) -> list[int]:
    """The positions of the areas whose levels fail or nearly do, unless too many fail."""
    needed = np.concatenate([_shortfalls(block) for block in convergence.level_blocks()])
    most = int(MOST_SHARE * len(needed))
    slowest = np.argsort(-needed)[:most]
    return [] if (needed > 1).sum() > most else slowest[needed[slowest] > _NEARLY].tolist()


def _shortfalls(levels: np.ndarray) -> np.ndarray:
    """About how many times longer the chains must be, by area of (chain, draw, area, year)."""
    chains, half, areas = len(levels), levels.shape[1] // 2, levels.shape[2]
    some = np.moveaxis(levels[:, : 2 * half, :, ::_EVERY], (0, 1), (-2, -1))
    halves = np.ascontiguousarray(some).reshape(-1, 2 * chains, half)
    (between, bulk), draws = bulk_scores(halves), 2 * chains * half
    needed = [between / 2 / (LEVEL_LIMIT.rhat - 1), bulk * LEVEL_LIMIT.ess / draws]
    needed += [time * LEAST_TAIL_ESS / draws for time in tail_scores(halves)]
    return np.asarray(np.max(needed, axis=0).reshape(areas, -1).max(axis=1))


def finish(model: Model, chains: Chains, areas: list[int], rng: np.random.Generator) -> None:
    """Give every kept draw of some areas further moves, in place.

    The sampler's own coordinates of those areas no longer stand for the draws, and are blanked.
    The parameters and states that they mapped to are judged as before.
    """
    for area in areas:
        for chain in range(len(chains.diverging)):
            model.move_area({k: values[chain] for k, values in chains.variables.items()}, area, rng)
        for name, own in model.coordinates_of(area).items():
            chains.variables[name][:, :, own] = 0
