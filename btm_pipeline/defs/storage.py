"""Dagster's SQLite storage in a workspace. ``dagster.yaml`` names it, so every process loads it."""

import io
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from functools import lru_cache
from pathlib import Path

import dagster as dg
from dagster._core.storage.event_log.sqlite import sqlite_event_log
from dagster._core.storage.runs.sqlite import sqlite_run_storage
from dagster._core.storage.schedules.sqlite import sqlite_schedule_storage
from dagster._core.storage.sqlite_storage import DagsterSqliteStorage
from sqlalchemy import Engine, NullPool, Pool, QueuePool, create_engine

from btm_pipeline.store.damage import DAGSTER_DATABASES
from btm_pipeline.store.databases import migrate_databases, sqlite_url

_MOST_OPEN = 4
"""How many of the event log's files stay open at once. Each run has one."""


def _url(base_dir: str, db_name: str) -> str:
    return sqlite_url(Path(base_dir, f"{db_name}.db").absolute())


# Dagster pastes paths into URLs unescaped, so that one with % or ? opens another file.
for _module in (sqlite_event_log, sqlite_run_storage, sqlite_schedule_storage):
    _module.create_db_conn_string = _url  # type: ignore[attr-defined]


@lru_cache(maxsize=8)
def _engine(url: str, poolclass: type[Pool]) -> Engine:
    timeout = sqlite_event_log.SQLITE_BUSY_TIMEOUT_SECONDS
    return create_engine(url, poolclass=poolclass, connect_args={"timeout": timeout})


def _unpooled(url: str, **_: object) -> Engine:
    return _engine(url, NullPool)


# It also makes an engine for each query, and so compiles each anew. These hold no file open.
sqlite_event_log.create_engine = _unpooled  # type: ignore[assignment]


@contextmanager
def connections_kept() -> Iterator[None]:
    """Keep the event log's files open in the block, as opening takes longer than the queries.

    Dagster disposes of its engine after each query, so that is put off.
    """
    engines: dict[str, Engine] = {}

    def kept(url: str, **_: object) -> Engine:
        engine = engines.pop(url, None) or _engine(url, QueuePool)
        engine.dispose = lambda close=True: None  # type: ignore[method-assign]
        engines[url] = engine
        if len(engines) > _MOST_OPEN:
            Engine.dispose(engines.pop(next(iter(engines))))
        return engine

    sqlite_event_log.create_engine = kept  # type: ignore[assignment]
    try:
        yield
    finally:
        sqlite_event_log.create_engine = _unpooled  # type: ignore[assignment]
        for engine in engines.values():
            Engine.dispose(engine)


def prepare_storage(home: Path) -> dict[str, object]:
    """Make or migrate the databases, and give the ``storage`` setting that opens them."""
    migrate_databases(home, "dagster", DAGSTER_DATABASES, _upgrade)
    name, config = DagsterSqliteStorage.__name__, {"base_dir": str(home)}
    return {"custom": {"module": __name__, "class": name, "config": config}}


def _upgrade(home: Path) -> None:
    quiet, instance = io.StringIO(), dg.DagsterInstance.local_temp(str(home))
    with instance, redirect_stdout(quiet), redirect_stderr(quiet):
        instance.upgrade()
