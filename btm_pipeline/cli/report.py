"""``btm report``."""

from __future__ import annotations

import logging
import webbrowser
from pathlib import Path
from typing import TYPE_CHECKING

import click

from btm_pipeline.cli.common import workspace_option
from btm_pipeline.errors import InputError

if TYPE_CHECKING:
    from btm_pipeline.workspace import Workspace

log = logging.getLogger(__name__)


@click.command()
@click.argument("studies", nargs=-1, metavar="[STUDY]...")
@click.option("--spec", help="Show this spec's fit, in place of the champion.")
@click.option("--compare", metavar="SPEC", help="The second spec, drawn over the first.")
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
@workspace_option
def command(
    studies: tuple[str, ...],
    spec: str | None,
    compare: str | None,
    browse: bool,
    areas: tuple[str, ...],
    output: Path | None,
    workspace: Path,
) -> None:
    """Build a study's report and print its path, or save a figure of some areas.

    The report is a folder with a site that opens from disk, a PDF of all areas, a workbook and,
    for TFR, bayesTFR's files. With no STUDY, every study that has been run gets one.

    \b
    btm report tfr --open
    btm report tfr --area Kenya --output kenya.svg
    """
    if (areas or output) and not (areas and output and len(studies) == 1 and not browse):
        raise click.UsageError("A figure takes one STUDY, --area and --output, and no --open.")

    from btm_pipeline.report.site import build_report
    from btm_pipeline.workspace import Workspace

    opened = Workspace.open(workspace)
    if output:
        from btm_pipeline.charts.figures import save
        from btm_pipeline.report.figures import Figures

        figures = Figures.of_study(opened, studies[0], spec, compare)
        save(figures.areas(*areas) if len(areas) > 1 else figures.area(areas[0]), output)
        log.info("Wrote %s", output)
        return
    for study in studies or _with_results(opened):
        index = build_report(opened, study, spec, compare)
        click.echo(index)
        if browse and not webbrowser.open(index.as_uri()):
            log.warning("No browser could be started. Open the file above in one.")


def _with_results(workspace: Workspace) -> list[str]:
    names = list(workspace.config.studies)
    ready = [
        name
        for name in names
        if workspace.champion(name) or any(cutoff == "full" for _, cutoff in workspace.fitted(name))
    ]
    if not ready:
        raise InputError(
            "No study has been fitted yet, so there is nothing to show. Run `btm run`."
        )
    for name in names:
        if name not in ready:
            log.info("%s has nothing to show yet. Run `btm run %s`.", name, name)
    return ready
