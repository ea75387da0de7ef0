"""The hierarchy of world, regions, subregions and areas."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd


class Tree:
    """The nodes of the hierarchy, numbered tier by tier from the world (0) down to the areas.

    ``levels`` names the columns of ``areas`` that form the tiers between, such as region and
    subregion. ``areas`` must be sorted by them, so that siblings stand side by side.

    Attributes:
        paths: Each node's names from the top tier down. The world's path is empty.
        level_end: The number of nodes down to and including each tier.
        n_groups: The number of nodes that are not areas.
        parent: The number of each node's parent. The world is its own.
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
        """The name of a node's tier, such as ``region``."""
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
        """The tree as ``stan/functions/hierarchy.stan`` reads it, counting from 1."""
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
