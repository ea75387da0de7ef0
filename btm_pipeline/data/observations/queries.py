"""Run the cleaning rules of ``sql/clean`` on data frames."""

from functools import cache
from typing import TYPE_CHECKING, Any

import pandas as pd

from btm_pipeline.resources import sql

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection


@cache
def _database() -> "DuckDBPyConnection":
    """An empty database in memory that can reach no file and no network."""
    import duckdb  # Reading stored results does without it.

    database = duckdb.connect(config={"enable_external_access": False, "threads": 1})
    database.execute(sql("clean/macros"))
    return database


def run(name: str, tables: dict[str, pd.DataFrame], **parameters: Any) -> pd.DataFrame:
    """The result of ``sql/clean/<name>.sql``, which reads ``tables`` and ``$parameters``."""
    with _database().cursor() as connection:
        for table, frame in tables.items():
            connection.register(table, frame)
        return connection.sql(sql(f"clean/{name}"), params=parameters).to_arrow_table().to_pandas()
