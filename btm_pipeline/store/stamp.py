"""The format number that a workspace carries, so that no release misreads another's files."""

from pathlib import Path

from btm_pipeline.errors import InputError
from btm_pipeline.store.records import RecordWithSpare
from btm_pipeline.store.spares import spare_of

#: Raised whenever older software could misread a workspace.
FORMAT = 3


class Stamp(RecordWithSpare):
    """``workspace.json``."""

    format: int = FORMAT


def stored_format(root: Path) -> int:
    """The workspace's format. A new one is stamped, and one from later software is refused."""
    file = root / "workspace.json"
    if file.exists() or spare_of(file).exists():
        stamp = Stamp.read(file)
    else:
        stamp = Stamp(format=1 if (root / "studies").exists() else FORMAT)
        stamp.write(file)
    if not 1 <= stamp.format <= FORMAT:
        raise InputError(
            f"{root} has format {stamp.format}, and this btm-pipeline reads format "
            f"{FORMAT}. Upgrade btm-pipeline."
        )
    return stamp.format
