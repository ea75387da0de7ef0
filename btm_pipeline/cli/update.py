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
from btm_pipeline.cli.labels import label_options
from btm_pipeline.cli.read_options import file_argument, read_aloud, read_options
from btm_pipeline.errors import InputError
from btm_pipeline.indicators import check_labels, has_part, no_estimates

if TYPE_CHECKING:
    from btm_pipeline.data.options import ReadOptions
    from btm_pipeline.data.tables import Dataset

log = logging.getLogger(__name__)


@click.command()
@click.argument("study")
@file_argument
@click.option(
    "--service-statistics",
    "--emu",
    "statistics",
    type=click.Path(dir_okay=False, path_type=Path),
    help="A second file, of estimated modern use (EMU). Alone, it can be FILE.",
)
@click.option("--country", help="Fit the file's areas as parts of this country.")
@click.option("--replace", is_flag=True, help="Use the file's values alone for its areas.")
@click.option("--spec", help="Start from this spec's fit.  [default: the champion]")
@label_options
@output_option
@workspace_option
@read_options
def command(
    study: str,
    file: Path,
    statistics: Path | None,
    country: str | None,
    replace: bool,
    spec: str | None,
    labels: dict[str, str],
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
    btm update fp kenya_2025.csv --service-statistics kenya_emu.csv
    btm update tfr kenya_surveys.csv
    """
    from btm_pipeline.analysis.update import read_new, update
    from btm_pipeline.data.layout.binding import ONE_AREA
    from btm_pipeline.data.options import DEFAULT_OPTIONS
    from btm_pipeline.data.source.locating import own_file
    from btm_pipeline.workspace import Workspace
    from btm_pipeline.workspace.changes import narrowed

    opened, source = Workspace.open(workspace), own_file(file)
    refuse_to_overwrite(file, output)
    config, fit = opened.study(study).config, opened.fit(study, spec)
    check_labels(config.indicator, labels)

    def read_file(path: Path, options: ReadOptions, area: str | None) -> Dataset:
        """A file with no column of areas is of ``area``."""
        try:
            return read_new(
                path, config.indicator, options, lambda _, *how: read_aloud(source, *how)
            )
        except InputError as error:
            if area is None or ONE_AREA not in str(error):
                raise
        return read_file(path, options.model_copy(update={"area_name": area}), None)

    new = [read_file(file, read, country)]
    if statistics:
        if not has_part(config.indicator, "service_statistics"):
            raise InputError(f"A study of {config.indicator} takes no service statistics.")
        refuse_to_overwrite(statistics, output)
        areas = new[0].observations["area"].unique()
        new.append(read_file(statistics, DEFAULT_OPTIONS, areas[0] if len(areas) == 1 else country))
    sampler = config.sampler.model_copy(update={"warmup": None, "draws": None})
    updated = update(fit, *new, country=country, replace=replace, sampler=sampler)
    if not updated.diagnostics.converged:
        log.warning("The update has not converged: %s", updated.diagnostics)
    horizon = max(config.horizon, *(int(each.observations["year"].max()) for each in new))
    if (table := narrowed(updated.estimates(horizon), labels)).empty:
        raise InputError(no_estimates(labels))
    if opened.study(study).data.simulated:
        table = table.assign(simulated=True)
    provenance = {"study": study, "spec": fit.spec, "fit": fit.key, "updated with": source.name}
    provenance |= {"service statistics": statistics.name} if statistics else {}
    print_table(table, output, provenance)
