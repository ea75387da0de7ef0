"""``btm inspect``."""

from __future__ import annotations

import logging
from pathlib import Path
from typing import TYPE_CHECKING

import click

from btm_pipeline.cli.common import output_option, print_table, refuse_to_overwrite
from btm_pipeline.cli.read_options import (
    file_or_address,
    read_aloud,
    study_file_options,
    token_option,
)

if TYPE_CHECKING:
    from btm_pipeline.data.options import ReadOptions
    from btm_pipeline.data.source.locating import Source
    from btm_pipeline.data.tables import Dataset

log = logging.getLogger(__name__)


@click.command()
@study_file_options
@token_option
@click.option("--exclusions", is_flag=True, help="Print the rows left out, with their reasons.")
@click.option("--statement", is_flag=True, help="Print what was understood, as a table.")
@click.option("--weights", is_flag=True, help="Read FILE as the numbers of women of such a study.")
@output_option
@click.option("--workspace", hidden=True, expose_value=False)  # every command accepts it
def command(
    file: Path | str,
    token_env: str | None,
    indicator: str,
    step: int,
    exclusions: bool,
    statement: bool,
    weights: bool,
    output: Path | None,
    read: ReadOptions,
) -> None:
    """Print a file's observations as they would be read.

    What was understood and what was left out go to standard error. FILE may be an http(s)
    address. No workspace is needed.

    \b
    btm inspect surveys.xlsx --indicator mcpr
    btm inspect coverage.dta --indicator proportion --column value=r --where indic=anc42
    """
    import pandas as pd

    with file_or_address(file, token_env) as source:
        refuse_to_overwrite(source.files["data"], output)
        dataset = _weights(source, read) if weights else read_aloud(source, indicator, read, step)
    if statement and dataset.statement:
        table = pd.DataFrame(dataset.statement.facts).drop(columns="value")
    elif exclusions:
        table = dataset.exclusions
    elif weights:
        table = dataset.observations[["area_code", "area", "year", "marital", "weight"]]
    else:  # Without row numbers, the same data prints the same however its file is laid out.
        table = dataset.observations.drop(columns=["row", "rows"])
    print_table(table, output, {"source": source.name, "sha256": source.sha256})


def _weights(source: Source, read: ReadOptions) -> Dataset:
    from btm_pipeline.data.reading import read_raw
    from btm_pipeline.data.weights import counted_women

    dataset = counted_women(read_raw(source, "weights", read), read)
    for message in dataset.account():
        log.info("%s", message)
    return dataset
