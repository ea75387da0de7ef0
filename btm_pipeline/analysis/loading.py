"""Open a saved fit of any kind."""

from pathlib import Path

from btm_pipeline.analysis.fitted import UPDATE_RECORD, Fitted
from btm_pipeline.analysis.stacking import load_sampled
from btm_pipeline.analysis.update import load_update


def load_fit(folder: Path | str) -> Fitted:
    """Open the fit, stack or update that ``save`` wrote into ``folder``.

    Draws are read when they are first needed. An update repeats its notices, and samples nothing.
    """
    folder = Path(folder)
    if not (folder / UPDATE_RECORD).exists():
        return load_sampled(folder)
    updated = load_update(folder)
    updated.read_tables(folder)
    return updated
