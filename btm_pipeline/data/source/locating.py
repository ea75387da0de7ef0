"""Find the files of a source: a user's own, an address's, or an edition's by checksum."""

import logging
import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from btm_pipeline.data import limits
from btm_pipeline.data.source.editions import EDITIONS, GITHUB, Edition, PinnedFile
from btm_pipeline.errors import BtmError, InputError, did_you_mean
from btm_pipeline.keys import checksum
from btm_pipeline.language import Text, advice

log = logging.getLogger(__name__)

#: Names a server, or a folder of one, that holds the editions' files under GitHub's paths.
MIRROR_VARIABLE = "BTM_MIRROR"
#: Seconds to wait for a connection, and then for each piece of the file.
TIMEOUT = (5.0, 30.0)
#: No pinned file is this large, so larger ones in a data folder are not worth a checksum.
LARGEST_PINNED = 10 * limits.MEGABYTE


class Unreachable(BtmError):
    """A file is not on this machine and could not be downloaded."""


@dataclass(frozen=True)
class Source:
    """A data set's files on this machine, by role: ``data``, and for most editions ``areas``.

    ``sha256`` is the checksum of ``data``, and ``credit`` is the line to print under results.
    """

    name: str
    files: dict[str, Path]
    sha256: str
    credit: str
    edition: Edition | None = None


def locate(source: str, *, base: Path, cache: Path, data_dirs: Sequence[Path] = ()) -> Source:
    """Find ``source``, which is an edition's name or a path relative to ``base``.

    An edition's files are taken from ``cache``, else found by checksum under ``data_dirs``,
    else downloaded. Either way they are then in ``cache``.
    """
    if source not in EDITIONS:
        path = base / Path(source).expanduser()
        if not path.exists() and (hint := did_you_mean(source, EDITIONS, "did you mean {}?")):
            raise InputError(f"{source} is not a file or an edition; {hint}")
        return own_file(path)
    edition = EDITIONS[source]
    files = {role: _obtain(file, cache, data_dirs) for role, file in edition.files.items()}
    return Source(source, files, edition.files["data"].sha256, edition.credit, edition)


def is_cached(edition: str, cache: Path) -> bool:
    """Whether all an edition's files are in ``cache``, so that ``locate`` downloads nothing."""
    return all(_matches(_cached(file, cache), file) for file in EDITIONS[edition].files.values())


def _cached(file: PinnedFile, cache: Path) -> Path:
    return cache / f"{file.sha256[:12]}-{file.name}"


def own_file(path: Path) -> Source:
    """The source that consists of a user's file."""
    if not path.exists():
        raise InputError(Text("{file} does not exist.", file=str(path)))
    if not path.is_file():
        raise InputError(Text("{file} is not a regular file.", file=str(path)))
    limits.check_bytes(path.name, path.stat().st_size)
    try:
        return Source(path.name, {"data": path}, checksum(path), path.name)
    except OSError as error:
        cause = advice(f": {error.strerror}")
        raise InputError(
            Text("{file} cannot be read{cause}.", file=str(path), cause=cause)
        ) from error


def _obtain(file: PinnedFile, cache: Path, data_dirs: Sequence[Path]) -> Path:
    """A pinned file's path in the ``cache``, to which it is copied or downloaded if need be."""
    cached = _cached(file, cache)
    if _matches(cached, file):
        return cached
    cache.mkdir(parents=True, exist_ok=True)
    local = next((path for path in _candidates(file, data_dirs) if _matches(path, file)), None)
    if file.package and not local:
        raise BtmError(
            f"The package {file.package} does not hold the expected {file.path}. "
            "Reinstall it at the version that btm-pipeline pins."
        )
    with tempfile.TemporaryDirectory(dir=cache) as folder:
        draft = Path(folder, file.name)
        if local:
            shutil.copyfile(local, draft)
        else:
            _download(file, draft)
        return draft.replace(cached)


def _matches(path: Path, file: PinnedFile) -> bool:
    try:
        plausible = path.is_file() and path.stat().st_size <= LARGEST_PINNED
        return plausible and checksum(path) == file.sha256
    except OSError:
        return False


def _candidates(file: PinnedFile, data_dirs: Sequence[Path]) -> Iterator[Path]:
    if file.package and (package := find_spec(file.package)) and package.origin:
        yield Path(package.origin).parent / file.path
    for folder in data_dirs:
        if not folder.is_dir():
            log.warning("The data folder %s does not exist.", folder)
        yield folder / file.name
        yield from folder.rglob("*")


def _download(file: PinnedFile, target: Path) -> None:
    from btm_pipeline.data.source.download import Failed, download

    url = f"{os.environ.get(MIRROR_VARIABLE, GITHUB).rstrip('/')}/{file.path}"
    remedy = "Download it on another machine and name its folder with --data."
    try:
        download(url, target, timeout=TIMEOUT, largest=LARGEST_PINNED)
    except Failed as failure:
        raise Unreachable(f"Could not download {url}: {failure}. {remedy}") from failure
    if not _matches(target, file):
        problem = f"What {url} returned does not have the pinned checksum and was discarded."
        raise Unreachable(f"{problem} {remedy}")
