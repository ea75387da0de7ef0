"""One request, as a view sees it: its language, its form, and the ways to answer it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any
from urllib.parse import quote, urlencode

from babel import negotiate_locale
from jinja2 import Environment
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response

from btm_pipeline.app.jobs import Job
from btm_pipeline.app.posts import Post
from btm_pipeline.app.site import Site
from btm_pipeline.charts.previews import preview
from btm_pipeline.charts.translating import translated
from btm_pipeline.data.areas.gazetteer import shown_name
from btm_pipeline.data.observations.screening import shown_source
from btm_pipeline.errors import InputError
from btm_pipeline.language import capitalised, lowered
from btm_pipeline.language.languages import ENGLISH, Language, codes, language
from btm_pipeline.report.rendering import environment
from btm_pipeline.workspace.ports import running_tools

#: The cookie, and the parameter of an address, that choose a language.
LANGUAGE = "lang"
#: Seconds for which a request waits for its job, before the job's progress is shown instead.
PATIENCE = 1.5


class NotFound(InputError):
    """An address names something that the workspace does not have."""


class Elsewhere(Exception):
    """Raised by a view whose screen is not the right one now, with the address of that."""


@dataclass
class Visit:
    """A request to the ``site``, with any form that it posted."""

    site: Site
    request: Request
    post: Post

    @property
    def query(self) -> Mapping[str, str]:
        """The parameters of the address."""
        return self.request.query_params

    def part(self, name: str) -> str:
        """A named part of the address's path."""
        return self.request.path_params[name]

    def field(self, name: str) -> str:
        """A posted field, without spaces around it. Empty if there is none."""
        return self.post.fields.get(name, "").strip()

    @cached_property
    def language(self) -> Language:
        """The language chosen with the switch, or else the browser's first that we have."""
        chosen = [self.query.get(LANGUAGE), self.request.cookies.get(LANGUAGE)]
        listed = self.request.headers.get("accept-language", "").split(",")
        wanted = [*filter(None, chosen), *(each.partition(";")[0].strip() for each in listed)]
        found = (negotiate_locale(wanted, codes(), sep="-", aliases={}) or ENGLISH).lower()
        return language({code.lower(): code for code in codes()}[found])

    def page(self, template: str, status: int = 200, /, **context: Any) -> Response:
        """Render a template in the visit's language."""
        here = self.request.url.path if self.request.method == "GET" else context.get("here", "/")
        others = [
            (language(code), f"{quote(here)}?{urlencode({**self.query, LANGUAGE: code})}")
            for code in codes()
            if code != self.language.code
        ]
        usual = {"simulated": False, "cautions": (), "stamp": "", "charts": ()}
        usual |= {"other_languages": others, "tools": running_tools(self.site.workspace())}
        text = _templates(self.language).get_template(template).render(usual | context)
        response = HTMLResponse(text, status, {"Cache-Control": "no-store"})
        if self.query.get(LANGUAGE) == self.language.code:
            response.set_cookie(LANGUAGE, self.language.code, 365 * 24 * 3600, httponly=True)
        return response

    def start(self, job: Job) -> Response:
        """Queue a job that changes something, and go to its progress or straight past it."""
        job = self.site.jobs.submit(job, again=True)
        is_done = job.ended.wait(PATIENCE) and job.state == "done"
        return go(job.then if is_done else f"/jobs/{job.id}")

    def progress(self, job: Job) -> Response:
        """The page that shows a job's progress, and reloads its own address when the job ends."""
        return self.page("waiting.html", job=job, simulated=job.simulated)


def go(address: str) -> Response:
    """Send the browser on to one of the page's own addresses."""
    return RedirectResponse(address, 303)


def attachment(content: bytes, name: str) -> Response:
    """A file to download."""
    headers = {"Content-Disposition": f'attachment; filename="{name}"', "Cache-Control": "no-store"}
    return Response(content, headers=headers, media_type="application/octet-stream")


@cache
def _templates(spoken: Language) -> Environment:
    templates = environment("btm_pipeline.app", spoken)
    templates.globals |= {"preview": preview, "language": spoken}
    templates.filters |= {
        "translated": partial(translated, language=spoken),
        "place": shown_name,
        "source": shown_source,
        "capitalised": capitalised,
        "lowered": lowered,
    }
    return templates
