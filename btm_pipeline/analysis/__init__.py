"""Fits, and what is worked out from them: estimates, scores, mixtures, aggregates and targets."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from btm_pipeline.analysis.fit import Fit
    from btm_pipeline.analysis.stacking import Stack


def load_fit(folder: Path | str) -> Fit | Stack:
    """Open a saved fit or stack. Its draws are read when first needed."""
    # Imported here so that importing one module of this package does not import them all.
    from btm_pipeline.analysis.fit import Fit
    from btm_pipeline.analysis.stacking import Stack
    from btm_pipeline.errors import InputError

    if Path(folder, Stack.RECORD).exists():
        return Stack.load(folder)
    if Path(folder, "fit.json").exists():
        return Fit.load(folder)
    raise InputError(f"{folder} holds no saved fit: it has no fit.json or {Stack.RECORD}.")
