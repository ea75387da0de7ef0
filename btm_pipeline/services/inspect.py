"""Read a file as a study would, and say what was understood. No workspace is needed."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from btm_pipeline.contract import plugin_of
from btm_pipeline.data.cleaning import clean
from btm_pipeline.data.layout.layouts import LAYOUTS
from btm_pipeline.data.options import DEFAULT_OPTIONS, ReadOptions
from btm_pipeline.data.reading import read_raw
from btm_pipeline.data.rules import rules_of
from btm_pipeline.data.source.addresses import Address, is_address
from btm_pipeline.data.source.fetching import fetched
from btm_pipeline.data.source.locating import Source, own_file
from btm_pipeline.data.tables import Dataset
from btm_pipeline.errors import InputError
from btm_pipeline.services.answer import Answer, service

log = logging.getLogger(__name__)

#: The refusal of a step for an indicator that has no periods.
NO_STEP = "--step is for tfr, and for other series: surveys are always modelled year by year."


@service
def inspect(
    file: Path | str,
    indicator: str,
    read: ReadOptions = DEFAULT_OPTIONS,
    *,
    step: int | None = None,
    token_env: str | None = None,
    exclusions: bool = False,
    statement: bool = False,
    weights: bool = False,
) -> Answer:
    """A file's observations as they would be read. The notices say what was understood.

    Args:
        file: A path, or an http(s) address.
        indicator: What the values are, such as ``tfr`` or ``mcpr``.
        read: How to read the file.
        step: The years in a period of a series: 5 averages annual values, and 1 keeps them. By
            default 1 for a rate, and else 5.
        token_env: The environment variable that holds the address's token.
        exclusions: Give the rows that were left out instead, with their reasons.
        statement: Give what was understood instead, as a table.
        weights: Read the file as the numbers of women of such a study.

    Raises:
        Question: The file can be read in several ways. Call again with ``choice.applied(read)``
            for one of its ``choices``.

    >>> _ = Path("surveys.csv").write_text("iso,year,mcpr\\nKEN,2014,53.2\\n")
    >>> inspect("surveys.csv", "mcpr").table[["area", "year", "value"]]
        area  year  value
    0  Kenya  2014  0.532
    """
    with file_or_download(file, token_env) as source:
        if weights:
            from btm_pipeline.data.weights import counted_women

            dataset = counted_women(read_raw(source, "weights", read), read, indicator)
            for message in dataset.account():
                log.info("%s", message)
        else:
            dataset = read_aloud(source, indicator, read, step)
    if statement and dataset.statement:
        table = pd.DataFrame(dataset.statement.facts).drop(columns="value")
    elif exclusions:
        table = dataset.exclusions
    elif weights:
        table = dataset.observations[["area_code", "area", "year", "marital", "weight"]]
    else:
        return as_read(source, dataset)
    return Answer(table, {"source": source.name, "sha256": source.sha256})


def as_read(source: Source, dataset: Dataset) -> Answer:
    """A source's observations. Without row numbers, they are the same however it is laid out."""
    table = dataset.observations.drop(columns=["row", "rows"])
    return Answer(table, {"source": source.name, "sha256": source.sha256})


def read_aloud(
    source: Source, indicator: str, read: ReadOptions, step: int | None = None
) -> Dataset:
    """Read and clean a source, and log what was found and what was left out."""
    plugin_of(indicator)  # refuses a name that is no indicator's
    if step not in (None, 5) and not rules_of(indicator).periods:
        raise InputError(NO_STEP)
    raw = read_raw(source, indicator, read)
    dataset = clean(raw, indicator, read, step=step)
    observations = dataset.observations
    columns = ", ".join(f"{role}={text!r}" for role, text in raw.headings.items())
    for message in [
        *dataset.account(),
        f"Layout: {raw.layout} ({LAYOUTS[raw.layout].title}). Columns: {columns}.",
        f"Observations: {len(observations):,}. Areas: {observations['area'].nunique():,}. "
        f"Years: {observations['year'].min()} to {observations['year'].max()}.",
    ]:
        log.info("%s", message)
    return dataset


@contextmanager
def file_or_download(file: Path | str, token_env: str | None) -> Iterator[Source]:
    """The source at a path or an address. A download lasts only for the block."""
    if not is_address(file):
        yield own_file(Path(file))
        return
    address = Address(str(file), token_env)
    address.check("--token-env")
    with fetched(address) as download:
        assert download  # With no conditions, there is always a file.
        yield download.source
