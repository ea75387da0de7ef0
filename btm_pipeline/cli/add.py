"""``btm add``."""

from pathlib import Path
from typing import Any

import click

from btm_pipeline.cli.common import workspace_option
from btm_pipeline.cli.read_options import refuse_needless_token, study_file_options, token_option


@click.command()
@click.argument("name")
@study_file_options
@click.option(
    "--published",
    type=click.Path(path_type=Path),
    multiple=True,
    help="A file of published figures to compare with. May be repeated.",
)
@token_option
@workspace_option
def command(file: Path | str, token_env: str | None, workspace: Path, **options: Any) -> None:
    """Add a study called NAME on your own file, or on the file at an http(s) address.

    The file is read first, so a study is added only if it can be. The options are saved in
    btm.toml. Use `btm inspect` to try them out.
    """
    refuse_needless_token(file, token_env)
    from btm_pipeline.services.add import add
    from btm_pipeline.workspace import Workspace

    add(Workspace(workspace), file=file, token_env=token_env, **options)
