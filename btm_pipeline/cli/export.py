"""``btm export``."""

from pathlib import Path
from typing import Any

import click

from btm_pipeline.cli.common import output_option, print_table, workspace_option
from btm_pipeline.cli.labels import label_options


@click.command()
@click.argument("study")
@click.argument("table")
@click.option("--spec", help="This spec's fit, in place of the champion's.")
@click.option("--cutoff", help="A year, latest-N, rolling-YEAR, or full.")
@click.option("--version", type=int, help="A registered version, with the data it was fitted to.")
@click.option(
    "--area",
    "areas",
    multiple=True,
    metavar="AREA",
    help="Only this area, by name or code. May be repeated.",
)
@click.option(
    "--since",
    type=click.IntRange(1800, 2300),
    help="The year from which progress counts change.  [default: the last to end in 0]",
)
@label_options
@output_option
@workspace_option
def command(study: str, table: str, output: Path | None, workspace: Path, **options: Any) -> None:
    """Print a study's table as CSV, or write it to a file.

    \b
    The data:        observations, exclusions, areas, editions
    One fit:         estimates, transitions, deviations, hyperparameters,
                     discounted, aggregates, members, unsurveyed, numbers,
                     progress, service_statistics
    Its review:      review, published, gaps
    All fits:        validation, rolling_validation, predictions, calibration,
                     diagnostics, stack_weights
    The registry:    versions, promotion, changes, observation_changes
    To hand on:      workbook (needs --output FILE.xlsx)
    For bayesPop:    ascii_trajectories, projection_summary_user_friendly
    For Countdown:   fpet_results (family planning, one area)

    Tables of one fit come from the champion unless an option names another.
    """
    from btm_pipeline.services.export import export, export_workbook
    from btm_pipeline.studies.tables import Query
    from btm_pipeline.workspace import Workspace

    opened, query = Workspace.open(workspace), Query(table, **options)
    if table != "workbook":
        answer = export(opened, study, query, with_provenance=bool(output))
        print_table(answer.table, output, answer.provenance)
    elif query.labels:
        raise click.UsageError(f"A workbook holds all results. Leave out --{min(query.labels)}.")
    else:
        export_workbook(opened, study, query, output)
