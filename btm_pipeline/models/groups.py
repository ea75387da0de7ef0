"""The subregions, regions and world that areas belong to."""

from collections.abc import Iterator

import numpy as np
import pandas as pd


def groups_of(areas: pd.DataFrame) -> Iterator[tuple[str, str, np.ndarray]]:
    """Each group's scope, its name and the positions of its rows in ``areas``, world first.

    A subregion's name that recurs in several regions gets its region in brackets.
    """
    recurs = areas.groupby("subregion")["region"].transform("nunique") > 1
    subregion = areas["subregion"].mask(recurs, areas["subregion"] + " (" + areas["region"] + ")")
    named = areas.assign(world="World", subregion=subregion)
    for scope in ("world", "region", "subregion"):
        for name, positions in sorted(named.groupby(scope).indices.items()):
            yield scope, str(name), np.asarray(positions)
