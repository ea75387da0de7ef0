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
    from btm_pipeline.files import discard, locked
    from btm_pipeline.store.spares import is_spare
    from btm_pipeline.studies.pruning import prunable, size_of
    from btm_pipeline.tracking.runs import drop_artifacts
    from btm_pipeline.tracking.store import Store
    from btm_pipeline.workspace import Workspace

    opened = Workspace.open(workspace)
    store, freed = Store(opened), 0
    with locked(opened.lock_file("run"), "this workspace"), store.writing():
        for grid in [opened.grid(study) for study in studies or opened.config.studies]:
            for path in list(prunable(grid)) if grid.study.has_data else []:
                if not is_spare(path):
                    click.echo(path.relative_to(opened.root))
                freed += size_of(path)
                if not dry_run:
                    drop_artifacts(store, grid.study, path.name)
                    discard(path)
    click.echo(f"{'Would free' if dry_run else 'Freed'} {freed / 1e6:,.1f} MB.", err=True)
