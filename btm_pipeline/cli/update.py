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
from btm_pipeline.cli.read_options import (
    file_argument,
    for_second_file,
    read_options,
    second_file_options,
)
from btm_pipeline.contract import check_labels, no_estimates
from btm_pipeline.errors import InputError

if TYPE_CHECKING:
    from btm_pipeline.data.options import ReadOptions
    from btm_pipeline.data.tables import Dataset

log = logging.getLogger(__name__)

#: The reading options of the service statistics start with this.
EMU = "emu"


@click.command()
@click.argument("study")
@file_argument
@click.option(
    "--service-statistics",
    "--emu",
    "statistics",
    type=click.Path(dir_okay=False, path_type=Path),
    help="A second file, of estimated modern use (EMU). Alone, it can be FILE. Its reading "
    "options start with --emu-, as in --emu-where.",
)
@click.option("--replace", is_flag=True, help="Use the file's values alone for its areas.")
@click.option("--spec", help="Start from this spec's fit.  [default: the champion]")
@label_options
@output_option
@workspace_option
@read_options
@second_file_options(EMU)
def command(
    study: str,
    file: Path,
    statistics: Path | None,
    replace: bool,
    spec: str | None,
    labels: dict[str, str],
    output: Path | None,
    workspace: Path,
    read: ReadOptions,
    emu_read: ReadOptions,
) -> None:
    """Refit the areas in FILE with its values, and print their estimates.

    What areas share is held at the champion's values, so this takes seconds. A survey in FILE
    replaces one of the same area, year and source type. TFR may be estimates or registered
    figures for newer years, or survey and census values at any dates. The workspace is not changed.

    \b
    btm update mcpr kenya_2025.csv
    btm update mcpr counties.csv --country Kenya --output counties.xlsx
    btm update fp kenya_2025.csv --service-statistics kenya_emu.csv
    btm update tfr kenya_surveys.csv
    """
    from btm_pipeline.analysis.update import read_new, update, updater_of
    from btm_pipeline.data.questions import Question
    from btm_pipeline.data.source.locating import own_file
    from btm_pipeline.studies.changes import narrowed
    from btm_pipeline.workspace import Workspace

    opened, source = Workspace.open(workspace), own_file(file)
    refuse_to_overwrite(file, output)
    config = opened.study(study).config
    check_labels(config.indicator, labels)
    if statistics and not updater_of(config.indicator).takes_service_statistics:
        raise InputError(f"A study of {config.indicator} takes no service statistics.")
    if emu_read.model_dump(exclude_defaults=True) and not statistics:
        raise InputError(f"The options --{EMU}-... are for a file after --service-statistics.")
    if read.country and emu_read.country not in (None, read.country):
        raise InputError(f"--country is for both files. Leave out --{EMU}-country.")

    said: list[str] = []
    new = [read_new(file, config.indicator, read, say=said.append)]
    if statistics:
        refuse_to_overwrite(statistics, output)
        options = emu_read.model_copy(update={"country": emu_read.country or read.country})
        new.append(_read_statistics(statistics, config.indicator, options, new[0], said))
    for message in said:
        log.info("%s", message)
    fit = opened.fit(study, spec)
    sampler = config.sampler.model_copy(update={"warmup": None, "draws": None})
    try:
        updated = update(fit, *new, country=read.country, replace=replace, sampler=sampler)
    except Question as question:
        if statistics and new[1].statement and question.file == new[1].statement.file:
            raise InputError(for_second_file(str(question), EMU)) from None
        raise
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


def _read_statistics(
    file: Path, indicator: str, options: ReadOptions, surveys: Dataset, said: list[str]
) -> Dataset:
    """Read the second file, and put its statement in ``said`` after that of the first.

    With no column of areas, it is of the area of the ``surveys``, if they have only one.
    """
    from btm_pipeline.analysis.update import read_new
    from btm_pipeline.data.single_values import names_no_area

    own: list[str] = []
    areas = surveys.areas[surveys.areas["observed"]]
    if len(areas) == 1 and names_no_area(file, indicator, options):
        whole = next(iter(areas["country"].dropna()), None)
        options = options.model_copy(update={"area_name": areas["area"].item(), "country": whole})
    try:
        found = read_new(file, indicator, options, say=own.append)
    except InputError as error:
        raise InputError(for_second_file(str(error), EMU)) from None
    said[1:1] = [for_second_file(own[0], EMU)]
    said += [f"{file.name}: {for_second_file(notice, EMU)}" for notice in own[1:]]
    return found
