"""The SQLite databases of MLflow and Dagster: their URLs, and their migration."""

import logging
import sqlite3
from collections.abc import Callable, Sequence
from contextlib import closing
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

from btm_pipeline.errors import BtmError
from btm_pipeline.workspace.files import write_text

log = logging.getLogger(__name__)


def sqlite_url(database: Path) -> str:
    """SQLAlchemy's URL for a file, whatever characters its path holds."""
    return f"sqlite:///{quote(database.as_posix(), safe='/:')}"


def migrate_databases(
    folder: Path, package: str, main: Sequence[str], upgrade: Callable[[Path], None]
) -> None:
    """Bring a package's databases to its installed version. The caller holds their lock.

    ``upgrade`` migrates or creates them in a folder of copies, as a migration cannot be resumed.
    Nothing is done unless the package, or the schema of a ``main`` database, has changed.
    """
    note = folder / "schema.txt"

    def state() -> str:
        return "\n".join([f"{package} {version(package)}", *(_schema(folder / f) for f in main)])

    if note.exists() and note.read_text(encoding="utf-8") == state():
        return
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        copies = Path(scratch)
        for top in {Path(name).parts[0] for name in main}:
            for file in filter(Path.is_file, [folder / top, *(folder / top).glob("**/*.db")]):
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
    write_text(note, state())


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
