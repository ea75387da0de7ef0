"""From a file as it was downloaded or typed to observations that a model can fit.

Start at ``load`` below, which takes three steps:

1. ``source`` finds the file: a user's own, one at an address, or a published edition.
2. ``reading`` makes a ``RawTable`` of text. ``formats`` decodes the bytes, and ``layout`` gives
each column its role, such as area, year or value.
3. ``cleaning`` makes a ``Dataset``. ``observations`` places, dates and screens the rows, and the
indicator's ``rules`` turn them into observations.

``cells`` and ``areas`` serve every step, and ``tables`` defines what passes between the steps.
Where a file can be read in several ways the reader raises one of the ``questions``, and every
reading ends in a ``statement`` of what was understood.
"""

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
    step: int | None = None,
    adding: bool = False,
) -> Dataset:
    """Read and clean a file, an edition or a data frame in any known layout.

    Args:
        source: A path, the name of an edition such as ``"wpp2022"``, or a data frame.
        indicator: What the values are of, such as ``"tfr"`` or ``"mcpr"``.
        options: Settings for whatever the file leaves open.
        step: The years in a period of a series, 5 or 1; by default the indicator's usual.
            Surveys are always annual.
        adding: Whether the rows are to join a fitted study, as an update's do.

    Raises:
        Question: The file can be read in several ways. Its ``choices`` are the answers.
        InputError: The file cannot be read, or no row of it can be used.

    >>> import pandas as pd
    >>> surveys = pd.DataFrame({"country": "Kenya", "year": [2014, 2022], "mcpr": [53.2, 56.9]})
    >>> load(surveys, "mcpr").observations[["area", "year", "value"]]
        area  year  value
    0  Kenya  2014  0.532
    1  Kenya  2022  0.569
    """
    # Imported here so that reading btm.toml does not wait for pandas and DuckDB.
    from platformdirs import user_cache_path

    from btm_pipeline.data.cleaning import clean
    from btm_pipeline.data.reading import read_frame, read_raw
    from btm_pipeline.data.source.locating import locate

    if isinstance(source, str | Path):
        cache = user_cache_path("btm-pipeline") / "sources"
        raw = read_raw(locate(str(source), base=Path(), cache=cache), indicator, options)
    else:
        raw = read_frame(source, indicator, options)
    return clean(raw, indicator, options, step=step, adding=adding)
