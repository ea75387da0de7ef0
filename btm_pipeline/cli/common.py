"""Options and output that several commands share."""

from __future__ import annotations

import gc
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from btm_pipeline.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame

TABLES = (".csv", ".parquet", ".xlsx")

workspace_option = click.option(
    "--workspace",
    type=click.Path(file_okay=False, path_type=Path),
    default="workspace",
    envvar="BTM_WORKSPACE",
    show_default=True,
    show_envvar=True,
    help="The folder that holds btm.toml and all results.",
)

output_option = click.option(
    "--output",
    "-o",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write to this .csv, .parquet or .xlsx file instead of standard output.",
)

data_option = click.option(
    "--data",
    "data_dirs",
    multiple=True,
    type=click.Path(exists=True, file_okay=False, resolve_path=True, path_type=Path),
    help="A folder in which the editions' files are found by checksum, in place of a download.",
)


def refuse_to_overwrite(file: Path, output: Path | None) -> None:
    """Stop a command whose ``--output`` is the file that it reads."""
    if output and output.exists() and file.exists() and output.samefile(file):
        raise InputError(f"--output would overwrite {file}. Choose another name.")


def print_table(
    frame: DataFrame, output: Path | None = None, provenance: Mapping[str, str] | None = None
) -> None:
    """Print a table as CSV, or write it in the format that ``output``'s extension names.

    A workbook gets ``provenance`` as a sheet of its own.
    """
    from btm_pipeline.spreadsheet import write_csv

    if output is None:
        write_csv(frame, sys.stdout)
        return
    from btm_pipeline.files import replacing

    suffix = output.suffix.lower()
    if suffix not in TABLES:
        raise InputError(f"Cannot write {output}: the name must end in .csv, .parquet or .xlsx.")
    with replacing(output, or_beside=True) as draft:
        if suffix == ".csv":
            write_csv(frame, draft)
        elif suffix == ".parquet":
            frame.to_parquet(draft, index=False)
        else:
            from btm_pipeline.report.workbook import write_workbook

            write_workbook(draft, {"table": frame}, dict(provenance or {}))
    click.echo(f"Wrote {len(frame):,} rows to {output}", err=True)


def show_table(frame: DataFrame, output: Path | None = None) -> None:
    """Show a table in aligned columns on a terminal. Elsewhere, ``print_table`` writes it."""
    if output or not sys.stdout.isatty():
        print_table(frame, output)
        return
    from rich.console import Console
    from rich.table import Table

    table = Table(*frame.columns, box=None)
    for row in frame.round(4).astype("string").fillna("").itertuples(index=False):
        table.add_row(*row)
    Console(markup=False, emoji=False, highlight=False).print(table)


@contextmanager
def seldom_collecting() -> Iterator[None]:
    """Run the garbage collector less often, in a command that imports as it goes and soon ends."""
    thresholds = gc.get_threshold()
    gc.set_threshold(200_000, *thresholds[1:])
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
        if not gc.get_freeze_count():  # or Python would go through it all as it exits
            gc.freeze()


@contextmanager
def importing() -> Iterator[None]:
    """Spare the garbage collector its passes over all that the imports make, which lasts."""
    gc.disable()
    try:
        yield
        if not gc.get_freeze_count():
            gc.freeze()
    finally:
        gc.enable()
