"""Keep a Ctrl-C from being lost, by Python or by Dagster."""

import _thread
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache

INTERRUPTS = ("KeyboardInterrupt", "DagsterExecutionInterruptedError")
"""What Ctrl-C raises, outside a Dagster step and inside one."""


@cache
def repeat_dropped() -> None:
    """Install, once, a hook that sends a Ctrl-C again if Python has dropped it.

    Python drops whatever is raised in a finaliser or in a callback from C.
    """
    previous = sys.unraisablehook

    def hook(dropped: "sys.UnraisableHookArgs") -> None:
        if dropped.exc_type.__name__ in INTERRUPTS:
            again = threading.Timer(0.05, _interrupt)
            again.daemon = True
            again.start()
        else:
            previous(dropped)

    sys.unraisablehook = hook


def _interrupt() -> None:
    if sys.platform == "win32":
        _thread.interrupt_main()
    else:  # Only a real signal ends a wait for a lock.
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)


@contextmanager
def raised_at_the_end() -> Iterator[None]:
    """Raise any Ctrl-C that came during the block, whatever handler took it."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    reader, writer = socket.socketpair()
    with reader, writer:
        reader.setblocking(False)
        writer.setblocking(False)
        previous = signal.set_wakeup_fd(writer.fileno(), warn_on_full_buffer=False)
        try:
            yield
        finally:
            signal.set_wakeup_fd(previous)
        with suppress(BlockingIOError):
            if signal.SIGINT in reader.recv(4096):
                raise KeyboardInterrupt
