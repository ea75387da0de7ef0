"""``btm report``."""

import logging
import webbrowser
from pathlib import Path
from typing import Any

import click

from btm_pipeline.cli.common import workspace_option
from btm_pipeline.cli.labels import label_options

log = logging.getLogger(__name__)


@click.command()
@click.argument("studies", nargs=-1, metavar="[STUDY]...")
@click.option("--spec", help="Show this spec's fit, in place of the champion.")
@click.option("--compare", metavar="SPEC", help="The second spec, drawn over the first.")
@click.option("--pdf", is_flag=True, help="Add the PDF of all areas, however many they are.")
@click.option("--open", "browse", is_flag=True, help="Open the report in your browser.")
@click.option(
    "--area",
    "areas",
    multiple=True,
    metavar="AREA",
    help="Draw this area, by name or code, into --output. May be repeated.",
)
@click.option(
    "--output",
    "-o",
    type=click.Path(dir_okay=False, path_type=Path),
    help="The .svg, .png or .pdf file for the figure of --area.",
)
@label_options
@workspace_option
def command(
    studies: tuple[str, ...],
    pdf: bool,
    browse: bool,
    areas: tuple[str, ...],
    output: Path | None,
    workspace: Path,
    labels: dict[str, str],
    **specs: Any,
) -> None:
    """Build a study's report and print its path, or save a figure of some areas.

    The report is a folder with a site that opens from disk, a workbook and
    any files for bayesPop or Countdown 2030. With no STUDY, every study that has been run gets one.

    \b
    btm report tfr --open
    btm report tfr --area Kenya --output kenya.svg
    btm report fp --area Kenya --marital all --measure satisfied_modern --output kenya.png
    """
    if labels and not areas:
        raise click.UsageError(
            f"--{min(labels)} chooses the series of a figure. Add --area and --output."
        )
    if (areas or output) and not (areas and output and len(studies) == 1 and not browse):
        raise click.UsageError("A figure takes one STUDY, --area and --output, and no --open.")
    if pdf and output:
        raise click.UsageError("--pdf adds to the report. For one figure, end --output in .pdf.")
    from btm_pipeline.services.report import area_figure, report
    from btm_pipeline.workspace import Workspace

    def show(index: Path) -> None:
        click.echo(index)
        if browse and not webbrowser.open(index.as_uri()):
            log.warning("No browser could be started. Open the file above in one.")

    if output:
        opened = Workspace.open(workspace)
        area_figure(opened, studies[0], areas, output=output, labels=labels, **specs)
    else:
        report(Workspace.open(workspace), studies, pdf=pdf, on_built=show, **specs)
