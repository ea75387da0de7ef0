"""``btm worker``."""

import os
import socket
from pathlib import Path

import click

from btm_pipeline.cli.common import workspace_option
from btm_pipeline.errors import InputError


@click.command()
@workspace_option
def command(workspace: Path) -> None:
    """Fit partitions for `btm run` on another machine, until stopped.

    Needs a [cluster] table in btm.toml. A worker fits one partition at a time.
    """
    from btm_pipeline.defs.instance import require_cluster_extra
    from btm_pipeline.workspace import Workspace

    opened = Workspace.open(workspace)
    if opened.config.cluster is None:
        raise InputError(f"{opened.config_file} has no [cluster] table, so workers get no fits.")
    require_cluster_extra()
    from btm_pipeline.defs.cluster import work

    work(opened.config.cluster, f"btm-{os.getpid()}@{socket.gethostname()}")
