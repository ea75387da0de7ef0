"""Keep track of a pass of the chain, and leave its page and its webhook's message."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from btm_pipeline.defs.events import Logged, notices_to
from btm_pipeline.errors import BtmError
from btm_pipeline.report.run_page import post, write_run_page
from btm_pipeline.studies.news import Before, news_of, study_news
from btm_pipeline.workspace import Workspace

log = logging.getLogger(__name__)


@contextmanager
def accounted(
    workspace: Workspace, studies: list[str], failures: Sequence[object]
) -> Iterator[None]:
    """Give an account of what the block did to these studies, even if it fails.

    ``failures`` is the list to which the block adds its own.
    """
    before = {name: Before.of(workspace.study(name)) for name in studies}
    notices: list[Logged] = []

    def give(*fatal: str) -> None:
        try:
            each = [study_news(workspace.grid(name), before[name]) for name in studies]
        except (BtmError, OSError) as error:
            each, fatal = [], (*fatal, str(error))
        warnings = [notice.text for notice in notices if notice.is_warning]
        news = news_of(each, [*map(str, failures), *fatal], warnings)
        if workspace.config.webhook:
            post(workspace.config.webhook, news)
        try:
            write_run_page(workspace, news)
        except OSError as error:
            log.warning("The page of this run could not be written: %s", error)

    with notices_to(notices.append):
        try:
            yield
        except Exception as error:
            give(str(error) if isinstance(error, BtmError | OSError) else repr(error))
            raise
        give()
