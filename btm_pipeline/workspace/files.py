"""Writes that a crash cannot leave half done."""

import logging
import os
import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

log = logging.getLogger(__name__)

DRAFT = ".draft-"


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Give a temporary name for a file or a new folder, and move it to ``target`` when done."""
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = _draft_of(target)
    try:
        yield draft
        _flush(draft)
        draft.replace(target)
    finally:
        remove(draft)


def write_text(target: Path, text: str) -> None:
    """Replace a text file in one step."""
    with replacing(target) as draft:
        draft.write_text(text, encoding="utf-8")


def build_once(folder: Path, write: Callable[[Path], object]) -> Path:
    """Have ``write`` fill a folder unless it exists. The folder appears whole or not at all."""
    if not folder.exists():
        with locked(folder.with_name(f".{folder.name}.lock"), "the same result"):
            if not folder.exists():
                remove_drafts(folder)
                with replacing(folder) as draft:
                    draft.mkdir()
                    write(draft)
    return folder


@contextmanager
def locked(path: Path, purpose: str | None = None) -> Iterator[None]:
    """Hold a lock, which the system frees if this process dies. A wait for ``purpose`` is told."""
    path.parent.mkdir(parents=True, exist_ok=True)
    lock = FileLock(path)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        if purpose:
            log.info("Waiting for another process that is working on %s.", purpose)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def is_locked(path: Path) -> bool:
    """Whether some process holds a lock."""
    try:
        with FileLock(path, blocking=False):
            return False
    except Timeout:
        return True


def remove_drafts(target: Path) -> None:
    """Delete what killed writers of ``target`` left. The caller holds the writers' lock."""
    for draft in target.parent.glob(f"{DRAFT}*-{target.name}*"):
        remove(draft)


def discard(path: Path) -> None:
    """Delete a result. It loses its name first, so that no one can find half of it."""
    remove(path.rename(_draft_of(path)))


def remove(path: Path) -> None:
    """Delete a file or folder, if it is there."""
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def _draft_of(target: Path) -> Path:
    return target.with_name(f"{DRAFT}{uuid.uuid4().hex[:8]}-{target.name}")


def _flush(path: Path) -> None:
    """Put the bytes on the disk, so that a power cut cannot leave an empty file under the name."""
    for file in [path, *path.rglob("*")]:
        if file.is_file():
            with file.open("rb+") as handle:
                os.fsync(handle.fileno())
