"""Collect what the package logs during one call, apart from the calls of other threads."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Lock
from typing import NamedTuple


class Notice(NamedTuple):
    """A message for the user."""

    level: str
    """``info``, ``warning`` or ``error``."""
    text: str
    about: str = ""
    """``statistics`` if it tells how an update's second file was read."""
    rows: tuple[tuple[str, int, float], ...] = ()
    """Each new value that it calls unbelievable: its file, its row and itself."""

    @classmethod
    def of(cls, record: logging.LogRecord) -> "Notice":
        """The notice in a log record, with ``about`` and ``rows`` from the call's ``extra``.

        A ``Text`` stays one if it is the message, or the one argument of ``"%s"``.
        """
        is_passed_on = record.msg == "%s" and isinstance(record.args, tuple)
        text = str(record.args[0]) if is_passed_on else record.getMessage()  # type: ignore[index]
        extra = vars(record)
        return cls(record.levelname.lower(), text, extra.get("about", ""), extra.get("rows", ()))


_logger = logging.getLogger("btm_pipeline")
_open_lists: ContextVar[tuple[list[Notice], ...]] = ContextVar("notices", default=())


class _Collector(logging.Handler):
    """One handler for all threads, which is on the package's logger while any of them collects.

    The logger must then let INFO through, though the application may not want that in its own
    log. So this handler stands in for propagation, and passes on only what would have passed.
    """

    _users, _users_lock = 0, Lock()

    def attach(self) -> None:
        with self._users_lock:
            self._users += 1
            if self._users == 1:
                self._level_before, self._propagated = _logger.level, _logger.propagate
                self._threshold = _logger.getEffectiveLevel()
                _logger.addHandler(self)
                _logger.propagate = False
                _logger.setLevel(min(self._threshold, logging.INFO))

    def detach(self) -> None:
        with self._users_lock:
            self._users -= 1
            if self._users == 0:
                _logger.setLevel(self._level_before)
                _logger.propagate = self._propagated
                _logger.removeHandler(self)

    def emit(self, record: logging.LogRecord) -> None:
        notice, lists = Notice.of(record), _open_lists.get()
        for notices in lists:
            is_repeat = record.levelno >= logging.WARNING and notice in notices
            if record.levelno >= logging.INFO and not is_repeat:
                notices.append(notice)
        # With no handler at all, Python would print a warning that has been collected.
        is_wanted = logging.root.hasHandlers() or not lists
        if self._propagated and record.levelno >= self._threshold and is_wanted:
            logging.root.callHandlers(record)


_collector = _Collector()


@contextmanager
def collect_notices() -> Iterator[list[Notice]]:
    """Give a list that fills with what this thread logs in the block, with each warning once.

    Every service does this for itself. Put a block around one to keep its notices even if it
    raises an error.

    >>> with collect_notices() as notices:
    ...     logging.getLogger("btm_pipeline.data").info("Read %d rows.", 12)
    >>> notices
    [Notice(level='info', text='Read 12 rows.', about='', rows=())]
    """
    notices: list[Notice] = []
    _collector.attach()
    token = _open_lists.set((*_open_lists.get(), notices))
    try:
        yield notices
    finally:
        _open_lists.reset(token)
        _collector.detach()
