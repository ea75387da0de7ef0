"""``btm status``."""

from pathlib import Path

import click

from btm_pipeline.cli.common import importing, show_table, workspace_option


@click.command()
@click.argument("studies", metavar="[STUDY]...", nargs=-1)
@workspace_option
def command(studies: tuple[str, ...], workspace: Path) -> None:
    """Show what is fitted, stale, damaged, failed and champion.

    The table is CSV unless it goes to a terminal.
    """
    with importing():
        from btm_pipeline.services.status import status
        from btm_pipeline.workspace import Workspace

    answer = status(Workspace.open(workspace), studies)
    show_table(answer.table)
    click.echo("\n".join(["", *answer.summary]), err=True)
