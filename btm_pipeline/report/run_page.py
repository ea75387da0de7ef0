"""The page that each run leaves, and the same account as a webhook's message."""

import html
import logging
from pathlib import Path

from btm_pipeline.config.schema import Webhook
from btm_pipeline.data.source.addresses import Address
from btm_pipeline.data.source.locating import TIMEOUT
from btm_pipeline.errors import InputError
from btm_pipeline.files import write_text
from btm_pipeline.studies.news import Move, News
from btm_pipeline.workspace import Workspace

log = logging.getLogger(__name__)

LAST_RUN = "last-run.html"
#: Beside the studies' reports. No study's name starts so.
PAST_RUNS = "_runs"
MOST_WARNINGS = 10


def write_run_page(workspace: Workspace, news: News) -> Path:
    """Write the page of the last run, and a dated copy that later runs leave alone."""
    from jinja2 import Environment, PackageLoader

    folder = workspace.root / "report"
    templates = Environment(loader=PackageLoader(__package__), autoescape=True)
    template = templates.get_template("run.html")
    reported = {each.study for each in news.studies if workspace.report_folder(each.study).exists()}
    dated = folder / PAST_RUNS / f"{news.date:%Y-%m-%d-%H%M%S}.html"
    for page, top in ((dated, "../"), (folder / LAST_RUN, "")):
        text = template.render(news=news, warnings=_warnings(news), reported=reported, top=top)
        write_text(page, text)
    return folder / LAST_RUN


def as_text(news: News) -> str:
    """The account of a run in plain lines, with all that its page says."""
    lines = [f"btm run of {news.date:%Y-%m-%d %H:%M} UTC. {news.headline}"]
    for study in news.studies:
        lines += ["", study.study, *study.data, *study.champion]
        if study.moves:
            lines += ["Largest moves:", *map(_move_in_words, study.moves)]
    for heading, items in {"Failures": news.failures, "Warnings": _warnings(news)}.items():
        if items:
            lines += ["", heading, *items]
    return "\n".join(lines)


def post(webhook: Webhook, news: News) -> None:
    """Send the account of a run as JSON, with ``text`` for chat tools. A failure only warns."""
    import requests

    from btm_pipeline.data.source.download import Session, failure_of

    # Chat tools read <...> as a link or a mention, and these three escapes as plain text.
    message = {"text": html.escape(as_text(news), quote=False), **news.model_dump(mode="json")}
    address = Address(webhook.url, webhook.token_env)
    try:
        with Session(address) as session:
            answer = session.post(address.url, json=message, timeout=TIMEOUT, allow_redirects=False)
        failure = f"it answered {answer.status_code}" if answer.status_code >= 300 else None
    except (requests.RequestException, ValueError) as error:
        failure = str(error if isinstance(error, InputError) else failure_of(error))
    if failure:
        log.warning("The webhook was not told of this run: %s.", failure)


def _warnings(news: News) -> list[str]:
    more = len(news.warnings) - MOST_WARNINGS
    return news.warnings[:MOST_WARNINGS] + ([f"And {more} more."] if more > 0 else [])


def _move_in_words(move: Move) -> str:
    series = f" ({move.series})" if move.series else ""
    remark = ", with no change in its data" if move.unexplained else ""
    return f"- {move.area}{series}, {move.year}: {move.before:.3f} to {move.after:.3f}{remark}"
