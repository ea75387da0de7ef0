"""What Dagster shows of cleaning: where each row went, a sample, and what the columns mean."""

import tomllib
from importlib.resources import files
from typing import Any

import dagster as dg
import pandas as pd

from btm_pipeline.contract import all_indicators
from btm_pipeline.data.tables import Dataset, RawTable
from btm_pipeline.defs.common import rows_metadata
from btm_pipeline.matching import PERIOD, label_of


def described(table: pd.DataFrame, headings: dict[str, str] | None = None) -> dict[str, Any]:
    """A table's first rows, and its columns with their meanings.

    ``headings`` are the file's own, by column, for a table whose cells are still its text.
    """
    meanings = _meanings() | {
        name: f"The text of the file's column {_code(text)}"
        for name, text in (headings or {}).items()
    }
    unknown = "Text from the file, by the role that the reader gave it" if headings else None
    columns = [
        dg.TableColumn(str(name), str(kind), meanings.get(str(name), unknown))
        for name, kind in table.dtypes.items()
    ]
    return {"dagster/column_schema": dg.TableSchema(columns), "sample": rows_metadata(table)}


def row_flow(raw: RawTable, dataset: Dataset) -> dict[str, Any]:
    """How the source's values became observations. In a wide table, each value counts as a row."""
    left_out, observations = len(dataset.exclusions), dataset.observations
    kept = len(raw.frame) - left_out
    flow: dict[str, Any] = {"rows in": len(raw.frame), "rows left out": left_out, "rows kept": kept}
    if (yearly := dataset.yearly) is not None and len(yearly):
        first = observations["year"].min()
        periods = yearly.assign(year=[label_of(year, first, PERIOD) for year in yearly["year"]])
        flow["rows merged into periods"] = len(periods.merge(observations, on=["area", "year"]))
    elif kept > len(observations):
        flow["rows merged into observations"] = kept
    flow["observations out"] = len(observations)
    return flow | reasons_left_out(dataset)


def reasons_left_out(dataset: Dataset) -> dict[str, Any]:
    """The number of rows that each reason left out."""
    counts = dataset.exclusions["reason"].value_counts().rename("rows").reset_index()
    return {"left out, by reason": rows_metadata(counts, most=len(counts))} if len(counts) else {}


def _meanings() -> dict[str, str]:
    shared = (files("btm_pipeline.data") / "columns.toml").read_text(encoding="utf-8")
    own = {name: text for each in all_indicators() for name, text in each.columns.items()}
    return own | tomllib.loads(shared)


def _code(text: str) -> str:
    """A user's text as inline code, since Dagster reads a description as Markdown."""
    return f"`{' '.join(text.replace('`', ' ').split())}`"
