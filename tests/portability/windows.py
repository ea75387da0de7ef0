"""Windows' rule on open files, for any system: none can be moved, replaced or deleted."""

import errno
import os
import sys
from pathlib import Path

import psutil

WRITING = os.O_WRONLY | os.O_RDWR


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


def watch(notes):
    """From now on, note each path that is written or moved to, and each that was held by then."""
    descriptor = os.open(notes, os.O_WRONLY | os.O_APPEND | os.O_CREAT)

    def note(kind, *paths):
        os.write(descriptor, b"".join(b"%s %s\n" % (kind, os.fsencode(path)) for path in paths))

    def hear(event, args):
        if event == "os.rename":
            note(b"moved", args[1])
            note(b"held", *held(*args[:2]))
        elif event == "shutil.rmtree" or (event == "os.remove" and os.path.isabs(args[0])):  # noqa: PTH117
            note(b"held", *held(args[0]))
        elif event == "os.link":
            note(b"written", args[1])
        elif event == "open" and not isinstance(args[0], int) and args[2] & WRITING:
            note(b"written", args[0])

    sys.addaudithook(hear)
