"""Rows of text from Excel's older workbooks (.xls) and from OpenDocument's (.ods)."""

import io
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import iterparse

from btm_pipeline.data import limits
from btm_pipeline.data.formats.typed import as_percent, as_text, without_blank_end
from btm_pipeline.data.tables import Row

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
#: What calamine holds in memory for each cell of a sheet's rectangle, blank or not.
_BYTES_IN_A_CELL = 32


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
    limits.check(label, sheet.nrows, limits.MAX_ROWS, "rows")

    def shown(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return as_text(xlrd.xldate_as_datetime(cell.value, book.datemode))
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        if cell.ctype == xlrd.XL_CELL_NUMBER and style and style.format_str.endswith("%"):
            return as_percent(cell.value)
        return as_text(cell.value)

    for index in range(sheet.nrows):
        yield index + 1, without_blank_end([shown(cell) for cell in sheet.row(index)])


def ods_sheets(archive: zipfile.ZipFile, data: bytes, label: str) -> dict[str, Any]:
    """The sheets of an .ods workbook, by name."""
    from python_calamine import CalamineWorkbook

    _check_ods(archive, label)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    return {name: book.get_sheet_by_name(name) for name in book.sheet_names}


def ods_rows(sheet: Any, label: str) -> Iterator[Row]:
    """The rows of one of ``ods_sheets``. A cell shown as a percentage is given as a proportion."""
    for number, cells in enumerate(sheet.to_python(skip_empty_area=False), start=1):
        yield number, without_blank_end([as_text(cell) for cell in cells])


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
                limits.check(label, last_row, limits.MAX_ROWS, "rows")
                limits.check(label, last_column, limits.MAX_COLUMNS, "columns")
            elif element.tag == f"{_TABLE}table":
                size += _BYTES_IN_A_CELL * last_row * last_column
                row = last_row = last_column = 0
                limits.check_bytes(label, size)
