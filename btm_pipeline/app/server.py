"""The page's addresses, and the server that answers them."""

import logging
import signal
import socket
import threading
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.middleware import Middleware
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from btm_pipeline.app.guard import Guard
from btm_pipeline.app.jobs import for_the_page, own_fault
from btm_pipeline.app.posts import Post, read_post
from btm_pipeline.app.site import Site
from btm_pipeline.app.views import (
    ask,
    check,
    compare,
    country,
    data,
    home,
    progress,
    results,
    saved,
)
from btm_pipeline.app.visit import Elsewhere, NotFound, Visit, go
from btm_pipeline.errors import BtmError, InputError
from btm_pipeline.language import Text
from btm_pipeline.report.rendering import STATIC, plotly_script

log = logging.getLogger(__name__)

View = Callable[[Visit], Response]

#: What is only looked at.
PAGES: dict[str, View] = {
    "/": home.home,
    "/find": country.find,
    "/studies/{study}/{area}": country.estimates,
    "/studies/{study}/{area}/ask": ask.of_country,
    "/drafts/{draft}/data": data.form,
    "/drafts/{draft}/templates/{role}": data.download_template,
    "/drafts/{draft}/check": check.check,
    "/drafts/{draft}/results": results.before_and_after,
    "/drafts/{draft}/ask": ask.of_round,
    "/drafts/{draft}/files/{what}": results.download,
    "/drafts/{draft}/save": saved.name_it,
    "/drafts/{draft}/discard": saved.confirm_discarding,
    "/rounds/{round}/results": results.before_and_after,
    "/rounds/{round}/ask": ask.of_round,
    "/rounds/{round}/files/{what}": results.download,
    "/rounds/{round}/delete": saved.confirm_deleting,
    "/compare": compare.compare,
    "/jobs/{job}": progress.watch,
    "/jobs/{job}/state": progress.state,
}
#: What changes something, and so is posted.
ACTIONS: dict[str, View] = {
    "/run": home.run,
    "/studies/{study}/single-years": country.add_single_years,
    "/studies/{study}/{area}/drafts": data.begin,
    "/drafts/{draft}/data": data.take,
    "/drafts/{draft}/answer": check.answer,
    "/drafts/{draft}/run": check.run,
    "/drafts/{draft}/save": saved.save,
    "/drafts/{draft}/discard": saved.discard_draft,
    "/rounds/{round}/copy": saved.copy,
    "/rounds/{round}/delete": saved.delete,
    "/jobs/{job}/cancel": progress.cancel,
}


def serve(root: Path, data_dirs: Sequence[Path], listener: socket.socket) -> None:
    """Answer on a socket that is listening, until Ctrl-C or SIGTERM."""
    _log_to(root / "logs" / "page.log")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    site = Site(root, data_dirs)
    threading.Thread(target=_read_ahead, args=(site,), daemon=True).start()
    app = application(site, listener.getsockname()[1])
    config = uvicorn.Config(
        app,
        log_config=None,
        log_level="error",
        ws="none",
        lifespan="off",
        proxy_headers=False,
        timeout_graceful_shutdown=1,
    )
    try:
        with suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])
    finally:
        site.jobs.close()


def application(site: Site, port: int) -> Starlette:
    """The page of a site, which answers only at this port of the loopback address."""

    def plotly(_request: Request) -> Response:
        return FileResponse(plotly_script(), headers={"Cache-Control": "max-age=86400"})

    routes = [
        *(Route(path, _endpoint(site, view)) for path, view in PAGES.items()),
        *(Route(path, _endpoint(site, view), methods=["POST"]) for path, view in ACTIONS.items()),
        Route("/assets/plotly.min.js", plotly),
        Mount("/assets", StaticFiles(directory=STATIC)),
        Mount("/static", StaticFiles(directory=Path(__file__).with_name("static"))),
        Route("/reports/{path:path}", _endpoint(site, home.report_file)),
        Route("/{path:path}", _endpoint(site, _nothing)),
    ]
    return Starlette(routes=routes, middleware=[Middleware(Guard, port=port)])


def _endpoint(site: Site, view: View) -> Callable[[Request], Awaitable[Response]]:
    """A view as Starlette calls it. It runs on a thread, and its failure becomes a page."""

    async def answer(request: Request) -> Response:
        visit = Visit(site, request, Post())
        try:
            if request.method != "POST":
                return await run_in_threadpool(view, visit)
            with TemporaryDirectory(prefix="btm-upload-") as scratch:
                visit.post = await read_post(request, Path(scratch))
                return await run_in_threadpool(view, visit)
        except ClientDisconnect:
            return Response(status_code=400)
        except Elsewhere as other:
            return go(str(other))
        except (BtmError, OSError) as error:
            status = (
                404
                if isinstance(error, NotFound)
                else 400
                if isinstance(error, InputError)
                else 500
            )
            return visit.page("problem.html", status, problem=for_the_page(error), back="/")
        except Exception as error:
            log.exception("The page %s failed.", request.url.path)
            return visit.page("problem.html", 500, problem=own_fault(error), back="/")

    return answer


def _nothing(_visit: Visit) -> Response:
    raise NotFound(Text("There is nothing at this address."))


def _read_ahead(site: Site) -> None:
    """Read the world's tables before the first country is asked for. A fault is left for then."""
    with suppress(BtmError, OSError):
        for name, config in site.studies().items():
            if not config.base and site.version(name):
                site.world(name)


def _log_to(file: Path) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    handler = logging.FileHandler(file, "w", encoding="utf-8", errors="backslashreplace")
    logging.getLogger("btm_pipeline").addHandler(handler)
