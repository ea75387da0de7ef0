"""Keep the links and paths in Dagster's history true when the workspace moves or a port changes.

Dagster stores an event's metadata as text, for good. So the text is rewritten in its SQLite files.
"""

import json
import re
import sqlite3
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

import dagster as dg

from btm_pipeline.tracking.store import Store
from btm_pipeline.workspace import Workspace
from btm_pipeline.workspace.ports import local_address

_NOTE = "btm/links"
_COLUMNS = {"event_logs": "event", "asset_keys": "last_materialization"}
_PATH = re.compile(r'(?<="PathMetadataEntryData", "path": )"(?:[^"\\]|\\.)*"')
#: The end of each path that an asset shows.
_OURS = re.compile(
    r".*/(studies/[^/]+/fits/[^/]+/posterior|sources/[^/]+(/[^/]+)?|report/[^/]+/index\.html"
    r"|warehouse\.duckdb)"
)
_LINKS = {
    "mlflow": re.compile(r"http://127\.0\.0\.1:\d+(?=/#/(experiments|models)/)"),
    "report": re.compile(r'http://127\.0\.0\.1:\d+(?=/[\w-]+/index\.html")'),
    "app": re.compile(r'http://127\.0\.0\.1:\d+(?=/(\?study=[\w-]+|rounds/[\w-]+/results)")'),
}


def follow_links(workspace: Workspace, instance: dg.DagsterInstance, history: Path) -> None:
    """Rewrite the events under ``history``, unless the root and ports are as they were last."""
    servers = ["report", "app"] if Store(workspace).is_server else list(_LINKS)
    addresses = {server: local_address(workspace, server) for server in servers}
    now = json.dumps([str(workspace.root), addresses])
    if instance.run_storage.get_cursor_values({_NOTE}).get(_NOTE) == now:
        return
    for file in history.glob("runs/*.db"):
        # A damaged log has nothing to rewrite, and `btm run` deals with it.
        with suppress(sqlite3.DatabaseError), closing(sqlite3.connect(file, timeout=60)) as log:
            log.create_function("relinked", 1, partial(_relinked, workspace.root, addresses))
            for table, column in _COLUMNS.items():
                log.execute(
                    f"UPDATE {table} SET {column} = relinked({column}) "
                    f"WHERE ({column} LIKE '%PathMetadata%' OR {column} LIKE '%//127.0.0.1:%') "
                    f"AND {column} != relinked({column})"
                )
            log.commit()
    instance.run_storage.set_cursor_values({_NOTE: now})


def _relinked(root: Path, addresses: dict[str, str], event: str) -> str:
    """An event's JSON, with today's addresses and with its paths moved under ``root``."""

    def moved(quoted: re.Match[str]) -> str:
        ours = _OURS.fullmatch(json.loads(quoted[0]).replace("\\", "/"))
        return json.dumps(str(root / ours[1])) if ours else quoted[0]

    for server, address in addresses.items():
        event = _LINKS[server].sub(address, event)
    return _PATH.sub(moved, event)
