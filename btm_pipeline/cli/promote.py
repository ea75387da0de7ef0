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
@click.option("--lift", is_flag=True, help="End a choice by hand, and let the rule decide again.")
@click.option("--reason", help="Why; it is kept with the version and shown in the report.")
@workspace_option
def command(
    study: str,
    version: int | None,
    spec: str | None,
    rollback: bool,
    lift: bool,
    reason: str | None,
    workspace: Path,
) -> None:
    """Choose the champion by hand, and rebuild the outputs.

    `btm export STUDY versions` lists the versions. The choice stands until new data arrives or
    you --lift it. Going back also rejects the spec and data that are left, whatever the seed.
    """
    if [version is not None, bool(spec), rollback, lift].count(True) != 1:
        raise click.UsageError("Give one of VERSION, --spec, --rollback and --lift.")
    from btm_pipeline.defs.chain import publish
    from btm_pipeline.defs.runner import Launch
    from btm_pipeline.studies.selection import select
    from btm_pipeline.studies.status import standing
    from btm_pipeline.tracking.promotion import lift_choice, promote_by_hand, version_to_go_back_to
    from btm_pipeline.tracking.store import Store
    from btm_pipeline.workspace import Workspace

    opened = Workspace.open(workspace)
    grid = opened.grid(study)
    if spec:
        registered = grid.study.registry().of(select(grid, spec))
        if registered is None:
            raise InputError(f"{spec} is not registered. Only converged fits are, by `btm run`.")
        version = registered.version
    elif rollback:
        version = version_to_go_back_to(grid.study)
    if version is None:
        lift_choice(Store(opened), grid.study)
    else:
        promote_by_hand(Store(opened), grid.study, version, reason, rollback=rollback)
        click.echo(f"The champion of {study} is now version {version}.", err=True)
    outcome = publish(Launch(opened.root), study)
    click.echo("\n".join(standing(opened.grid(study))), err=True)
    outcome.raise_failures()
