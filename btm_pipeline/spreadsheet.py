"""Write CSV in which a spreadsheet takes no text for a formula."""

import io
import re
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd

#: The key in a frame's ``attrs`` of the columns that hold another program's labels, and no user's.
VERBATIM = "verbatim"
_FORMULA = re.compile(r"(?!-[0-9]+(\.[0-9]+)?(e[-+]?[0-9]+)?\Z)[=+\-@\t\r]")


def write_csv(frame: pd.DataFrame, target: Path | TextIO) -> None:
    """Write a table without its index, as UTF-8 with LF line ends on every system.

    Text that starts with ``=``, ``+``, ``-``, ``@``, a tab or a carriage return gets an apostrophe
    before it, in headings too. Numbers, negative ones included, stay as they are.
    """
    if isinstance(target, Path):
        with target.open("w", encoding="utf-8", newline="") as file:
            return write_csv(frame, file)
    table = frame.rename(columns=_as_text)
    for position, (name, column) in enumerate(frame.items()):
        if column.dtype.kind in "OU" and name not in frame.attrs.get(VERBATIM, ()):
            table.isetitem(position, np.array([_as_text(value) for value in column], dtype=object))
    table.to_csv(_Rows(target), index=False, lineterminator="\r\n")


def _as_text(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


class _Rows(io.TextIOBase):
    """Ends rows with LF. In early Python 3.11, ``csv`` quotes a CR only if rows end with one."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, row: str) -> int:
        return self._stream.write(row.removesuffix("\r\n") + "\n")
