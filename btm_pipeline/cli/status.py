"""``btm status``."""

from pathlib import Path

import click

from btm_pipeline.cli.common import show_table, workspace_option


@click.command()
@click.argument("studies", metavar="[STUDY]...", nargs=-1)
@workspace_option
def command(studies: tuple[str, ...], workspace: Path) -> None:
    """Show what is fitted, stale, damaged, failed and champion.

    The table is CSV unless it goes to a terminal.
    """
    from btm_pipeline.studies.status import damage_report, standing, status_table
    from btm_pipeline.workspace import Workspace

    opened = Workspace.open(workspace)
    grids = [opened.grid(study) for study in studies or opened.config.studies]
    show_table(status_table(grids))
    lines = [line for grid in grids for line in standing(grid)]
    lines += damage_report(opened.root, [grid.study for grid in grids])
    click.echo("\n".join(["", *lines]), err=True)
