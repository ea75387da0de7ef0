"""``btm add``."""

from pathlib import Path
from typing import Any

import click

from btm_pipeline.cli.common import workspace_option
from btm_pipeline.cli.read_options import refuse_needless_token, study_file_options, token_option
from btm_pipeline.contract import FALLING, RISING


@click.command()
@click.argument("name")
@study_file_options
@click.option(
    "--published",
    type=click.Path(path_type=Path),
    multiple=True,
    help="A file of published figures to compare with. May be repeated.",
)
@click.option(
    "--direction",
    type=click.Choice([RISING, FALLING]),
    help="Which way a proportion or a rate moves.  [default: rising; a rate's is learnt]",
)
@click.option("--floor", type=float, help="The level that a rate never reaches.  [default: 0]")
@click.option(
    "--unit", help="A rate's unit, such as 'per 1,000 live births'.  [default: the file's]"
)
@click.option(
    "--title", help="What the report calls a rate or a proportion.  [default: the file's]"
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

    flags = {"direction": "direction", "floor": "floor", "unit": "unit", "title": "name"}
    model = {key: value for flag, key in flags.items() if (value := options.pop(flag)) is not None}
    add(Workspace(workspace), file=file, token_env=token_env, model=model, **options)
