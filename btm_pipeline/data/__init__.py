"""From a file as it was downloaded or typed to observations that a model can fit."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from btm_pipeline.data.options import DEFAULT_OPTIONS, ReadOptions

if TYPE_CHECKING:
    import pandas as pd

    from btm_pipeline.data.tables import Dataset

__all__ = ["ReadOptions", "load"]


def load(
    source: Path | str | pd.DataFrame,
    indicator: str,
    options: ReadOptions = DEFAULT_OPTIONS,
    *,
    step: int = 5,
    adding: bool = False,
) -> Dataset:
    """Read and clean a file, an edition (by name) or a data frame in any known layout.

    ``step`` is the length of a TFR period in years, 5 or 1. Surveys are always annual.
    ``adding`` says that the rows are to join a fitted study, as an update's do.
    """
    # Imported here so that reading btm.toml does not wait for pandas and DuckDB.
    from platformdirs import user_cache_path

    from btm_pipeline.data.cleaning import clean
    from btm_pipeline.data.reading import read_frame, read_raw
    from btm_pipeline.data.source.locating import locate

    if isinstance(source, str | Path):
        found = locate(str(source), base=Path(), cache=user_cache_path("btm-pipeline") / "sources")
        raw = read_raw(found, indicator, options)
    else:
        raw = read_frame(source, indicator, options)
    return clean(raw, indicator, options, step=step, adding=adding)
