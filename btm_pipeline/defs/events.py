"""What a run tells a listener as it goes, so that a terminal or a page can follow it."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Literal, NamedTuple

from btm_pipeline.defs.jobs import Work

#: The modules whose messages, other than warnings, matter only to someone who asks for details.
_DETAILED = ("sampling.sampler", "studies.fitting", "studies.ingest", "report.site", "download")


class StageBegan(NamedTuple):
    """A study's data is about to be read, or its fits to be validated and reported."""

    study: str
    stage: Literal["reading the data", "validating and reporting"]

    def __str__(self) -> str:
        return f"{self.study}: {self.stage}"


class DataRead(NamedTuple):
    """A study's data is ready.

    ``cautions`` are what the reader assumed and noticed, if the file is the user's own and is new.
    """

    study: str
    source: str
    observations: int
    rows_left_out: int
    cautions: list[str]

    def __str__(self) -> str:
        text = f"{self.study}: read {self.observations:,} observations from {self.source}"
        if self.rows_left_out:
            see = f"see `btm export {self.study} exclusions`"
            text += f"; {self.rows_left_out:,} row(s) left out ({see})"
        return text


class FitProgress(NamedTuple):
    """A planned fit that has not ended. Each is announced as waiting before any starts.

    ``done`` and ``total`` count a chain's iterations. The total grows until the chains converge,
    and both start again for each part of a composite model. A cluster reports neither.
    """

    work: Work
    state: Literal["waiting", "starting", "sampling", "checking"]
    done: int = 0
    total: int = 0


class FitEnded(NamedTuple):
    """How a planned fit ended. ``seconds`` is the time spent sampling it, if this run did."""

    work: Work
    state: Literal["converged", "did NOT converge", "reused", "up to date", "failed"]
    seconds: float | None = None

    def __str__(self) -> str:
        took = "" if self.seconds is None else f" in {self.seconds:.0f} s"
        return f"{self.work} {self.state}{took}"


class Logged(NamedTuple):
    """A message that the package logged, with its level and its logger's name."""

    text: str
    level: int
    logger: str

    def __str__(self) -> str:
        return f"Warning: {self.text}" if self.is_warning else self.text

    @property
    def is_warning(self) -> bool:
        """Whether the message must be shown, however little else is."""
        return self.level >= logging.WARNING

    @property
    def is_detail(self) -> bool:
        """Whether the message can be left to the log."""
        is_minor = self.level < logging.INFO or self.logger.endswith(_DETAILED)
        return is_minor and not self.is_warning


Event = StageBegan | DataRead | FitProgress | FitEnded | Logged
Listener = Callable[[Event], None]
"""Is called with each event, from several threads if fits run side by side."""


def ignore(event: Event) -> None:
    """The listener of a run that nobody follows."""


@contextmanager
def notices_to(listen: Callable[[Logged], None]) -> Iterator[None]:
    """Pass on all that the package logs during the block, from any thread."""

    class Relay(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            listen(Logged(record.getMessage(), record.levelno, record.name))

    logger = logging.getLogger("btm_pipeline")
    relay, level = Relay(), logger.level
    logger.addHandler(relay)
    logger.setLevel(logging.DEBUG)
    try:
        yield
    finally:
        logger.removeHandler(relay)
        logger.setLevel(level)
