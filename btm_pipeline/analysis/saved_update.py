"""An update on disk: its base fit, its new rows, and the posteriors that were sampled for it.

Whatever else an update holds follows from those and the base's seed. So one layout serves every
indicator, and an indicator's own update needs no code for saving.
"""

import json
import logging
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from btm_pipeline.analysis.fit import write_posterior
from btm_pipeline.analysis.fitted import UPDATE_RECORD, Fitted
from btm_pipeline.analysis.stacking import load_sampled
from btm_pipeline.sampling.diagnostics import Diagnostics

log = logging.getLogger(__name__)

Posterior = tuple[xr.DataTree, Diagnostics]


class NewValues(NamedTuple):
    """What an update adds to its base. The fields are the arguments of ``Updater.prepare``."""

    rows: pd.DataFrame
    countries: dict[str, str]
    replace: bool


class SavedUpdate(NamedTuple):
    """All that decides an update. ``posteriors`` are in the order in which they were sampled."""

    base: Fitted
    given: NewValues
    posteriors: list[Posterior]

    def save(self, updated: Fitted, folder: Path) -> None:
        """Write the update into a folder that stands alone, and so holds a copy of the base."""
        self.base.save(folder / "base")
        self.given.rows.to_parquet(folder / "rows.parquet")
        for number, (tree, _) in enumerate(self.posteriors):
            write_posterior(tree, folder / f"posterior-{number}.nc")
        np.save(folder / "means.npy", _means(updated))
        record = {
            "countries": self.given.countries,
            "replace": self.given.replace,
            "diagnostics": [diagnostics.as_dict() for _, diagnostics in self.posteriors],
        }
        (folder / UPDATE_RECORD).write_text(json.dumps(record, indent=2), encoding="utf-8")

    @classmethod
    def load(cls, folder: Path) -> "SavedUpdate":
        """Read what ``save`` wrote."""
        record = json.loads((folder / UPDATE_RECORD).read_text(encoding="utf-8"))
        rows = pd.read_parquet(folder / "rows.parquet")
        posteriors = [
            (xr.load_datatree(folder / f"posterior-{i}.nc", engine="h5netcdf"), Diagnostics(**each))
            for i, each in enumerate(record["diagnostics"])
        ]
        given = NewValues(rows, record["countries"], record["replace"])
        return cls(load_sampled(folder / "base"), given, posteriors)


def warn_if_changed(updated: Fitted, folder: Path) -> None:
    """Warn if a reopened update has other levels than when it was saved, as under later code."""
    then, now = np.load(folder / "means.npy"), _means(updated)
    if then.shape != now.shape or not np.allclose(then, now, atol=1e-5, equal_nan=True):
        log.warning(
            "The update in %s no longer gives the numbers that it was saved with. For those, open "
            "it with the release that saved it.",
            folder,
        )


def _means(updated: Fitted) -> np.ndarray:
    return updated.modelled().to_numpy().mean(axis=0, dtype=float)
