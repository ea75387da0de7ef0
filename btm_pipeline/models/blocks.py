"""Split many areas into blocks, each small enough to be simulated in the processor's cache."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
import xarray as xr

MOST_WHOLE = 64
"""Up to this many areas are one block."""
BLOCK = 16
"""The areas in each block of a larger number. Changing either changes new fits' random numbers."""


def are_many(count: int) -> bool:
    """Whether so many areas are split into blocks."""
    return count > MOST_WHOLE


def area_runs(count: int) -> list[slice]:
    """The positions of each block among ``count`` areas."""
    if not are_many(count):
        return [slice(0, count)]
    return [slice(start, min(start + BLOCK, count)) for start in range(0, count, BLOCK)]


def area_blocks(
    count: int, rng: np.random.Generator
) -> Iterator[tuple[slice, np.random.Generator]]:
    """Runs of ``count`` areas, each with random numbers of its own. A single run takes ``rng``.

    >>> [(run.start, run.stop) for run, _ in area_blocks(70, np.random.default_rng(1))]
    [(0, 16), (16, 32), (32, 48), (48, 64), (64, 70)]
    """
    runs = area_runs(count)
    return zip(runs, rng.spawn(len(runs)) if are_many(count) else [rng], strict=True)


def joined_blocks(blocks: Iterable[xr.DataArray], areas: pd.Series) -> xr.DataArray:
    """Blocks (draw, area, ...) that cover ``areas`` in order, as one array. No two are held."""
    whole, start = None, 0
    for block in blocks:
        if whole is None:
            values = np.empty_like(block.data, shape=(len(block), len(areas), *block.shape[2:]))
            coords = {**block.coords, "area": areas.to_numpy(dtype=object)}
            whole = xr.DataArray(values, dims=block.dims, coords=coords)
        whole.data[:, start : start + block.sizes["area"]] = block.data
        start += block.sizes["area"]
    assert whole is not None
    return whole
