"""Have a process that runs for days give freed memory back to the system."""

import ctypes
import gc
import os
import sys

#: glibc's number for the setting that limits its arenas. Each thread would otherwise keep one.
_ARENA_MAX = -8


def use_one_heap() -> None:
    """Give this process, and each of its workers, one heap. Call it before Arrow is imported."""
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    os.environ.setdefault("MALLOC_ARENA_MAX", "1")
    _call_glibc("mallopt", _ARENA_MAX, 1)


def release() -> int:
    """Give back what is no longer used, and return the bytes that the process still holds."""
    import psutil

    gc.collect()
    _call_glibc("malloc_trim", 0)
    return psutil.Process().memory_info().rss


def _call_glibc(function: str, *arguments: int) -> None:
    if sys.platform == "linux" and (found := getattr(ctypes.CDLL(None), function, None)):
        found(*arguments)
