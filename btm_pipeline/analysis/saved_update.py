"""An update on disk: its base fit, its new rows, and the posteriors that were sampled for it.

Whatever else an update holds follows from those and the base's seed. So one layout serves every
indicator, and an indicator's own update needs no code for saving.
"""

import json
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from btm_pipeline.analysis.fit import write_posterior
from btm_pipeline.analysis.fitted import UPDATE_RECORD, Fitted
from btm_pipeline.analysis.stacking import load_sampled
from btm_pipeline.errors import InputError
from btm_pipeline.sampling.diagnostics import Diagnostics

log = logging.getLogger(__name__)

Posterior = tuple[xr.DataTree, Diagnostics]
_PLAIN = "countries", "replace", "left_out", "whole"


class NewValues(NamedTuple):
    """What an update adds to its base."""

    rows: pd.DataFrame
    """The new rows, under the base's names for their areas."""
    countries: dict[str, str]
    """The country of each subnational area."""
    replace: bool
    """Whether the rows replace all that the base has of their areas."""
    left_out: Sequence[int] = ()
    """The index of each row of the base's ``training`` that is left out by hand."""
    weights: pd.DataFrame | None = None
    """The base's table of weights with the update's own in place, if it has any."""
    whole: Sequence[str] = ()
    """The countries that their parts are made to add up to."""

    def save(self, folder: Path) -> None:
        """Write these into ``folder``."""
        self.rows.to_parquet(folder / "rows.parquet")
        if self.weights is not None:
            self.weights.to_parquet(folder / "own_weights.parquet")
        plain = {name: getattr(self, name) for name in _PLAIN}
        (folder / "rows.json").write_text(json.dumps(plain, indent=2), encoding="utf-8")

    @classmethod
    def load(cls, folder: Path) -> "NewValues":
        """Read what ``save`` wrote."""
        file, plain = (
            folder / "own_weights.parquet",
            json.loads((folder / "rows.json").read_bytes()),
        )
        weights = pd.read_parquet(file) if file.exists() else None
        return cls(pd.read_parquet(folder / "rows.parquet"), weights=weights, **plain)


class SavedUpdate(NamedTuple):
    """All that decides an update. ``posteriors`` are in the order in which they were sampled."""

    base: Fitted
    given: NewValues
    posteriors: list[Posterior]

    def save(self, updated: Fitted, folder: Path) -> None:
        """Write the update into a folder that stands alone, and so holds a copy of the base."""
        self.base.save(folder / "base")
        self.save_without_base(updated, folder)

    def save_without_base(self, updated: Fitted, folder: Path, horizon: int | None = None) -> None:
        """Write all but the base, and the mean levels to ``horizon`` as a check on reopening."""
        (folder / "own_weights.parquet").unlink(missing_ok=True)
        self.given.save(folder)
        for number, (tree, _) in enumerate(self.posteriors):
            write_posterior(tree, folder / f"posterior-{number}.nc")
        np.save(folder / "means.npy", _means(updated, horizon))
        diagnostics = [each.as_dict() for _, each in self.posteriors]
        record = {"horizon": horizon, "diagnostics": diagnostics}
        (folder / UPDATE_RECORD).write_text(json.dumps(record, indent=2), encoding="utf-8")

    @classmethod
    def load(cls, folder: Path, base: Fitted | None = None) -> "SavedUpdate":
        """Read what ``save`` wrote or, given the ``base``, what ``save_without_base`` did."""
        if base is None and not (folder / "base").exists():
            raise InputError(
                "This is the fit of a study with a base, and opens only with that base: ask the "
                "workspace for it, with `Workspace.fit` or `btm target`."
            )
        posteriors = [
            (folder / f"posterior-{number}.nc", Diagnostics(**each))
            for number, each in enumerate(_record(folder)["diagnostics"])
        ]
        read = [(xr.load_datatree(file, engine="h5netcdf"), each) for file, each in posteriors]
        return cls(base or load_sampled(folder / "base"), NewValues.load(folder), read)


def warn_if_changed(updated: Fitted, folder: Path) -> None:
    """Warn if a reopened update has other levels than when it was saved, as under later code."""
    then, now = np.load(folder / "means.npy"), _means(updated, _record(folder)["horizon"])
    if then.shape != now.shape or not np.allclose(then, now, atol=1e-5, equal_nan=True):
        log.warning(
            "The update in %s no longer gives the numbers that it was saved with. For those, open "
            "it with the release that saved it.",
            folder,
        )


def _record(folder: Path) -> dict:
    return json.loads((folder / UPDATE_RECORD).read_bytes())


def _means(updated: Fitted, horizon: int | None) -> np.ndarray:
    return updated.modelled(horizon).to_numpy().mean(axis=0, dtype=float)
