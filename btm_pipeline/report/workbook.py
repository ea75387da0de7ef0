"""Excel workbooks in which text is always text."""

import io
import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from pandas.api.types import is_bool_dtype, is_numeric_dtype
from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

from btm_pipeline.errors import InputError

MOST_ROWS = 1_048_575
PROVENANCE = "provenance"
WIDTHS = 10, 70


def write_workbook(
    path: Path, sheets: Mapping[str, pd.DataFrame], provenance: Mapping[str, str]
) -> None:
    """Write a sheet for each table, then one that says where they come from."""
    for name, table in sheets.items():
        if len(table) > MOST_ROWS:
            raise InputError(
                f"Sheet {name!r} would have {len(table):,} rows, and Excel allows {MOST_ROWS:,}. "
                "Write it as .csv or .parquet."
            )
    facts = pd.DataFrame(list(provenance.items()), columns=["item", "value"])
    content = io.BytesIO()  # so that a full disk raises a plain OSError, below
    with Workbook(content, {"in_memory": True}) as book:
        header = book.add_format({"bold": True, "bg_color": "#dcebf5", "bottom": 1})
        for name, table in {**sheets, PROVENANCE: facts}.items():
            sheet = book.add_worksheet(name)
            for column, (heading, values) in enumerate(table.items()):
                _write_text(sheet, 0, column, heading, header)
                _write_column(sheet, column, values)
            sheet.freeze_panes(1, 0)
            if name != PROVENANCE and len(table):
                sheet.autofilter(0, 0, len(table), len(table.columns) - 1)
    path.write_bytes(content.getvalue())


def _write_column(sheet: Worksheet, column: int, values: pd.Series) -> None:
    """Write the values below a heading. Missing values leave their cells empty."""
    write: Callable[..., Any]
    values, width = values.reset_index(drop=True).dropna().infer_objects(), len(str(values.name))
    if is_bool_dtype(values):
        write = Worksheet.write_boolean
    elif is_numeric_dtype(values):
        write = _write_number
    else:
        write, width = _write_text, max([width, *(len(str(text)) for text in values.unique())])
    for row, value in zip(values.index.tolist(), values.tolist(), strict=True):
        write(sheet, row + 1, column, value)
    sheet.set_column(column, column, min(max(width + 4, WIDTHS[0]), WIDTHS[1]))


def _write_number(sheet: Worksheet, row: int, column: int, value: float) -> None:
    if math.isinf(value):
        _write_text(sheet, row, column, value)
    else:
        sheet.write_number(row, column, value)


def _write_text(sheet: Worksheet, row: int, column: int, value: object, *look: Any) -> None:
    text = str(value)
    if text.startswith("<r>"):  # XlsxWriter would take this for XML of its own, and not escape it
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], *look)
    else:
        sheet.write_string(row, column, text, *look)
