"""Show the package's log messages on standard error while a command runs."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import click


class NoticeHandler(logging.Handler):
    """Prints each message plainly, marking warnings and errors."""

    def emit(self, record: logging.LogRecord) -> None:
        label = f"{record.levelname.title()}: " if record.levelno >= logging.WARNING else ""
        click.echo(f"{label}{record.getMessage()}", err=True)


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
