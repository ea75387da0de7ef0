"""What the assets of every study share."""

import base64
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dagster as dg
import pandas as pd
from pydantic import Field

from btm_pipeline.config.schema import identifier
from btm_pipeline.keys import digest
from btm_pipeline.store.study import Study
from btm_pipeline.studies.grid import Grid
from btm_pipeline.workspace import Workspace

PREVIEW_ROWS = 20


class Options(dg.ConfigurableResource):
    """What ``btm run`` can set for one run, apart from ``btm.toml``."""

    engine: str | None = None
    data_dirs: list[str] = Field(default=[])
    progress: bool = False
    download: bool = Field(default=True, description="Whether to ask addresses for new editions")


@dataclass(frozen=True)
class Scope:
    """The study that a set of assets is for. Each step reads ``btm.toml`` afresh through it."""

    root: Path
    name: str

    def workspace(self, options: Options | None = None) -> Workspace:
        """The workspace, with any ``--data`` folders of this run."""
        folders = options.data_dirs if options else []
        return Workspace.open(self.root, [Path(each) for each in folders])

    def study(self, options: Options | None = None) -> Study:
        """The study's settings and files."""
        return self.workspace(options).study(self.name)

    def grid(self, options: Options | None = None) -> Grid:
        """The study's grid of specs and cutoffs, as it is now."""
        return Grid(self.study(options))

    def key(self, asset: str) -> dg.AssetKey:
        """The key of one of the study's assets."""
        return dg.AssetKey([self.name, asset])

    def declare(self, asset: str, *deps: str | dg.AssetDep) -> dict[str, Any]:
        """The arguments that place an asset in the study's graph."""
        return {
            "key": self.key(asset),
            "deps": [self.key(dep) if isinstance(dep, str) else dep for dep in deps],
            "group_name": identifier(self.name),
        }


def table_metadata(table: pd.DataFrame) -> dict[str, Any]:
    """A table's row count and columns, under the names that Dagster's UI knows."""
    columns = [dg.TableColumn(str(name), str(kind)) for name, kind in table.dtypes.items()]
    return {"dagster/row_count": len(table), "dagster/column_schema": dg.TableSchema(columns)}


def table_result(
    table: pd.DataFrame, metadata: Mapping[str, Any], version: str = "", **more: Any
) -> dg.MaterializeResult:
    """A table's materialisation. Unless it has a key, its data version follows its content."""
    data_version = dg.DataVersion(version or digest(table.to_csv()))
    return dg.MaterializeResult(
        metadata={**table_metadata(table), **metadata}, data_version=data_version, **more
    )


def rows_metadata(table: pd.DataFrame, most: int = PREVIEW_ROWS) -> dg.MetadataValue:
    """The first rows of a table. Cells are shown as text, never as Markdown."""
    head = table.head(most).round(4).astype("string").fillna("")
    records = [dg.TableRecord(row) for row in head.rename(columns=str).to_dict("records")]  # type: ignore[arg-type]
    schema = dg.TableSchema([dg.TableColumn(str(name)) for name in table.columns])
    return dg.MetadataValue.table(records, schema)


def as_plain(text: str | None) -> str | None:
    """A description that may quote a user's text, escaped, since Dagster reads it as Markdown."""
    return re.sub(r"([\\`*<\[])", r"\\\1", text) if text else None


def figure_metadata(folder: Path) -> dict[str, dg.MetadataValue]:
    """The PNG files of a folder, by name."""
    return {
        f"figure: {file.stem}": dg.MetadataValue.md(
            f"![{file.stem}](data:image/png;base64,{base64.b64encode(file.read_bytes()).decode()})"
        )
        for file in sorted(folder.glob("*.png"))
    }


def check_no_rows(
    name: str, asset: dg.AssetKey, offending: pd.DataFrame, **more: Any
) -> dg.AssetCheckResult:
    """A check that passes if there are no offending rows, and else lists them."""
    metadata: dict[str, Any] = {"offending rows": len(offending)}
    if len(offending):
        metadata["first rows"] = rows_metadata(offending)
    return dg.AssetCheckResult(
        check_name=name, asset_key=asset, passed=offending.empty, metadata=metadata, **more
    )
