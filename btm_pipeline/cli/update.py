"""``btm update``."""

import logging
from functools import partial
from pathlib import Path
from typing import Any

import click

from btm_pipeline.cli.common import (
    output_option,
    print_table,
    refuse_to_overwrite,
    workspace_option,
)
from btm_pipeline.cli.labels import label_options
from btm_pipeline.cli.read_options import (
    choice_for_second_file,
    file_argument,
    for_second_file,
    read_options,
)
from btm_pipeline.errors import InputError

#: The reading options of the service statistics start with this.
EMU = "emu_"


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
@partial(read_options, prefix=EMU)
def command(emu_read: Any, output: Path | None, workspace: Path, **options: Any) -> None:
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
    from btm_pipeline.data.questions import Question
    from btm_pipeline.services import update as service
    from btm_pipeline.services.notices import Notice
    from btm_pipeline.workspace import Workspace

    def respell(record: logging.LogRecord) -> bool:
        """A logging filter that gives advice on the second file the flags that reach it."""
        if (notice := Notice.of(record)).about == service.STATISTICS:
            record.msg, record.args = for_second_file(notice.text, EMU), ()
        return True

    opened = Workspace.open(workspace)
    for file in filter(None, [options["file"], options["statistics"]]):
        refuse_to_overwrite(file, output)
    service.log.addFilter(respell)
    try:
        answer = service.update(opened, statistics_read=emu_read, progress=True, **options)
    except service.StatisticsQuestion as asked:
        choices = [choice_for_second_file(choice, EMU) for choice in asked.choices]
        raise Question(for_second_file(asked.problem, EMU), choices, asked.spelt) from None
    except service.StatisticsError as error:
        raise InputError(for_second_file(str(error), EMU)) from None
    finally:
        service.log.removeFilter(respell)
    print_table(answer.table, output, answer.provenance)
