"""``btm run``: bring the workspace up to date, and say what there is to open."""

from pathlib import Path
from typing import Any

import click

from btm_pipeline.cli.common import data_option, importing, workspace_option
from btm_pipeline.cli.notices import show_notices
from btm_pipeline.memory import use_one_heap


@click.command()
@click.argument("studies", metavar="[STUDY]...", nargs=-1)
@click.option("--all", "whole_grid", is_flag=True, help="Fit every spec at every cutoff.")
@click.option("--spec", "specs", multiple=True, help="A spec to fit, listed in btm.toml or not.")
@click.option("--cutoff", "cutoffs", multiple=True, help="A year, latest-N, rolling-YEAR, or full.")
@click.option(
    "--engine", type=click.Choice(["embedded", "cmdstan"]), help="Override the sampler's engine."
)
@click.option("--accept-download", is_flag=True, help="Take the download that looked cut short.")
@click.option("--verbose", "-v", is_flag=True, help="Also print the details in logs/run.log.")
@data_option
@workspace_option
def command(
    engine: str | None,
    accept_download: bool,
    verbose: bool,
    data_dirs: tuple[Path, ...],
    workspace: Path,
    **wanted: Any,
) -> None:
    """Read the data, fit what has changed, validate, promote and report.

    By default each study's default spec, and its champion's, is fitted to all the data and at the
    latest cutoff. --spec and --cutoff may be repeated. Makes the workspace if there is none.
    """
    use_one_heap()
    with importing():
        from btm_pipeline.cli._run_display import displayed
        from btm_pipeline.defs.runner import Launch
        from btm_pipeline.services.run import run
        from btm_pipeline.studies.planning import Request

    launch, request = Launch(workspace, engine, data_dirs), Request(**wanted)
    with show_notices(silent=True), displayed(verbose) as display:
        finished = run(launch, request, accept_download=accept_download, listen=display.listen)
    outcome = finished.outcome
    if outcome.fitted or outcome.reused:
        counts = f"Sampled {len(outcome.fitted)} fit(s) and reused {len(outcome.reused)}."
        if finished.warnings:
            counts += f" See the {len(finished.warnings)} warning(s) above."
        display.say("", counts, *finished.standings, "")
        for title, path in finished.files.items():  # Never broken, so that they can be copied.
            click.echo(f"{title}: {_short(path)}", err=True)
        display.say(
            f"Next: btm report --open, btm export {outcome.studies[0]} estimates, or btm ui"
        )
    outcome.raise_failures()


def _short(path: Path) -> Path:
    """A path as seen from the current folder, if it lies within that."""
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
