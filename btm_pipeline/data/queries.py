"""Run the cleaning rules of ``sql/clean`` on data frames."""

from typing import Any

import duckdb
import pandas as pd

from btm_pipeline.resources import sql


def run(name: str, tables: dict[str, pd.DataFrame], **parameters: Any) -> pd.DataFrame:
    """The result of ``sql/clean/<name>.sql``, which reads ``tables`` and ``$parameters``."""
    settings: dict[str, Any] = {"enable_external_access": False, "threads": 1}
    with duckdb.connect(config=settings) as connection:
        connection.execute(sql("clean/macros"))
        for table, frame in tables.items():
            connection.register(table, frame)
        return connection.sql(sql(f"clean/{name}"), params=parameters).to_arrow_table().to_pandas()
