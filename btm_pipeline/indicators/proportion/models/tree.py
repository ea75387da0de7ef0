"""The hierarchy of world, regions, subregions and areas."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd


class Tree:
    """Nodes level by level from the world down, each known by its path of names from the world.

    ``areas`` must be sorted by ``levels``, so that siblings stand side by side.
    """

    def __init__(self, areas: pd.DataFrame, levels: Sequence[str]) -> None:
        self.levels = [*levels, "area"]
        leaves = list(areas[self.levels].itertuples(index=False, name=None))
        tiers = [
            list(dict.fromkeys(leaf[:depth] for leaf in leaves))
            for depth in range(len(self.levels) + 1)
        ]
        self.paths = [path for tier in tiers for path in tier]
        self.index = {path: i for i, path in enumerate(self.paths)}
        self.level_end = np.cumsum([len(tier) for tier in tiers])
        self.n_groups = int(self.level_end[-2])
        self.parent = np.array([self.index[path[:-1]] for path in self.paths])

    def scope(self, node: int) -> str:
        return ["world", *self.levels][len(self.paths[node])]

    def first_area(self, node: int) -> int:
        """The position, among the areas, of the first one below a node."""
        while node < self.n_groups:
            node = 1 + int(np.searchsorted(self.parent[1:], node))
        return node - self.n_groups

    def labels(self) -> list[str]:
        """A distinct label for each node, such as ``Africa / Eastern Africa / Kenya``."""
        return [" / ".join(path) or "(world)" for path in self.paths]

    def stan_data(self) -> dict[str, Any]:
        groups = np.arange(self.n_groups)
        level_start = self.level_end[np.searchsorted(self.level_end, groups, side="right")]
        first, after = (
            np.searchsorted(self.parent[1:], groups, side=side) + 2 - level_start
            for side in ("left", "right")
        )
        return {
            "depth": len(self.level_end),
            "level_end": self.level_end,
            "parent": self.parent + 1,
            "first_child": first,
            "after_child": after,
        }
