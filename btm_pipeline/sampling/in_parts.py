"""Sample the parts of a composite model in turn, and pair their draws."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import xarray as xr

from btm_pipeline import memory
from btm_pipeline.models.base import Model
from btm_pipeline.models.blocks import are_many
from btm_pipeline.models.composite import Composite
from btm_pipeline.sampling.diagnostics import Diagnostics, worst
from btm_pipeline.sampling.settings import SamplerSettings

PAIRED_DRAWS = 2000
"""Draws kept of each part, in all. Each is judged on its whole chains before it is thinned."""

Sampled = tuple[xr.DataTree, Diagnostics]


def sample_in_parts(
    model: Composite, settings: SamplerSettings, sample: Callable[[str, Model, int], Sampled]
) -> Sampled:
    """A composite model's posterior as one ArviZ tree, with the worst of its parts' diagnostics.

    ``sample`` samples one part. It takes the part's name, its model and a seed of its own.
    """
    length = min(PAIRED_DRAWS // settings.chains, settings.draws or PAIRED_DRAWS)
    groups: dict[str, list[xr.Dataset]] = {"posterior": [], "sample_stats": []}
    draws: dict[str, np.ndarray] = {}
    found = []
    for name in model.parts:
        seed = int(np.random.default_rng([settings.seed, *name.encode()]).integers(2**31))
        tree, own = sample(name, model.ready(name, draws), seed)
        found.append(replace(own, slowest=f"{name}.{own.slowest}"))
        for group, datasets in groups.items():
            datasets.append(_thinned(name, tree[group].to_dataset(), length))
        del tree
        if are_many(len(model.areas)):
            is_last = len(found) == len(model.parts)
            memory.release(recent_only=not (is_last or model.parts[name].effort.large))
        kept = groups["posterior"][-1].data_vars.items()
        draws |= {str(key): v.to_numpy().reshape(-1, *v.shape[2:]) for key, v in kept}
    tree = xr.DataTree.from_dict({group: xr.merge(each) for group, each in groups.items()})
    return tree, replace(worst(found), attempts=max(own.attempts for own in found))


def _thinned(part: str, variables: xr.Dataset, length: int) -> xr.Dataset:
    """A part's variables as ``PART.NAME``, thinned evenly or repeated to ``length`` draws."""
    kept = variables.isel(draw=np.arange(length) * variables.sizes["draw"] // length)
    own = {*kept.variables, *kept.dims} - {"chain", "draw"}
    return kept.assign_coords(draw=range(length)).rename({key: f"{part}.{key}" for key in own})
