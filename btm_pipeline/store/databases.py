"""The SQLite databases of MLflow and Dagster: their URLs, their damage and their migration."""

import logging
import shutil
import sqlite3
from collections.abc import Callable, Sequence
from contextlib import closing
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

from btm_pipeline.errors import BtmError
from btm_pipeline.store.manifests import CUT_SHORT, MISSING, Damage
from btm_pipeline.store.spares import read_either, write_twice

log = logging.getLogger(__name__)

_TITLES = {"mlflow": "MLflow", "dagster": "Dagster"}


def sqlite_url(database: Path) -> str:
    """SQLAlchemy's URL for a file, whatever characters its path holds."""
    return f"sqlite:///{quote(database.as_posix(), safe='/:')}"


def rows_of(database: Path, query: str, *parameters: object) -> list[tuple]:
    """The rows that an SQL query gives. A missing, damaged or unreadable database has none."""
    try:
        with closing(_existing(database)) as connection:
            return connection.execute(query, parameters).fetchall()
    except sqlite3.DatabaseError:
        return []


def damage_to_database(database: Path) -> Damage | None:
    """The damage to a database that should exist: missing, cut short, or None if it is sound."""
    if not database.exists():
        return Damage(database, MISSING)
    try:
        with closing(_existing(database)) as connection:
            (tables,) = connection.execute("SELECT count(*) FROM sqlite_master").fetchone()
            (page,) = connection.execute("PRAGMA page_size").fetchone()
        is_cut = not tables or database.stat().st_size % page
    except sqlite3.DatabaseError as error:  # One that is locked or read-only is not damaged.
        is_cut = error.sqlite_errorcode & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
    return Damage(database, CUT_SHORT) if is_cut else None


def set_aside(database: Path) -> None:
    """Keep a damaged database as ``NAME.damaged``, and leave an empty file to start again in."""
    if database.exists():
        if database.stat().st_size:
            shutil.copyfile(database, database.with_name(f"{database.name}.damaged"))
        database.write_bytes(b"")  # in place, as a server may have it open
    for journal in ("-wal", "-shm", "-journal"):
        database.with_name(database.name + journal).unlink(missing_ok=True)


def migrate_databases(
    folder: Path, package: str, main: Sequence[str], upgrade: Callable[[Path], None]
) -> None:
    """Bring a package's databases to its installed version. The caller holds their lock.

    ``upgrade`` migrates or creates them in a folder of copies, as a migration cannot be resumed.
    Nothing is done unless the package, or the schema of a ``main`` database, has changed. One that
    is damaged is started afresh.
    """
    note = folder / "schema.txt"
    noted = read_either(note)
    for fault in filter(None, (damage_to_database(folder / name) for name in main)):
        if noted or fault.problem != MISSING:
            set_aside(fault.path)
            log.warning(
                "%s. It is started afresh: %s's history in it is lost, but no result, and the "
                "current ones are recorded there again. If `btm ui` is running, restart it.",
                *(fault.within(folder.parent), _TITLES.get(package, package)),
            )

    def state() -> str:
        return "\n".join([f"{package} {version(package)}", *(_schema(folder / f) for f in main)])

    if noted == state().encode():
        return
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        copies = Path(scratch)
        for top in {Path(name).parts[0] for name in main}:
            for file in filter(Path.is_file, [folder / top, *(folder / top).glob("**/*.db")]):
                if damage_to_database(file):
                    set_aside(file)
                _copy(file, copies / file.relative_to(folder))
        try:
            upgrade(copies)
        except Exception as error:
            raise BtmError(
                f"The databases in {folder} could not be upgraded by {package} {version(package)}, "
                f"and are unchanged. If a later version has used them, install it. {error}"
            ) from error
        if any(_schema(folder / name) not in ("", _schema(copies / name)) for name in main):
            log.info("Upgraded the databases in %s to %s %s.", folder, package, version(package))
        for copy in copies.glob("**/*.db"):
            if _schema(file := folder / copy.relative_to(copies)) != _schema(copy):
                _copy(copy, file)
    write_twice(note, state())


def _existing(database: Path) -> sqlite3.Connection:
    """A connection that makes no file where there is none."""
    return sqlite3.connect(f"{database.absolute().as_uri()}?mode=rw", uri=True, timeout=60)


def _schema(database: Path) -> str:
    """Alembic's revision, or nothing for a database that is missing or empty."""
    if not database.exists():
        return ""
    with closing(sqlite3.connect(database, timeout=60)) as connection:
        stamped = connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'alembic_version'")
        rows = connection.execute("SELECT * FROM alembic_version") if stamped.fetchall() else []
        return " ".join(sorted(revision for (revision,) in rows))


def _copy(source: Path, target: Path) -> None:
    """Replace a database in one transaction, which unlike a rename is safe while it is open."""
    target.parent.mkdir(parents=True, exist_ok=True)
    with closing(sqlite3.connect(source)) as old, closing(sqlite3.connect(target)) as new:
        old.backup(new)
