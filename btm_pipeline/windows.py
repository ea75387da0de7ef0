"""The names and paths that Windows cannot store."""

import logging
import re
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from btm_pipeline.errors import InputError

log = logging.getLogger(__name__)

LONGEST_PATH = 259
DEEPEST = 150
"""Most characters that a workspace adds to its own path, beside the name of a study."""


def is_reserved(stem: str) -> bool:
    """Whether Windows takes a file of this name, whatever its extension, for a device."""
    return bool(re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", stem.lower()))


def refuse_reserved(study: str) -> None:
    """Refuse a study's name if Windows allows no folder of that name."""
    if is_reserved(study):
        raise InputError(f"{study!r} cannot name a study: Windows allows no folder of that name.")


def check_paths(root: Path, studies: Iterable[str]) -> None:
    """On Windows, refuse a study that can have no folder, and warn of paths that may not fit."""
    if not _is_windows():
        return
    for study in studies:
        refuse_reserved(study)
        excess = len(str(root)) + len(study) + DEEPEST - LONGEST_PATH
        if excess > 0 and not _long_paths_enabled():
            log.warning(
                f"{study}: some files' paths may be too long for Windows. Move the workspace to a "
                f"path that is {excess} characters shorter, or turn on Windows' setting "
                "LongPathsEnabled."
            )


def _is_windows() -> bool:
    return sys.platform == "win32"


def _long_paths_enabled() -> bool:
    if sys.platform == "win32":
        import winreg

        settings = r"SYSTEM\CurrentControlSet\Control\FileSystem"
        with suppress(OSError), winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, settings) as key:
            return bool(winreg.QueryValueEx(key, "LongPathsEnabled")[0])
    return False
