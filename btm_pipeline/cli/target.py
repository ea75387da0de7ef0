"""``btm target``."""

from pathlib import Path
from typing import Any

import click

from btm_pipeline.cli.common import output_option, print_table, seldom_collecting, workspace_option
from btm_pipeline.cli.labels import label_options

YEAR = click.IntRange(1800, 2300)


@click.command()
@click.argument("study")
@click.argument("areas", nargs=-1, metavar="[AREA]...")
@click.option("--above", type=float, metavar="LEVEL", help="The target: this level or more.")
@click.option("--below", type=float, metavar="LEVEL", help="The target: this level or less.")
@click.option("--probability", type=float, help="Give the level reached with this probability.")
@click.option("--year", type=YEAR, help="The year asked about.  [default: the study's horizon]")
@click.option(
    "--since",
    type=YEAR,
    help="Count crossings from this year.  [default: each area's last observation]",
)
@click.option("--each-year", is_flag=True, help="Give the distribution of the crossing year.")
@click.option("--number", "--users", is_flag=True, help="Ask of numbers of women, or of births.")
@click.option("--spec", help="Ask this spec's fit.  [default: the champion]")
@label_options
@output_option
@workspace_option
@seldom_collecting()
def command(output: Path | None, workspace: Path, **options: Any) -> None:
    """Say how likely areas are to reach a level, and when.

    An AREA is a name, an M49 or ISO code, or an aggregate such as World or LDCs.
    With none, every area gets a row.

    \b
    btm target mcpr Kenya --above 0.7 --year 2030
    btm target mcpr Kenya --probability 0.8 --year 2030
    btm target fp Kenya --above 0.75 --marital all --measure satisfied_modern
    btm target fp Kenya --users --above 8000000 --marital all --measure modern
    btm target tfr Kenya --below 2.1 --each-year
    """
    if [options["above"], options["below"], options["probability"]].count(None) != 2:
        raise click.UsageError("Give exactly one of --above, --below and --probability.")
    if options["probability"] is not None and (options["each_year"] or options["since"]):
        raise click.UsageError("--each-year and --since go with --above or --below.")
    from btm_pipeline.services.target import target
    from btm_pipeline.workspace import Workspace

    answer = target(Workspace.open(workspace), **options)
    print_table(answer.table, output, answer.provenance)
