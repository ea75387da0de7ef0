"""``btm update``."""

from __future__ import annotations

import logging
from pathlib import Path
from typing import TYPE_CHECKING

import click

from btm_pipeline.cli.common import (
    output_option,
    print_table,
    refuse_to_overwrite,
    workspace_option,
)
from btm_pipeline.cli.read_options import file_argument, read_aloud, read_options

if TYPE_CHECKING:
    from btm_pipeline.data.options import ReadOptions

log = logging.getLogger(__name__)


@click.command()
@click.argument("study")
@file_argument
@click.option("--country", help="Fit the file's areas as parts of this country.")
@click.option("--replace", is_flag=True, help="Use the file's values alone for its areas.")
@click.option("--spec", help="Start from this spec's fit.  [default: the champion]")
@output_option
@workspace_option
@read_options
def command(
    study: str,
    file: Path,
    country: str | None,
    replace: bool,
    spec: str | None,
    output: Path | None,
    workspace: Path,
    read: ReadOptions,
) -> None:
    """Refit the areas in FILE with its values, and print their estimates.

    What areas share is held at the champion's values, so this takes seconds. A survey in FILE
    replaces one of the same area, year and source type. TFR may be estimates for newer years, or
    survey and census values at any dates. The workspace is not changed.

    \b
    btm update mcpr kenya_2025.csv
    btm update mcpr counties.csv --country Kenya --output counties.xlsx
    btm update tfr kenya_surveys.csv
    """
    from btm_pipeline.analysis.update import read_new, update
    from btm_pipeline.data.source.locating import own_file
    from btm_pipeline.workspace import Workspace

    opened, source = Workspace.open(workspace), own_file(file)
    refuse_to_overwrite(file, output)
    config, fit = opened.study(study).config, opened.fit(study, spec)
    new = read_new(file, config.indicator, read, lambda _, *how: read_aloud(source, *how))
    sampler = config.sampler.model_copy(update={"warmup": None, "draws": None})
    updated = update(fit, new, country=country, replace=replace, sampler=sampler)
    if not updated.diagnostics.converged:
        log.warning("The update has not converged: %s", updated.diagnostics)
    table = updated.estimates(max(config.horizon, int(new.observations["year"].max())))
    if opened.study(study).data.simulated:
        table = table.assign(simulated=True)
    provenance = {"study": study, "spec": fit.spec, "fit": fit.key, "updated with": source.name}
    print_table(table, output, provenance)
