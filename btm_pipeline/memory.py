"""Keep a process's memory small and quick to use, and say how much the machine has."""

import ctypes
import gc
import os
import sys
from contextlib import suppress
from pathlib import Path

#: glibc's numbers for its settings.
_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8
#: Where a container's limit stands, in either version of Linux's control groups.
_LIMITS = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"


def use_one_heap() -> None:
    """Give this process, and each of its workers, one heap. Call it before Arrow is imported.

    Each thread would otherwise keep its own, and what is freed there is seldom given back.
    """
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    os.environ.setdefault("MALLOC_ARENA_MAX", "1")
    _call_glibc("mallopt", _ARENA_MAX, 1)


def reuse_freed() -> None:
    """Keep what small arrays free for the next ones. New pages cost more than the arithmetic."""
    _call_glibc("mallopt", _MMAP_THRESHOLD, 32 * 2**20)
    _call_glibc("mallopt", _TRIM_THRESHOLD, 64 * 2**20)


def trim() -> None:
    """Give back the memory that has been freed."""
    _call_glibc("malloc_trim", 0)


def release(*, recent_only: bool = False) -> int:
    """Give back what is no longer used, and return the bytes that the process still holds.

    Going through all of Python's objects takes a third of a second, which ``recent_only`` spares.
    """
    import psutil

    gc.collect(1 if recent_only else 2)
    trim()
    return int(psutil.Process().memory_info().rss)


def gigabytes_to_spare() -> float:
    """The memory that this process could take, with what it has, within any container's limit."""
    import psutil

    amounts = [psutil.virtual_memory().available + psutil.Process().memory_info().rss]
    for file in _LIMITS:
        with suppress(OSError, ValueError):  # There is none, or it says "max".
            amounts.append(int(Path(file).read_bytes()))
    return float(min(amounts)) / 2**30


def _call_glibc(function: str, *arguments: int) -> None:
    if sys.platform == "linux" and (found := getattr(ctypes.CDLL(None), function, None)):
        found(*arguments)
