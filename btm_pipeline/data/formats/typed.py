"""Rows of text from formats whose cells have types: workbooks, Parquet, Stata, data frames."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date
from typing import Any
from xml.etree.ElementTree import iterparse

import numpy as np
import pandas as pd

from btm_pipeline.data import limits
from btm_pipeline.data.cells import dates
from btm_pipeline.data.cells.text import trim
from btm_pipeline.data.tables import Row
from btm_pipeline.language import Text

_CELLS_AT_ONCE = 200_000
_LAST_EXCEL_ROW = 1_048_576
_LONGEST_XML_ROW = 4 * limits.MAX_LINE
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
#: What calamine holds in memory for each cell of a sheet's rectangle, blank or not.
_BYTES_IN_A_CELL = 32


def as_text(cell: Any) -> str:
    """A cell as a CSV file would hold it. Floats keep their shortest exact form."""
    if isinstance(cell, str):
        return trim(cell)
    if isinstance(cell, float | np.floating):
        return "" if np.isnan(cell) else str(cell).removesuffix(".0")
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return ""
    if isinstance(cell, date):
        return cell.isoformat()[:10]
    return trim(cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell))


def _as_percent(proportion: float) -> str:
    """A number that a spreadsheet shows as a percentage, with its sign."""
    return f"{100 * proportion:.13g}%"


def _without_blank_end(texts: list[str]) -> list[str]:
    """A spreadsheet's row, up to its last cell that holds anything."""
    while texts and not texts[-1]:
        texts.pop()
    return texts


def batch_rows(label: str, rows: int, columns: int) -> int:
    """How many rows of a table to turn into text at once. Refuses a table over the limits."""
    limits.check_shape(label, rows, columns)
    return _CELLS_AT_ONCE // max(1, columns)


def named_by_year(titles: Mapping[str, str | None]) -> list[str]:
    """Headings from names and titles. In Stata and SPSS a column 1990 is `v5`, titled "1990"."""
    return [title if title and dates.span(title) else name for name, title in titles.items()]


def check_workbook(archive: zipfile.ZipFile, label: str) -> None:
    """Refuse a workbook that is over a limit, without the minutes that parsing it would take."""
    shared_bytes = 0
    for member in archive.infolist():
        if not re.fullmatch(r"xl/worksheets/[^/]*\.xml", member.filename):
            shared_bytes += 0 if member.filename.startswith("xl/media/") else member.file_size
            continue
        rows = 0
        with archive.open(member) as stream:
            while chunk := stream.read(_LONGEST_XML_ROW):
                rows += chunk.count(b"</c></row>")  # leaves out rows that are only formatted
                limits.check_shape(label, rows)
                if len(chunk) == _LONGEST_XML_ROW and b"row" not in chunk:
                    limits.check_line(label, len(chunk))
    shared = Text("The shared text of {file}", file=label)
    limits.check_bytes(shared, shared_bytes, limits.MAX_WORKBOOK_TEXT)


def worksheet_rows(sheet: Any, label: str) -> Iterator[Row]:
    """The rows of an openpyxl worksheet. A cell shown as a percentage is given as one."""
    sheet.reset_dimensions()  # some programs declare a wrong size
    with warnings.catch_warnings(action="ignore"):
        for number, cells in enumerate(sheet.iter_rows(), start=1):
            limits.check(label, number, _LAST_EXCEL_ROW, Text("rows"))
            texts = _without_blank_end([_shown(cell) for cell in cells[: limits.MAX_COLUMNS + 1]])
            limits.check_shape(label, columns=len(texts))
            yield number, texts


def _shown(cell: Any) -> str:
    if type(cell.value) in (int, float) and cell.number_format.endswith("%"):
        return _as_percent(cell.value)
    return as_text(cell.value)


def xls_sheets(data: bytes) -> dict[str, Any]:
    """The sheets of an .xls workbook, by name. The format itself allows only 65,536 rows."""
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    return {sheet.name: sheet for sheet in book.sheets()}


def xls_rows(sheet: Any, label: str) -> Iterator[Row]:
    """The rows of one of ``xls_sheets``. A cell shown as a percentage is given as one."""
    import xlrd

    book = sheet.book
    limits.check_shape(label, sheet.nrows)

    def shown(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return as_text(xlrd.xldate_as_datetime(cell.value, book.datemode))
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        if cell.ctype == xlrd.XL_CELL_NUMBER and style and style.format_str.endswith("%"):
            return _as_percent(cell.value)
        return as_text(cell.value)

    for index in range(sheet.nrows):
        yield index + 1, _without_blank_end([shown(cell) for cell in sheet.row(index)])


def ods_sheets(archive: zipfile.ZipFile, data: bytes, label: str) -> dict[str, Any]:
    """The sheets of an .ods workbook, by name."""
    from python_calamine import CalamineWorkbook

    _check_ods(archive, label)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    return {name: book.get_sheet_by_name(name) for name in book.sheet_names}


def ods_rows(sheet: Any, label: str) -> Iterator[Row]:
    """The rows of one of ``ods_sheets``. A cell shown as a percentage is given as a proportion."""
    for number, cells in enumerate(sheet.to_python(skip_empty_area=False), start=1):
        yield number, _without_blank_end([as_text(cell) for cell in cells])


def _check_ods(archive: zipfile.ZipFile, label: str) -> None:
    """Refuse a workbook that is over a limit once its repeated rows and cells are written out."""
    row = column = last_row = last_column = size = row_size = 0
    with archive.open("content.xml") as stream:
        for _, element in iterparse(stream):
            if element.tag in (f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell"):
                repeats = int(element.get(f"{_TABLE}number-columns-repeated", 1))
                column += repeats
                if len(element) or any("value" in name for name in element.attrib):
                    last_column = max(last_column, column)
                    row_size += repeats * (1 + sum(map(len, element.itertext())))
            elif element.tag == f"{_TABLE}table-row":
                repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
                row += repeats
                last_row = row if row_size else last_row
                size, column, row_size = size + repeats * row_size, 0, 0
                element.clear()
                limits.check_shape(label, last_row, last_column)
            elif element.tag == f"{_TABLE}table":
                size += _BYTES_IN_A_CELL * last_row * last_column
                row = last_row = last_column = 0
                limits.check_bytes(label, size)


def parquet_rows(data: bytes, label: str) -> Iterator[Row]:
    """The rows of a Parquet file."""
    import pyarrow.parquet as parquet

    metadata = parquet.read_metadata(io.BytesIO(data))
    size = batch_rows(label, metadata.num_rows, metadata.num_columns)
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    limits.check_bytes(label, sum(group.total_byte_size for group in groups))
    # Repeated text stays a dictionary, or a small file could unpack to any size at once.
    file = parquet.ParquetFile(io.BytesIO(data), read_dictionary=metadata.schema.names)
    frames = (batch.to_pandas(ignore_metadata=True) for batch in file.iter_batches(size))
    return frame_rows(file.schema_arrow.names, frames)


def stata_rows(data: bytes, label: str) -> Iterator[Row]:
    """The rows of a Stata file, with labelled numbers as their labels."""
    reader: Any = pd.read_stata(io.BytesIO(data), iterator=True)
    with reader, warnings.catch_warnings(action="ignore"):
        titles = reader.variable_labels()
        size = batch_rows(label, 0, len(titles))

        def frames() -> Iterator[pd.DataFrame]:
            with suppress(StopIteration):
                while not (frame := reader.read(size)).empty:
                    yield frame

        yield from frame_rows(named_by_year(titles), frames())


def frame_rows(names: Sequence[Any], frames: Iterable[pd.DataFrame]) -> Iterator[Row]:
    """The names as row 0, then the records of each frame, numbered from 1."""
    parts = (name if isinstance(name, tuple) else (name,) for name in names)
    yield 0, [" ".join(map(as_text, part)).strip() for part in parts]
    done = 0
    for frame in frames:
        columns = [_column_texts(column) for _, column in frame.items()]
        yield from enumerate(map(list, zip(*columns, strict=True)), start=done + 1)
        done += len(frame)


def _column_texts(column: pd.Series) -> list[str]:
    if isinstance(column.dtype, pd.CategoricalDtype):
        texts = [*map(as_text, column.cat.categories), ""]
        return [texts[code] for code in column.cat.codes]
    # Through NumPy, a single-precision 0.1 is written 0.1 and not 0.10000000149.
    return [as_text(cell) for cell in (column.to_numpy() if column.dtype == "float32" else column)]
