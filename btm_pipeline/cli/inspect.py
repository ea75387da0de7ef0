"""``btm inspect``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from btm_pipeline.cli.common import output_option, print_table, refuse_to_overwrite
from btm_pipeline.cli.read_options import read_aloud, study_file_options

if TYPE_CHECKING:
    from btm_pipeline.data.options import ReadOptions


@click.command()
@study_file_options
@click.option("--exclusions", is_flag=True, help="Print the rows left out, with their reasons.")
@output_option
@click.option("--workspace", hidden=True, expose_value=False)  # every command accepts it
def command(
    file: Path, indicator: str, step: int, exclusions: bool, output: Path | None, read: ReadOptions
) -> None:
    """Print a file's observations as they would be read.

    The layout found and what was left out go to standard error. No workspace is needed.

    \b
    btm inspect surveys.xlsx --indicator mcpr
    btm inspect coverage.dta --indicator proportion --column value=r --where indic=anc42
    """
    from btm_pipeline.data.source.locating import own_file

    source = own_file(file)
    refuse_to_overwrite(file, output)
    dataset = read_aloud(source, indicator, read, step)
    # Without row numbers, the same data prints the same however its file is laid out.
    observations = dataset.observations.drop(columns=["row", "rows"])
    provenance = {"source": source.name, "sha256": source.sha256}
    print_table(dataset.exclusions if exclusions else observations, output, provenance)
