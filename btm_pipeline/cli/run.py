"""``btm run``."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from btm_pipeline.cli.common import data_option, workspace_option

if TYPE_CHECKING:
    from btm_pipeline.defs.chain import Outcome
    from btm_pipeline.workspace import Workspace


@click.command()
@click.argument("studies", metavar="[STUDY]...", nargs=-1)
@click.option("--all", "whole_grid", is_flag=True, help="Fit every spec at every cutoff.")
@click.option("--spec", "specs", multiple=True, help="A spec to fit, listed in btm.toml or not.")
@click.option("--cutoff", "cutoffs", multiple=True, help="A year, latest-N, rolling-YEAR, or full.")
@click.option(
    "--engine", type=click.Choice(["embedded", "cmdstan"]), help="Override the sampler's engine."
)
@click.option("--accept-download", is_flag=True, help="Take the download that looked cut short.")
@data_option
@workspace_option
def command(
    studies: tuple[str, ...],
    whole_grid: bool,
    specs: tuple[str, ...],
    cutoffs: tuple[str, ...],
    engine: str | None,
    accept_download: bool,
    data_dirs: tuple[Path, ...],
    workspace: Path,
) -> None:
    """Read the data, fit what has changed, validate, promote and report.

    By default each study's default spec, and its champion's, is fitted to all the data and at the
    latest cutoff. --spec and --cutoff may be repeated. Makes the workspace if there is none.
    """
    with _importing():
        from btm_pipeline.defs.chain import refresh
        from btm_pipeline.defs.runner import Launch
        from btm_pipeline.studies.downloads import accept_doubted
        from btm_pipeline.studies.planning import Request
        from btm_pipeline.workspace import Workspace
        from btm_pipeline.workspace.first_run import prepare

    opened = Workspace(workspace, data_dirs)
    request = Request(prepare(opened, studies), whole_grid, specs, cutoffs)
    if accept_download:
        accept_doubted([opened.study(name) for name in request.studies or opened.config.studies])
    outcome = refresh(Launch(opened.root, engine, data_dirs), request, progress=True)
    if outcome.fitted or outcome.reused:
        click.echo("\n" + "\n".join(_summary(opened, outcome)), err=True)
    outcome.raise_failures()


@contextmanager
def _importing() -> Iterator[None]:
    """Spare the garbage collector its passes over all that the imports make, which lasts."""
    gc.disable()
    try:
        yield
        if not gc.get_freeze_count():
            gc.freeze()
    finally:
        gc.enable()


def _summary(workspace: Workspace, outcome: Outcome) -> list[str]:
    from btm_pipeline.report.run_page import LAST_RUN
    from btm_pipeline.studies.status import standing

    lines = [f"Sampled {len(outcome.fitted)} fit(s) and reused {len(outcome.reused)}."]
    places = {"This run": workspace.root / "report" / LAST_RUN, "Tables": workspace.warehouse_file}
    for study in outcome.studies:
        lines += standing(workspace.grid(study))
        if workspace.config.studies[study].report:
            places[f"Report of {study}"] = workspace.report_folder(study) / "index.html"
    lines += ["", *(f"{name}: {path}" for name, path in places.items() if path.exists())]
    return [*lines, f"Next: btm export {outcome.studies[0]} estimates, btm status, or btm ui"]
