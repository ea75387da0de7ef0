"""``btm promote``."""

from pathlib import Path
from typing import Any

import click

from btm_pipeline.cli.common import workspace_option


@click.command()
@click.argument("study")
@click.argument("version", type=int, required=False)
@click.option("--spec", help="Promote this spec's current fit.")
@click.option("--rollback", is_flag=True, help="Go back to the previous champion.")
@click.option("--lift", is_flag=True, help="End a choice by hand, and let the rule decide again.")
@click.option("--reason", help="Why; it is kept with the version and shown in the report.")
@workspace_option
def command(workspace: Path, **options: Any) -> None:
    """Choose the champion by hand, and rebuild the outputs.

    `btm export STUDY versions` lists the versions. The choice stands until new data arrives or
    you --lift it. Going back also rejects the spec and data that are left, whatever the seed.
    """
    ways = [options["version"] is not None, options["spec"], options["rollback"], options["lift"]]
    if len([way for way in ways if way]) != 1:
        raise click.UsageError("Give one of VERSION, --spec, --rollback and --lift.")
    from btm_pipeline.services.promote import promote
    from btm_pipeline.workspace import Workspace

    promote(Workspace.open(workspace), **options)
