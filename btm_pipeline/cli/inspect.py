"""``btm inspect``."""

from pathlib import Path
from typing import Any

import click

from btm_pipeline.cli.common import output_option, print_table, refuse_to_overwrite
from btm_pipeline.cli.read_options import refuse_needless_token, study_file_options, token_option


@click.command()
@study_file_options
@token_option
@click.option("--exclusions", is_flag=True, help="Print the rows left out, with their reasons.")
@click.option("--statement", is_flag=True, help="Print what was understood, as a table.")
@click.option("--weights", is_flag=True, help="Read FILE as the numbers of women of such a study.")
@output_option
@click.option("--workspace", hidden=True, expose_value=False)  # every command accepts it
def command(file: Path | str, token_env: str | None, output: Path | None, **options: Any) -> None:
    """Print a file's observations as they would be read.

    What was understood and what was left out go to standard error. FILE may be an http(s)
    address. No workspace is needed.

    \b
    btm inspect surveys.xlsx --indicator mcpr
    btm inspect coverage.dta --indicator proportion --column value=r --where indic=anc42
    """
    refuse_needless_token(file, token_env)
    if isinstance(file, Path):
        refuse_to_overwrite(file, output)
    from btm_pipeline.services.inspect import inspect

    answer = inspect(file, token_env=token_env, **options)
    print_table(answer.table, output, answer.provenance)
