"""``btm add``."""

from __future__ import annotations

import logging
from pathlib import Path
from typing import TYPE_CHECKING

import click

from btm_pipeline.cli.common import workspace_option
from btm_pipeline.cli.read_options import (
    file_or_address,
    read_aloud,
    study_file_options,
    token_option,
)

if TYPE_CHECKING:
    from btm_pipeline.data.options import ReadOptions

log = logging.getLogger(__name__)


@click.command()
@click.argument("name")
@study_file_options
@token_option
@workspace_option
def command(
    name: str,
    file: Path | str,
    indicator: str,
    step: int,
    token_env: str | None,
    workspace: Path,
    read: ReadOptions,
) -> None:
    """Add a study called NAME on your own file, or on the file at an http(s) address.

    The file is read first, so a study is added only if it can be. The options are saved in
    btm.toml. Use `btm inspect` to try them out.
    """
    from btm_pipeline.workspace import Workspace

    with file_or_address(file, token_env) as source:
        read_aloud(source, indicator, read, step)
    opened = Workspace(workspace)
    opened.add_study(name, file, indicator, read, step, token_env)
    log.info("Added %s to %s. Fit it with `btm run %s`.", name, opened.config_file, name)
