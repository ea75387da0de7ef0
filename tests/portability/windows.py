"""Windows' rule on open files, for any system: none can be moved, replaced or deleted."""

import errno
import os
from pathlib import Path

import psutil


def held(*paths):
    """The files at or under these paths that this process has open. Locks are meant to be."""
    roots = [Path(os.fsdecode(path)).resolve() for path in paths]
    files = (Path(file.path) for file in psutil.Process().open_files())
    return [f for f in files if f.suffix != ".lock" and any(map(f.is_relative_to, roots))]


def refuse_open_files(monkeypatch):
    def guarded(function, count):
        def call(*args, **kwargs):
            if not kwargs and held(*args[:count]):
                raise PermissionError(errno.EACCES, "Access is denied", str(args[0]))
            return function(*args, **kwargs)

        return call

    for name, count in {"replace": 2, "rename": 2, "unlink": 1}.items():
        monkeypatch.setattr(os, name, guarded(getattr(os, name), count))
