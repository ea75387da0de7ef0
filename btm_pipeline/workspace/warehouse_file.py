"""Write the warehouse's DuckDB file: whole, or by replacing some studies' rows in a copy."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager

import duckdb
import pandas as pd


def write_whole(path: str, tables: Mapping[str, pd.DataFrame]) -> dict[str, int]:
    """Make a database of these tables, and count the rows of each."""
    with _connection(path) as database:
        for name, table in tables.items():
            database.from_df(table).create(name)
        return _counts(database)


def replace_studies(
    path: str, studies: Collection[str], tables: Mapping[str, pd.DataFrame]
) -> dict[str, int]:
    """Put ``tables`` in place of these studies' rows in a database, and count each table's rows."""
    with _connection(path) as database:
        for name in (stored := _counts(database)):
            database.execute(
                f'DELETE FROM "{name}" WHERE CAST(study AS VARCHAR) IN ?', [[*studies]]
            )
        for name, table in tables.items():
            if not stored.get(name):
                database.execute(f'DROP TABLE IF EXISTS "{name}"')
                database.from_df(table).create(name)
            elif len(table):
                _append(database, name, table)
        return _counts(database)


def _append(database: duckdb.DuckDBPyConnection, name: str, table: pd.DataFrame) -> None:
    """Add rows to a table, which gains any columns that it lacks. No value changes its type."""
    database.register("added", table)
    kinds, new = (
        dict(zip(each.columns, map(str, each.types), strict=True))
        for each in (database.table(name), database.view("added"))
    )
    filled = table.columns[table.notna().any()]
    if any(kinds.get(column, new[column]) != new[column] for column in filled):
        both = f'FROM "{name}" UNION ALL BY NAME FROM added'
        database.execute(f'CREATE OR REPLACE TABLE "{name}" AS {both}')
    else:
        for column in (each for each in new if each not in kinds):
            database.execute(f'ALTER TABLE "{name}" ADD COLUMN "{column}" {new[column]}')
        database.execute(f'INSERT INTO "{name}" BY NAME FROM added')
    database.unregister("added")


def _counts(database: duckdb.DuckDBPyConnection) -> dict[str, int]:
    names = [name for (name,) in database.sql("SHOW TABLES").fetchall()]
    return {name: len(database.table(name)) for name in names}


@contextmanager
def _connection(path: str) -> Iterator[duckdb.DuckDBPyConnection]:
    # The old storage format lets DuckDB 1.x, which R users have, open the file.
    settings: dict = {
        "storage_compatibility_version": "v1.0.0",
        "autoinstall_known_extensions": False,
    }
    try:
        with duckdb.connect(path, config=settings) as database:
            yield database
            database.execute("CHECKPOINT")  # Closing does this too, but hides a full disk.
    except (duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
        raise OSError(f"The warehouse could not be written: {error}") from error
