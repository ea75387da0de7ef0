"""File operations that a crash cannot leave half done, and locks between processes.

Everything is written under a draft name beside its target and then renamed, so a reader finds the
old content or the new and never a part.
"""

import glob
import logging
import os
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from btm_pipeline.errors import BtmError

log = logging.getLogger(__name__)

DRAFT = ".draft-"
PATIENCE = 3.0
"""Seconds to wait for a file that is held: a virus scanner or a reader soon lets go."""


class HeldOpen(BtmError, PermissionError):
    """Windows refuses to move or replace a file that is open, and any folder that holds one."""


@contextmanager
def replacing(target: Path, *, or_beside: bool = False) -> Iterator[Path]:
    """Give a temporary name for a file or a new folder, and move it to ``target`` when done.

    Close all that was opened under that name first. If ``target`` is held open it stays as it was;
    with ``or_beside``, what was written is then kept under a name that the error gives.
    """
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = _draft_of(target)
    try:
        yield draft
        _flush(draft)
        _move(draft, target, target)
    except HeldOpen:
        if not or_beside:
            raise
        numbered = (target.with_stem(f"{target.stem}-{number}") for number in count(2))
        beside = next(path for path in numbered if not path.exists())
        _move(draft, beside, beside)
        raise HeldOpen(f"{_held(target)} The new version is saved as {beside}.") from None
    finally:
        with suppress(OSError):  # This must not hide the first failure.
            remove(draft)


@contextmanager
def removing(path: Path) -> Iterator[None]:
    """Delete a file or folder, if it is there, around a block that replaces what it belongs to.

    It is moved aside first, and put back if the block raises ``HeldOpen``.
    """
    aside = _draft_of(path)
    with suppress(FileNotFoundError):
        _move(path, aside, path)
    try:
        yield
    except HeldOpen:
        with suppress(FileNotFoundError):
            aside.replace(path)
        raise
    finally:
        remove(aside)


def write_text(target: Path, text: str) -> None:
    """Replace a text file in one step."""
    with replacing(target) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


@contextmanager
def locked(path: Path, purpose: str | None = None) -> Iterator[None]:
    """Hold the lock at ``path``, waiting if need be. The system frees it if this process dies.

    If there is a wait, the log says that another process is working on ``purpose``.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    if purpose and is_locked(path):
        log.info("Waiting for another process that is working on %s.", purpose)
    with FileLock(path):
        yield


def is_locked(path: Path) -> bool:
    """Whether some process holds a lock."""
    try:
        with FileLock(path, blocking=False):
            return False
    except Timeout:
        return True


def remove_drafts(target: Path) -> None:
    """Delete what killed writers of ``target`` left. The caller holds the writers' lock."""
    for draft in target.parent.glob(f"{DRAFT}*-{glob.escape(target.name)}*"):
        name = draft.name.removeprefix(DRAFT).partition("-")[2]
        if name == target.name or name.startswith(f"{target.name}."):  # and not a neighbour's
            remove(draft)


def discard(path: Path) -> None:
    """Delete a file or folder of results. It is renamed first, so that no reader finds half."""
    _move(path, aside := _draft_of(path), path)
    remove(aside)


def remove(path: Path) -> None:
    """Delete a file or folder, if it is there."""
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def link_tree(source: Path, target: Path) -> None:
    """Copy a folder whose files never change. Where the system has hard links, it takes no room."""
    shutil.copytree(source, target, copy_function=link_file, dirs_exist_ok=True)


def link_file(file: Path | str, copy: Path | str) -> None:
    """Copy a file that never changes, as a hard link where the system has them."""
    Path(copy).parent.mkdir(parents=True, exist_ok=True)
    try:
        os.link(file, copy)
    except OSError:
        shutil.copyfile(file, copy)


def _move(source: Path, target: Path, shown: Path) -> None:
    """Rename, retrying for ``PATIENCE`` seconds. The error names ``shown`` as the file held."""
    deadline = time.monotonic() + PATIENCE
    while True:
        try:
            source.replace(target)
            return
        except PermissionError as error:
            if time.monotonic() >= deadline:
                raise HeldOpen(f"{_held(shown)} Close it, and repeat the command.") from error
            time.sleep(0.05)


def _held(path: Path) -> str:
    what = f"A file in {path}" if path.is_dir() else path
    return f"{what} is read-only or open in another program, such as Excel or a notebook."


def _draft_of(target: Path) -> Path:
    return target.with_name(f"{DRAFT}{uuid.uuid4().hex[:8]}-{target.name}")


def _flush(path: Path) -> None:
    """Put the bytes on the disk, so that a power cut cannot leave an empty file under the name."""
    for file in [path, *path.rglob("*")]:
        if file.is_file():
            with file.open("rb+") as handle:
                os.fsync(handle.fileno())


def lock_file(root: Path, purpose: str) -> Path:
    """The file that processes lock to take turns at ``purpose`` in the workspace at ``root``."""
    return root / "locks" / f"{purpose}.lock"
