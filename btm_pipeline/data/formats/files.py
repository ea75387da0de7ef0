"""Open a file as sheets of text. Its first bytes tell its format, whatever its name says."""

import bz2
import gzip
import io
import lzma
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd

from btm_pipeline.data import limits
from btm_pipeline.data.formats import typed
from btm_pipeline.data.formats.delimited import delimited_sheet
from btm_pipeline.data.formats.statistical import r_rows, r_tables, spss_rows
from btm_pipeline.data.tables import Row, Sheet
from btm_pipeline.errors import InputError
from btm_pipeline.language import Text, advice, joined

_COMPRESSED: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_TYPED = {
    rb"PAR1": (Text("Parquet file"), typed.parquet_rows),
    rb"<stata_dta>|[\x69-\x73][\x01\x02]\x01": (Text("Stata file"), typed.stata_rows),
    rb"\$FL[23]": (Text("SPSS file"), spss_rows),
}
_XLS, _R = rb"\xd0\xcf\x11\xe0", rb"RD[AX][23]\r?\n|X\n\0\0\0|A\r?\n[23]\r?\n"
_NOT_READ = {
    rb"%PDF": Text("a PDF document"),
    rb"\x89PNG|\xff\xd8\xff|GIF8": Text("a picture"),
    rb"SQLite format|.{8}DUCK": Text("a database"),
    rb"7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd|(?s:.{257})ustar": Text(
        "an archive other than zip or gzip"
    ),
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml|table)": Text("a web page or XML"),
    rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"': Text("JSON"),
    rb"version https://git-lfs": Text("a Git LFS pointer to the real file"),
}
_TABLE_SUFFIXES = {
    *("", ".csv", ".tsv", ".tab", ".txt", ".dat", ".gz", ".xlsx", ".xls", ".ods"),
    *(".parquet", ".dta", ".sav", ".zsav", ".rds", ".rda", ".rdata"),
}
_MAX_NESTING = 3
_WORKBOOK, _R_FILE, _SHEET = Text("workbook"), Text("R data file"), Text("sheet")
#: Gives the rows of a decoder's table, which has this label in messages.
_Rows = Callable[[Any, str], Iterator[Row]]


def open_sheets(path: Path, label: str, encoding: str | None = None) -> list[Sheet]:
    """The tables in a file. Their rows are read only when asked for."""
    limits.check_bytes(label, path.stat().st_size)
    return _sheets(path.read_bytes(), label, label, encoding, 0)


def frame_sheet(frame: pd.DataFrame) -> Sheet:
    """A data frame as a sheet. A named index counts as columns."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    return Sheet("", Text("The data frame"), lambda: typed.frame_rows(list(frame.columns), [frame]))


def _sheets(data: bytes, name: str, label: str, encoding: str | None, depth: int) -> list[Sheet]:
    """The tables in some bytes, which lie inside ``depth`` archives."""
    if re.fullmatch(rb"[\s\0\xef\xbb\xbf\xfe\xff]*", data[:4096]) and len(data) <= 4096:
        raise InputError(Text("{file} is empty.", file=label))
    limits.check(label, depth, _MAX_NESTING, Text("archives inside one another"))
    for magic, opener in _COMPRESSED.items():
        if re.match(magic, data):
            with _decoding(label, Text("compressed file")), opener(io.BytesIO(data)) as stream:
                data = stream.read(limits.MAX_BYTES + 1)
            limits.check_bytes(label, len(data))
            return _sheets(data, name, label, encoding, depth + 1)
    if re.match(rb"PK(\x03\x04|\x05\x06)", data):
        return _zip_sheets(data, label, encoding, depth)
    for magic, (kind, rows) in _TYPED.items():
        if re.match(magic, data):
            return [_guarded(name, label, kind, rows, data)]
    if re.match(_XLS, data):
        with _decoding(label, Text("old (.xls) workbook, or a password-protected Office file")):
            return _each_sheet(typed.xls_sheets(data), label, _WORKBOOK, typed.xls_rows)
    if re.match(_R, data):
        with _decoding(label, _R_FILE):
            return _each_sheet(r_tables(data, label), label, _R_FILE, r_rows, Text("object"))
    for magic, kind in _NOT_READ.items():
        if re.match(magic, data):
            raise InputError(
                Text(
                    "{file} is {kind}, which cannot be read. Save it as CSV or xlsx.",
                    file=label,
                    kind=kind,
                )
            )
    return [delimited_sheet(data, name, label, encoding)]


def _zip_sheets(data: bytes, label: str, encoding: str | None, depth: int) -> list[Sheet]:
    """The tables in a zip file. An xlsx or ods workbook is a zip file too."""
    limits.check(label, data.count(b"PK\x01\x02"), 50 * limits.MAX_SHEETS, Text("packed files"))
    with (
        _decoding(label, Text("zip file or workbook")),
        zipfile.ZipFile(io.BytesIO(data)) as archive,
    ):
        limits.check_bytes(label, sum(member.file_size for member in archive.infolist()))
        names = archive.namelist()
        if "xl/workbook.xml" in names:
            typed.check_workbook(archive, label)
            return _worksheets(data, label)
        if "mimetype" in names and b"spreadsheet" in archive.read("mimetype"):
            sheets = typed.ods_sheets(archive, data, label)
            return _each_sheet(sheets, label, _WORKBOOK, typed.ods_rows)
        if "mimetype" in names or "[Content_Types].xml" in names:
            raise InputError(
                Text("{file} is an office document but no workbook that can be read.", file=label)
            )
        return _members(archive, label, encoding, depth)


def _members(archive: zipfile.ZipFile, label: str, encoding: str | None, depth: int) -> list[Sheet]:
    """The tables among an archive's files. A file that cannot be read only adds a notice."""
    tables = [member for member in archive.infolist() if _may_be_table(member)]
    limits.check(label, len(tables), limits.MAX_SHEETS, Text("tables"))
    # The allowance of bytes is not renewed for each of several archives inside this one.
    depth = depth + 1 if len(tables) == 1 else _MAX_NESTING
    sheets, unread = [], []
    for member in tables:
        with archive.open(member) as stream:
            content, name = stream.read(member.file_size), member.filename
        try:
            sheets += _sheets(content, name, f"{label} ({name})", encoding, depth)
        except limits.TooLarge:
            raise
        except InputError as error:
            if len(tables) == 1:
                raise
            unread.append(str(error))
    if not sheets:
        raise InputError(
            joined(" ", unread) or Text("{file} holds no CSV file or other table.", file=label)
        )
    return [replace(sheet, notices=[*unread, *sheet.notices]) for sheet in sheets]


def _may_be_table(member: zipfile.ZipInfo) -> bool:
    path = PurePosixPath(member.filename)
    hidden = any(part.startswith((".", "__MACOSX")) and part != ".." for part in path.parts)
    return member.file_size > 0 and not hidden and path.suffix.lower() in _TABLE_SUFFIXES


def _worksheets(data: bytes, label: str) -> list[Sheet]:
    import openpyxl

    with warnings.catch_warnings(action="ignore"):  # about styles and other things not read
        book = openpyxl.load_workbook(
            io.BytesIO(data), read_only=True, data_only=True, keep_links=False
        )
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    return _each_sheet(sheets, label, _WORKBOOK, typed.worksheet_rows)


def _each_sheet(
    contents: dict[str, Any], label: str, kind: str, read: _Rows, noun: str = _SHEET
) -> list[Sheet]:
    limits.check(label, len(contents), limits.MAX_SHEETS, Text("sheets"))
    return [
        _guarded(
            name, Text("{} ({} {})", label, noun, name) if name else label, kind, read, content
        )
        for name, content in contents.items()
    ]


def _guarded(name: str, label: str, kind: str, read: _Rows, content: Any) -> Sheet:
    """A sheet whose rows are decoded late, with any failure reported as the file's fault."""

    def rows() -> Iterator[Row]:
        with _decoding(label, kind):
            yield from read(content, label)

    return Sheet(name, label, rows)


@contextmanager
def _decoding(label: str, kind: str) -> Iterator[None]:
    """Report a decoder's failure, of whatever class, as a fault of the file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = str(error).partition("\n")[0][:150] or type(error).__name__
        raise InputError(
            Text(
                "{file} is a damaged or incomplete {kind}{cause}.",
                file=label,
                kind=kind,
                cause=advice(f" ({cause})"),
            )
        ) from error
