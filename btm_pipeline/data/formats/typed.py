"""Rows of text from the formats whose cells have types: xlsx, Parquet, Stata, data frames."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from btm_pipeline.data import limits
from btm_pipeline.data.cells import dates
from btm_pipeline.data.cells.text import trim
from btm_pipeline.data.tables import Row

CELLS_AT_ONCE = 200_000
_LAST_EXCEL_ROW = 1_048_576
_LONGEST_XML_ROW = 4 * limits.MAX_LINE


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


def as_percent(proportion: float) -> str:
    """A number that a spreadsheet shows as a percentage, with its sign."""
    return f"{100 * proportion:.13g}%"


def without_blank_end(texts: list[str]) -> list[str]:
    """A spreadsheet's row, up to its last cell that holds anything."""
    while texts and not texts[-1]:
        texts.pop()
    return texts


def named_by_year(titles: Mapping[str, str | None]) -> list[str]:
    """Headings from names and titles. In Stata and SPSS a column 1990 is `v5`, titled "1990"."""
    return [title if title and dates.span(title) else name for name, title in titles.items()]


def check_workbook(archive: zipfile.ZipFile, label: str) -> None:
    """Refuse a workbook that is over a limit, without the minutes that parsing it would take."""
    held = 0
    for member in archive.infolist():
        if not re.fullmatch(r"xl/worksheets/[^/]*\.xml", member.filename):
            held += 0 if member.filename.startswith("xl/media/") else member.file_size
            continue
        rows = 0
        with archive.open(member) as stream:
            while chunk := stream.read(_LONGEST_XML_ROW):
                rows += chunk.count(b"</c></row>")  # leaves out rows that are only formatted
                limits.check(label, rows, limits.MAX_ROWS, "rows")
                if len(chunk) == _LONGEST_XML_ROW and b"row" not in chunk:
                    limits.check(label, len(chunk), limits.MAX_LINE, "characters in a line")
    limits.check_bytes(f"The shared text of {label}", held, limits.MAX_WORKBOOK_TEXT)


def worksheet_rows(sheet: Any, label: str) -> Iterator[Row]:
    """The rows of an openpyxl worksheet. A cell shown as a percentage is given as one."""
    sheet.reset_dimensions()  # some programs declare a wrong size
    with warnings.catch_warnings(action="ignore"):
        for number, cells in enumerate(sheet.iter_rows(), start=1):
            limits.check(label, number, _LAST_EXCEL_ROW, "rows")
            texts = without_blank_end([_shown(cell) for cell in cells[: limits.MAX_COLUMNS + 1]])
            limits.check(label, len(texts), limits.MAX_COLUMNS, "columns")
            yield number, texts


def _shown(cell: Any) -> str:
    if type(cell.value) in (int, float) and cell.number_format.endswith("%"):
        return as_percent(cell.value)
    return as_text(cell.value)


def parquet_rows(data: bytes, label: str) -> Iterator[Row]:
    """The rows of a Parquet file."""
    import pyarrow.parquet as parquet

    metadata = parquet.read_metadata(io.BytesIO(data))
    limits.check(label, metadata.num_rows, limits.MAX_ROWS, "rows")
    limits.check(label, metadata.num_columns, limits.MAX_COLUMNS, "columns")
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    limits.check_bytes(label, sum(group.total_byte_size for group in groups))
    # Repeated text stays a dictionary, or a small file could unpack to any size at once.
    file = parquet.ParquetFile(io.BytesIO(data), read_dictionary=metadata.schema.names)
    batches = file.iter_batches(CELLS_AT_ONCE // max(1, metadata.num_columns))
    frames = (batch.to_pandas(ignore_metadata=True) for batch in batches)
    return frame_rows(file.schema_arrow.names, frames)


def stata_rows(data: bytes, label: str) -> Iterator[Row]:
    """The rows of a Stata file, with labelled numbers as their labels."""
    reader: Any = pd.read_stata(io.BytesIO(data), iterator=True)
    with reader, warnings.catch_warnings(action="ignore"):
        titles = reader.variable_labels()
        limits.check(label, len(titles), limits.MAX_COLUMNS, "columns")
        size = CELLS_AT_ONCE // max(1, len(titles))

        def frames() -> Iterator[pd.DataFrame]:
            while True:
                try:
                    frame = reader.read(size)
                except StopIteration:
                    return
                if frame.empty:
                    return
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
