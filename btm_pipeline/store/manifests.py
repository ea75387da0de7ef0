"""The list of files that each folder of results carries, by which a lost or cut file is noticed.

Every reader compares sizes, which costs almost nothing. The checksums tell a true copy of a file,
when one is looked for to put back.
"""

import json
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from btm_pipeline import files
from btm_pipeline.errors import BtmError
from btm_pipeline.keys import checksum

MANIFEST = ".files.json"
MISSING, CUT_SHORT, ALTERED = "is missing", "is cut short", "has been altered"

#: Files that are written together. They judge a folder that has no manifest.
_WRITTEN_TOGETHER = [
    "fit.json training.parquet posterior.nc",
    "estimates.parquet transitions.parquet deviations.parquet hyperparameters.parquet "
    "discounted.parquet",
    "predictions.parquet validation.parquet calibration.parquet",
    "held_out.parquet held_out_draws.npy",
    "dataset.json observations.parquet exclusions.parquet areas.parquet",
    "rawtable.json frame.parquet",
    "aggregates.parquet unsurveyed.parquet",
]
_LAST_BYTES = {".parquet": b"PAR1", ".png": b"\xaeB`\x82"}


class Damage(NamedTuple):
    """A file or folder of the workspace, and what is wrong with it."""

    path: Path
    problem: str

    def within(self, root: Path) -> str:
        """The damage in words, with a path that starts from ``root``."""
        return f"{self.path.relative_to(root).as_posix()} {self.problem}"


class Damaged(BtmError):
    """A stored result that cannot be read, because a file of it is lost or cut."""


class Listed(NamedTuple):
    """What a manifest says of one file."""

    size: int
    sha256: str


def write_manifest(folder: Path) -> None:
    """Record the size and checksum of each file that a folder now holds."""
    listed = {
        file.relative_to(folder).as_posix(): Listed(file.stat().st_size, checksum(file))
        for file in _files_in(folder)
        if "__pycache__" not in file.parts
    }
    files.write_text(folder / MANIFEST, json.dumps(listed))


def _files_in(folder: Path) -> list[Path]:
    return [file for file in sorted(folder.rglob("[!.]*")) if file.is_file()]


def read_manifest(folder: Path) -> dict[Path, Listed] | None:
    """The files that a folder should hold, or None if its manifest is itself lost or cut."""
    try:
        entries = json.loads((folder / MANIFEST).read_bytes())
        return {folder / name: Listed(*entry) for name, entry in entries.items()}
    except (FileNotFoundError, NotADirectoryError, ValueError, TypeError, AttributeError):
        return None


def damage_in(folder: Path) -> list[Damage]:
    """The lost and cut files of a folder of results. A folder that does not exist has none."""
    listed = read_manifest(folder)
    if listed is None:
        return _damage_by_format(folder)
    faults = []
    for file, entry in listed.items():
        if not file.is_file():
            faults.append(Damage(file, MISSING))
        elif (size := file.stat().st_size) != entry.size:
            faults.append(Damage(file, CUT_SHORT if size < entry.size else ALTERED))
    return faults


def is_whole(folder: Path) -> bool:
    """Whether a folder of results exists, with all its files."""
    return folder.exists() and not damage_in(folder)


def whole(folder: Path) -> Path:
    """Give back a folder of results that is about to be read, or raise ``Damaged``."""
    if faults := damage_in(folder) if folder.exists() else [Damage(folder, MISSING)]:
        path, problem = faults[0]
        raise Damaged(f"{path} {problem}. `btm run` rebuilds it, or says what is lost.")
    return folder


def _damage_by_format(folder: Path) -> list[Damage]:
    """The damage to a folder with no manifest, judged by which files it has and how they end."""
    held = _files_in(folder)
    expected = {folder / "record.json"} if held and folder.name == "posterior" else set()
    for parent in {file.parent for file in held}:
        for names in _WRITTEN_TOGETHER:
            together = {parent / name for name in names.split()}
            if 2 * len(together.intersection(held)) >= len(together):
                expected |= together
    missing = [Damage(file, MISSING) for file in sorted(expected.difference(held))]
    return missing + [Damage(file, CUT_SHORT) for file in held if not _reaches_its_end(file)]


def _reaches_its_end(file: Path) -> bool:
    """Whether a file ends as its format requires. One of an unknown format passes."""
    try:
        if ending := _LAST_BYTES.get(file.suffix):
            content = file.read_bytes()
            return len(content) > 2 * len(ending) and content.endswith(ending)
        if file.suffix == ".json":
            json.loads(file.read_bytes())
        elif file.suffix == ".npy":
            import numpy as np

            np.load(file)
        elif file.suffix == ".nc":
            import h5py

            h5py.File(file, "r").close()
    except PermissionError:
        raise
    except (ValueError, OSError, EOFError):
        return False
    return True


def build_once(folder: Path, write: Callable[[Path], object], *, anew: bool = False) -> Path:
    """Have ``write`` fill a draft of a folder of results, unless the folder is there and whole.

    The folder appears complete, with its manifest, or not at all, and processes that want the same
    one take turns. Of a damaged folder only the damaged files are replaced, unless it is to be made
    ``anew``.
    """
    if not is_whole(folder):
        with files.locked(folder.with_name(f".{folder.name}.lock"), "the same result"):
            if not is_whole(folder):
                build_folder(folder, write, anew=anew)
    return folder


def build_folder(folder: Path, write: Callable[[Path], object], *, anew: bool = False) -> None:
    """Build or mend a folder as ``build_once`` does, for a caller that already holds a lock."""
    files.remove_drafts(folder)
    with ExitStack() as after_swap, files.replacing(folder) as draft:
        draft.mkdir()
        write(draft)
        damaged = {damage.path for damage in damage_in(folder)}
        for file in _files_in(folder):
            if not anew and file not in damaged:
                files.remove(copy := draft / file.relative_to(folder))
                files.link_file(file, copy)
        write_manifest(draft)
        after_swap.enter_context(files.removing(folder))
