"""``btm delete``."""

from pathlib import Path

import click

from btm_pipeline.cli.common import workspace_option


@click.command()
@click.argument("study", metavar="ROUND")
@click.confirmation_option(prompt="All its versions go too. Delete it?", help="Do not ask.")
@workspace_option
def command(study: str, workspace: Path) -> None:
    """Delete a saved update, with its versions, report and MLflow runs. Its base stays."""
    from btm_pipeline.services.delete import delete
    from btm_pipeline.workspace import Workspace

    click.echo("\n".join(delete(Workspace.open(workspace), study).summary), err=True)
