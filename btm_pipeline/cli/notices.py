"""Show the package's log messages on standard error while a command runs."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import click


class NoticeHandler(logging.Handler):
    """Prints each message plainly, marking warnings and errors. No warning is printed twice."""

    def __init__(self) -> None:
        super().__init__()
        self._warned: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if record.levelno < logging.WARNING:
            click.echo(message, err=True)
        elif message not in self._warned:
            self._warned.add(message)
            click.echo(f"{record.levelname.title()}: {message}", err=True)


@contextmanager
def show_notices() -> Iterator[None]:
    """Print what the package logs, once, whatever other libraries do to the root logger."""
    logger = logging.getLogger("btm_pipeline")
    handler, level, propagate = NoticeHandler(), logger.level, logger.propagate
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    logger.propagate = False
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
        logger.propagate = propagate
