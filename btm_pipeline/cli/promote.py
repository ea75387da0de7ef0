"""``btm promote``."""

from pathlib import Path

import click

from btm_pipeline.cli.common import workspace_option
from btm_pipeline.errors import InputError


@click.command()
@click.argument("study")
@click.argument("version", type=int, required=False)
@click.option("--spec", help="Promote this spec's current fit.")
@click.option("--rollback", is_flag=True, help="Go back to the previous champion.")
@click.option("--reason", help="Why; it is kept with the version and shown in the report.")
@workspace_option
def command(
    study: str,
    version: int | None,
    spec: str | None,
    rollback: bool,
    reason: str | None,
    workspace: Path,
) -> None:
    """Choose the champion by hand, and rebuild the outputs.

    `btm export STUDY versions` lists the versions. The choice stands until a new version passes
    the promotion rule.
    """
    if [version is not None, bool(spec), rollback].count(True) != 1:
        raise click.UsageError("Give one of VERSION, --spec and --rollback.")
    from btm_pipeline.defs.chain import publish
    from btm_pipeline.defs.runner import Launch
    from btm_pipeline.tracking.promotion import promote_by_hand
    from btm_pipeline.tracking.store import Store
    from btm_pipeline.workspace import Workspace
    from btm_pipeline.workspace.selection import select

    opened = Workspace.open(workspace)
    grid = opened.grid(study)
    registry = grid.study.registry()
    if spec:
        registered = registry.by_key(select(grid, spec).key)
        if registered is None:
            raise InputError(f"{spec} is not registered. Only converged fits are, by `btm run`.")
        version = registered.version
    elif rollback and registry.champion:
        version = registry.champion.previous
    if version is None:
        raise InputError(f"{study} has no earlier champion to go back to.")
    promote_by_hand(Store(opened), grid.study, version, reason)
    click.echo(f"The champion of {study} is now version {version}.", err=True)
    publish(Launch(opened.root), study).raise_failures()
