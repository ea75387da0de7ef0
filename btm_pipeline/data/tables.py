"""The forms that data takes on its way from a file to a model, and how they are stored."""

import json
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any, Self

import pandas as pd

from btm_pipeline.data.statement import Fact, Statement

#: What names an area and puts it in the hierarchy.
AREA_COLUMNS = ["area_code", "area", "region", "subregion"]
#: The type of a column of text. Before pandas 3, ``str`` turns a missing value into "nan".
TEXT = "str" if int(pd.__version__.partition(".")[0]) >= 3 else "object"
#: The number that the user's editor shows for a row, and its cells as text.
Row = tuple[int, list[str]]
_STATEMENT = "statement.json"


@dataclass(frozen=True)
class Sheet:
    """One table of a file: a worksheet, a member of a zip file, or the file itself."""

    name: str
    label: str  # for messages: the file, and the sheet if it has several
    rows: Callable[[], Iterator[Row]]
    separator: str | None = None  # of a text file
    notices: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class _Stored:
    """Keeps each data frame as a Parquet file, a statement as JSON, and the rest in an index."""

    def save(self, folder: Path) -> None:
        """Write into ``folder``, making it if need be."""
        folder.mkdir(parents=True, exist_ok=True)
        plain = {}
        for item in fields(self):
            content = getattr(self, item.name)
            if isinstance(content, pd.DataFrame):
                content.to_parquet(folder / f"{item.name}.parquet", index=False)
            elif isinstance(content, _Stored):
                content.save(folder / item.name)
            elif isinstance(content, Statement):
                text = json.dumps(asdict(content), indent=2)
                (folder / _STATEMENT).write_text(text, encoding="utf-8")
            elif content is not None:
                plain[item.name] = content
        self._index(folder).write_text(
            json.dumps(plain, indent=2, default=asdict), encoding="utf-8"
        )

    @classmethod
    def load(cls, folder: Path) -> Self:
        """Read what ``save`` wrote."""
        contents = json.loads(cls._index(folder).read_text(encoding="utf-8"))
        for item in fields(cls):
            file = folder / f"{item.name}.parquet"
            if (folder / item.name).is_dir():
                contents[item.name] = cls.load(folder / item.name)
            elif item.name not in contents and (item.type is pd.DataFrame or file.exists()):
                contents[item.name] = pd.read_parquet(file)
        if (folder / _STATEMENT).exists():
            stored = json.loads((folder / _STATEMENT).read_text(encoding="utf-8"))
            contents["statement"] = Statement.from_dict(stored)
        if "facts" in contents:
            contents["facts"] = [Fact(**fact) for fact in contents["facts"]]
        return cls(**contents)

    @classmethod
    def _index(cls, folder: Path) -> Path:
        return folder / f"{cls.__name__.lower()}.json"


@dataclass(frozen=True, eq=False)
class RawTable(_Stored):
    """A file's cells as text, one row for each value, under the names of their roles.

    Beside ``row`` and the roles that the file fills, ``frame`` has ``skipped`` (why the row is
    not data or was not selected) and ``fingerprint`` (equal for identical rows).
    """

    frame: pd.DataFrame
    layout: str
    file: str
    headings: dict[str, str]  # by role, as the file words them
    series: list[str]  # the name and code of the series, in a file that has columns for them
    notices: list[str]
    area_table: pd.DataFrame | None = None  # an edition's own list of areas
    mismatch: str | None = None  # why it is not the indicator asked for, so cleaning refuses it
    choices: list[dict[str, Any]] = field(default_factory=list)  # that overrule the mismatch
    facts: list[Fact] = field(default_factory=list)  # whom the values are of
    spread: str = ""  # what the headings of a wide table name: ``year`` or ``area``


@dataclass(frozen=True, eq=False)
class Dataset(_Stored):
    """Clean data. Each input row is in ``observations`` or, with its reason, in ``exclusions``."""

    observations: pd.DataFrame
    exclusions: pd.DataFrame
    areas: pd.DataFrame
    notices: list[str]
    uncut: "Dataset | None" = None  # the same file, for specs that take gaps and incomplete periods
    statement: Statement | None = None  # what the reader understood
    yearly: pd.DataFrame | None = None  # ``area, year, value`` behind any five-year means
    due: float | None = None  # the decimal year that the earliest row left out as future waits for

    def account(self) -> list[str]:
        """What a user is told: the statement, and then the notices that add to it."""
        if self.statement is None:
            return list(self.notices)
        return [str(self.statement), *(x for x in self.notices if not self.statement.repeats(x))]

    def seen_by(self, uncut: bool) -> "Dataset":
        """The rows that a spec uses and leaves out, given its ``Spec.uncut``."""
        return self.uncut if uncut and self.uncut else self
