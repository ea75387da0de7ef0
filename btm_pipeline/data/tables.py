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
    """One table of a file: a worksheet, a member of a zip file, or the file itself.

    ``label`` names the file and the sheet in messages. Each call of ``rows`` starts again from the
    top. Only a text file has a ``separator``.
    """

    name: str
    label: str
    rows: Callable[[], Iterator[Row]]
    separator: str | None = None
    notices: list[str] = field(default_factory=list)


def _write_json(file: Path, content: object) -> None:
    file.write_text(json.dumps(content, indent=2, default=asdict), encoding="utf-8")


def _read_json(file: Path) -> dict[str, Any]:
    """The fields that ``_write_json`` stored, with any ``facts`` among them rebuilt."""
    contents = json.loads(file.read_bytes())
    if "facts" in contents:
        contents["facts"] = [Fact(**fact) for fact in contents["facts"]]
    return contents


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
                _write_json(folder / _STATEMENT, content)
            elif content is not None:
                plain[item.name] = content
        _write_json(self._index(folder), plain)

    @classmethod
    def load(cls, folder: Path) -> Self:
        """Read what ``save`` wrote."""
        contents = _read_json(cls._index(folder))
        for item in fields(cls):
            file = folder / f"{item.name}.parquet"
            if (folder / item.name).is_dir():
                contents[item.name] = cls.load(folder / item.name)
            elif item.name not in contents and (item.type is pd.DataFrame or file.exists()):
                contents[item.name] = pd.read_parquet(file)
        if (folder / _STATEMENT).exists():
            contents["statement"] = Statement(**_read_json(folder / _STATEMENT))
        return cls(**contents)

    @classmethod
    def _index(cls, folder: Path) -> Path:
        return folder / f"{cls.__name__.lower()}.json"


@dataclass(frozen=True, eq=False)
class RawTable(_Stored):
    """A file's cells as text, one row for each value, under the names of their roles.

    Attributes:
        frame: Beside the roles that the file fills, ``row`` (its number in the file), ``skipped``
            (why it is not data or was not selected) and ``fingerprint`` (equal for identical rows).
        layout: The name of the layout in ``layouts.toml``.
        file: The file's name, for messages.
        headings: The heading for each role, as the file words it.
        series: The name and code of the series, in a file that has columns for them.
        notices: What the user is told of the reading.
        area_table: An edition's own list of areas.
        mismatch: Why the file is not of the indicator asked for, so that cleaning refuses it.
        choices: The fields of each ``Choice`` that overrules the mismatch.
        facts: Whom and where the values are of.
        spread: What the headings of a wide table name: ``year`` or ``area``.
    """

    frame: pd.DataFrame
    layout: str
    file: str
    headings: dict[str, str]
    series: list[str]
    notices: list[str]
    area_table: pd.DataFrame | None = None
    mismatch: str | None = None
    choices: list[dict[str, Any]] = field(default_factory=list)
    facts: list[Fact] = field(default_factory=list)
    spread: str = ""


@dataclass(frozen=True, eq=False)
class Dataset(_Stored):
    """Clean data. Each input row is in ``observations`` or, with its reason, in ``exclusions``.

    Args:
        observations: One row for each value, in the columns that ``columns.toml`` explains.
        exclusions: The ``row, area, year, reason`` of each value that was left out, then its
            ``source, value``, its women in ``marital``, and any ``measure``.
        areas: Each area's code, name and regions, and whether it is ``observed``.
        notices: What the user is told of reading and cleaning.
        uncut: The same file, cleaned for the specs that take gaps and incomplete periods.
        statement: What the reader understood.
        yearly: The ``area, year, value`` behind any five-year means.
        due: The decimal year in which the first row dated in the future can be used.

    >>> from btm_pipeline import data
    >>> surveys = pd.DataFrame({"country": ["Kenya", "World"], "year": 2022, "mcpr": [56.9, 58.7]})
    >>> data.load(surveys, "mcpr").exclusions[["area", "reason"]].to_numpy().tolist()
    [['World', 'aggregate of several areas']]
    """

    observations: pd.DataFrame
    exclusions: pd.DataFrame
    areas: pd.DataFrame
    notices: list[str]
    uncut: "Dataset | None" = None
    statement: Statement | None = None
    yearly: pd.DataFrame | None = None
    due: float | None = None

    def account(self) -> list[str]:
        """What a user is told: the statement, and then the notices that add to it."""
        if self.statement is None:
            return list(self.notices)
        return [str(self.statement), *(x for x in self.notices if not self.statement.repeats(x))]

    def seen_by(self, uncut: bool) -> "Dataset":
        """The rows that a spec uses and leaves out, given its ``Spec.uncut``."""
        return self.uncut if uncut and self.uncut else self
