"""``btm diff``."""

from pathlib import Path

import click

from btm_pipeline.cli.common import output_option, show_table, workspace_option
from btm_pipeline.cli.labels import label_options
from btm_pipeline.errors import InputError


@click.command()
@click.argument("study")
@click.argument("old", type=int, required=False)
@click.argument("new", type=int, required=False)
@click.option("--observations", is_flag=True, help="List the observations that changed instead.")
@click.option("--top", type=click.IntRange(min=1), help="Show only the first N rows.", metavar="N")
@label_options
@output_option
@workspace_option
def command(
    study: str,
    old: int | None,
    new: int | None,
    observations: bool,
    top: int | None,
    labels: dict[str, str],
    output: Path | None,
    workspace: Path,
) -> None:
    """Compare two versions: what data changed, and which areas moved most.

    OLD is by default the previous champion, and NEW the champion. The table is CSV unless it goes
    to a terminal.
    """
    from btm_pipeline.studies.changes import compare_versions, describe_changes
    from btm_pipeline.workspace import Workspace

    opened = Workspace.open(workspace).study(study)
    registry = opened.registry()
    if champion := registry.champion:
        old = champion.previous if old is None else old
        new = champion.version if new is None else new
    if old is None or new is None:
        raise InputError(
            f"{study} has not had two champions. Name two versions from "
            f"`btm export {study} versions`."
        )
    before, after = registry.by_number(old), registry.by_number(new)
    moves, changed = compare_versions(opened, before, after, labels)
    table = (changed if observations else moves)[:top]
    simulated = before.data.simulated or after.data.simulated
    show_table(table.assign(simulated=True) if simulated else table, output)
    first, second = (
        f"version {each.version} ({each.spec} on {each.data.source.name})"
        for each in (before, after)
    )
    click.echo(f"From {first} to {second}.\n{describe_changes(moves, changed)}", err=True)
