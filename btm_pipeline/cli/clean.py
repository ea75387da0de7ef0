"""``btm clean``."""

from pathlib import Path

import click

from btm_pipeline.cli.common import workspace_option


@click.command()
@click.argument("studies", metavar="[STUDY]...", nargs=-1)
@click.option("--dry-run", is_flag=True, help="List what would be removed, and remove nothing.")
@workspace_option
def command(studies: tuple[str, ...], dry_run: bool, workspace: Path) -> None:
    """Remove old fits. Current and registered ones are always kept."""
    from btm_pipeline.services.clean import clean
    from btm_pipeline.workspace import Workspace

    answer = clean(Workspace.open(workspace), studies, dry_run=dry_run, on_found=click.echo)
    click.echo("\n".join(answer.summary), err=True)
