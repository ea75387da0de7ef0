"""``btm diff``."""

from pathlib import Path
from typing import Any

import click

from btm_pipeline.cli.common import output_option, show_table, workspace_option
from btm_pipeline.cli.labels import label_options


@click.command()
@click.argument("study")
@click.argument("old", type=int, required=False)
@click.argument("new", type=int, required=False)
@click.option("--observations", is_flag=True, help="List the observations that changed instead.")
@click.option("--top", type=click.IntRange(min=1), help="Show only the first N rows.", metavar="N")
@click.option("--base", is_flag=True, help="Compare a study that has a base with that base.")
@label_options
@output_option
@workspace_option
def command(output: Path | None, workspace: Path, **options: Any) -> None:
    """Compare two versions: what data changed, and which areas moved most.

    OLD is by default the previous champion, and NEW the champion. The first version of a study with
    a base is compared with that base. The table is CSV unless it goes
    to a terminal.
    """
    from btm_pipeline.services.diff import diff
    from btm_pipeline.workspace import Workspace

    answer = diff(Workspace.open(workspace), **options)
    show_table(answer.table, output)
    click.echo("\n".join(answer.summary), err=True)
