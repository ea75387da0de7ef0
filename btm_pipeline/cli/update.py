"""``btm update``."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import click

from btm_pipeline.cli.common import (
    TABLES,
    print_table,
    refuse_to_overwrite,
    seldom_collecting,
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

#: The reading options of the service statistics, and of the weights, start with these.
EMU, WEIGHTS = "emu_", "weights_"
CHARTS = (".svg", ".png", ".pdf")
#: A figure of more charts than this could not be read.
MOST_CHARTS = 60
FILE = click.Path(dir_okay=False, path_type=Path)


@click.command()
@click.argument("study")
@file_argument
@click.option("--save", "name", metavar="NAME", help="Keep the update as a study, with a report.")
@click.option(
    "--service-statistics",
    "--emu",
    "statistics",
    type=FILE,
    help="A second file, of estimated modern use (EMU). Alone, it can be FILE. Its reading "
    "options start with --emu-, as in --emu-where.",
)
@click.option(
    "--weights",
    type=FILE,
    help="Your own numbers of women. Regions that have them add up to their country. Its reading "
    "options start with --weights-.",
)
@click.option(
    "--horizon", type=click.IntRange(1950, 2300), help="The last year.  [default: STUDY's]"
)
@click.option(
    "--step",
    type=click.Choice(["1"]),
    help="Give TFR in single years. The first time, this adds and fits the study STUDY_yearly.",
)
@click.option("--replace", is_flag=True, help="Use the file's values alone for its areas.")
@click.option("--spec", help="Start from this spec's fit.  [default: the champion]")
@label_options
@click.option(
    "--output",
    "-o",
    type=FILE,
    help="Write the table to a .csv, .parquet or .xlsx file, or a chart to a .png, .svg or .pdf.",
)
@workspace_option
@read_options
@partial(read_options, prefix=EMU)
@partial(read_options, prefix=WEIGHTS)
@seldom_collecting()
def command(
    study: str,
    name: str | None,
    step: str | None,
    spec: str | None,
    output: Path | None,
    workspace: Path,
    **options: Any,
) -> None:
    """Refit the areas in FILE with its values, and print their estimates or save them as a study.

    What areas share is held at the champion's values, so this takes seconds. A survey in FILE
    replaces one of the same area, year and source type. TFR may be estimates or registered
    figures for newer years, or survey and census values at any dates. STUDY is not changed.

    \b
    btm update mcpr kenya_2025.csv --output kenya.png
    btm update mcpr counties.csv --country Kenya --weights women.csv --save counties
    btm update fp kenya_2025.csv --service-statistics kenya_emu.csv --horizon 2035 --save kenya
    btm update tfr korea.csv --step 1 --save korea
    """
    if name and spec:
        raise click.UsageError("A saved update rests on the champion. Leave out --spec.")
    if output and output.suffix.lower() not in (*TABLES, *CHARTS):
        raise InputError(
            f"Cannot write {output}: the name must end in {', '.join(TABLES + CHARTS)}."
        )
    from btm_pipeline.services.update import update
    from btm_pipeline.workspace import Workspace

    opened = Workspace.open(workspace)
    options["statistics_read"] = options.pop(f"{EMU}read")
    for file in filter(None, [options["file"], options["statistics"], options["weights"]]):
        refuse_to_overwrite(file, output)
    if name is not None or step:
        from btm_pipeline.services import save

        if name is not None:
            save.check_new_name(opened, name)
        study = save.yearly_base(opened, study) if step else study
    with _flags_of_each_file():
        if name is not None:
            answer = save.save(opened, study, name, **options)
        else:
            answer = update(opened, study, spec=spec, progress=True, **options)
    if output and output.suffix.lower() in CHARTS:
        _draw(answer, output)
    elif output or name is None:
        print_table(answer.table, output, answer.provenance)
    if answer.summary:
        click.echo("\n".join(["", *answer.summary]), err=True)


def _draw(answer: Any, output: Path) -> None:
    """Save an answer's charts as one figure."""
    from btm_pipeline.charts.figures import save_charts

    if len(answer.charts) > MOST_CHARTS:
        click.echo(f"Warning: only the first {MOST_CHARTS} areas are drawn.", err=True)
    areas = answer.table["area"].unique()
    title = areas[0] if len(areas) == 1 and len(answer.charts) > 1 else ""
    save_charts(answer.charts[:MOST_CHARTS], answer.stamp, output, title)
    click.echo(f"Wrote {output}", err=True)


@contextmanager
def _flags_of_each_file() -> Iterator[None]:
    """Give advice on the service statistics or on the weights the flags that reach that file."""
    from btm_pipeline.data.questions import Question
    from btm_pipeline.notices import Notice
    from btm_pipeline.studies import new_files

    prefixes = {new_files.STATISTICS: EMU, new_files.WEIGHTS: WEIGHTS}

    def respell(record: logging.LogRecord) -> bool:
        if prefix := prefixes.get((notice := Notice.of(record)).about):
            record.msg, record.args = for_second_file(notice.text, prefix), ()
        return True

    new_files.log.addFilter(respell)
    try:
        yield
    except (new_files.StatisticsError, new_files.WeightsError) as error:
        prefix = EMU if isinstance(error, new_files.StatisticsError) else WEIGHTS
        if not isinstance(error, Question):
            raise InputError(for_second_file(str(error), prefix)) from None
        choices = [choice_for_second_file(choice, prefix) for choice in error.choices]
        raise Question(for_second_file(error.problem, prefix), choices, error.spelt) from None
    finally:
        new_files.log.removeFilter(respell)
