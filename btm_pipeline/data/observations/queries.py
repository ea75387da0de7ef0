"""Run the cleaning rules of ``sql/clean`` on data frames."""

from functools import cache
from typing import Any

import duckdb
import pandas as pd

from btm_pipeline.resources import sql


@cache
def _database() -> duckdb.DuckDBPyConnection:
    """An empty database in memory that can reach no file and no network."""
    database = duckdb.connect(config={"enable_external_access": False, "threads": 1})
    database.execute(sql("clean/macros"))
    return database


def run(name: str, tables: dict[str, pd.DataFrame], **parameters: Any) -> pd.DataFrame:
    """The result of ``sql/clean/<name>.sql``, which reads ``tables`` and ``$parameters``."""
    with _database().cursor() as connection:
        for table, frame in tables.items():
            connection.register(table, frame)
        return connection.sql(sql(f"clean/{name}"), params=parameters).to_arrow_table().to_pandas()
