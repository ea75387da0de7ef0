"""Show the package's log messages on standard error while a command runs."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import click


class NoticeHandler(logging.Handler):
    """Prints each message plainly, marking warnings and errors. No warning is printed twice."""

    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self._warned: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if record.levelno < logging.WARNING:
            click.echo(message, err=True)
        elif message not in self._warned:
            self._warned.add(message)
            click.echo(f"{record.levelname.title()}: {message}", err=True)


@contextmanager
def show_notices(*, silent: bool = False) -> Iterator[None]:
    """Print what the package logs, once, whatever other libraries do to the root logger.

    ``silent`` suspends that, for a block that shows the messages in its own way.
    """
    logger = logging.getLogger("btm_pipeline")
    handlers, level, propagate = logger.handlers, logger.level, logger.propagate
    others = [handler for handler in handlers if not isinstance(handler, NoticeHandler)]
    logger.handlers = others if silent else [*others, NoticeHandler()]
    logger.setLevel(logging.INFO)
    logger.propagate = False
    try:
        yield
    finally:
        logger.handlers, logger.propagate = handlers, propagate
        logger.setLevel(level)
