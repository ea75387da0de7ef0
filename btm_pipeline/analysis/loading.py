"""Open a saved fit of any kind."""

from pathlib import Path

from btm_pipeline.analysis.fitted import UPDATE_RECORD, Fitted
from btm_pipeline.analysis.stacking import load_sampled
from btm_pipeline.analysis.update import load_update


def load_fit(folder: Path | str) -> Fitted:
    """Open the fit, stack or update that ``Fitted.save`` wrote.

    Draws are read when they are first needed. An update repeats its notices, and samples nothing.

    Args:
        folder: The folder that was given to ``save``.

    >>> fit.save("my-fit")
    >>> load_fit("my-fit").estimates().equals(fit.estimates())
    True
    """
    folder = Path(folder)
    if not (folder / UPDATE_RECORD).exists():
        return load_sampled(folder)
    updated = load_update(folder)
    updated.read_tables(folder)
    return updated
