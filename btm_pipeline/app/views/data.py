"""Step 1 of a round: the form in which values are typed, pasted or uploaded."""

from collections.abc import Iterator
from datetime import date
from functools import partial
from typing import Any, NamedTuple

from starlette.responses import Response

from btm_pipeline.app import tasks
from btm_pipeline.app.drafts import (
    Draft,
    LeftOut,
    forms_by_role,
    titles_of,
)
from btm_pipeline.app.entries import MOST_TYPED, REGION, Entry, kept_upload, template
from btm_pipeline.app.jobs import Job
from btm_pipeline.app.views.country import country_of, forms_of
from btm_pipeline.app.views.drafting import Drafting
from btm_pipeline.app.visit import NotFound, Visit, attachment, go
from btm_pipeline.charts.names import slug
from btm_pipeline.contract.forms import Form
from btm_pipeline.data.areas import gazetteer
from btm_pipeline.data.limits import LAST_YEAR
from btm_pipeline.data.observations.screening import shown_source
from btm_pipeline.keys import digest
from btm_pipeline.language import Text, joined
from btm_pipeline.language.text import to_json
from btm_pipeline.matching import PERIOD

LEAST_ROWS, MOST_SOURCES = 3, 12
#: The form offers last years up to so many years ahead, or the base's own if that is later.
YEARS_AHEAD = 25


class Survey(NamedTuple):
    """A survey that can be left out. ``key`` names its inputs, and ``level`` tells it apart."""

    key: str
    named: LeftOut
    level: str
    is_out: bool


def begin(visit: Visit) -> Response:
    """Start a draft of a country, and have the worker read its base meanwhile."""
    inputs, area, _ = country_of(visit)
    forms = forms_of(inputs)
    titles = titles_of(forms)
    stems = {role: slug(visit.language.say(titles[role])) or role for role in forms_by_role(forms)}
    entries = {role: Entry(stem=stem) for role, stem in stems.items()}
    return open_draft(visit, Draft(base=inputs.study.name, area=area, entries=entries))


def open_draft(visit: Visit, draft: Draft) -> Response:
    """Store a new draft and go to its form. The worker reads its base meanwhile."""
    draft.store(visit.site.root)
    task = partial(tasks.load_base, visit.site.subject(draft.base))
    visit.site.jobs.submit(
        Job(f"load {draft.base}", Text("Getting ready"), task, then=""), again=True
    )
    return go(f"{draft.address}/data")


def form(visit: Visit) -> Response:
    """The form, with all that the draft holds and any fault that was found in it."""
    drafting = Drafting(visit)
    problems = drafting.problems() if "problems" in visit.query else {}
    job = visit.site.jobs.find(drafting.check_key)
    if job and job.failure and not job.failure.choices:
        problems[drafting.role_of(job.failure)] = job.failure.text
    usual = drafting.base.study.config.horizon
    ahead = range(
        date.today().year // PERIOD * PERIOD + PERIOD, date.today().year + YEARS_AHEAD + 1, PERIOD
    )
    return visit.page(
        "data.html",
        **drafting.context,
        entries={
            role: (drafting.entry(role), _with_sources(each, drafting))
            for role, each in drafting.by_role.items()
        },
        titles=titles_of(drafting.forms),
        counts_women=not drafting.forms.weights_title,
        is_behind=visit.site.is_behind(drafting.draft.base),
        region=REGION,
        least_rows=LEAST_ROWS,
        most_rows=MOST_TYPED,
        problems=problems,
        faulty_rows={role: set(_rows_named(text)) for role, text in problems.items()},
        surveys=_surveys(drafting),
        leaves_out=drafting.forms.leaves_out,
        horizons=sorted({*ahead, usual, drafting.draft.horizon or usual}),
        horizon=drafting.draft.horizon or usual,
    )


def take(visit: Visit) -> Response:
    """Keep all that the form holds, and go on to the check or back to the form."""
    action, _, target = visit.field("action").partition(" ")
    with visit.site.drafting:
        drafting = Drafting(visit)
        draft, had_regions = drafting.draft, drafting.draft.has_regions
        for role, each in drafting.by_role.items():
            _take_entry(visit, drafting, role, each, action if target == role else "")
        draft.left_out = [
            each.named.model_copy(update={"reason": visit.field(f"why.{each.key}")})
            for each in _surveys(drafting)
            if visit.field(f"out.{each.key}")
        ]
        draft.regions, draft.replace = bool(visit.field("regions")), bool(visit.field("replace"))
        horizon = _year(visit.field("horizon"))
        draft.horizon = None if horizon == drafting.base.study.config.horizon else horizon
        for entry in draft.entries.values() if draft.has_regions != had_regions else ():
            entry.answers = {}
        draft.store(visit.site.root)
    if action != "check":
        is_refused = target in drafting.problems() and drafting.entry(target).refusal
        section = f"#{target}" if target in drafting.by_role else ""
        return go(f"{draft.address}/data{'?problems' if is_refused else ''}{section}")
    drafting.checked(again=True)
    return go(f"{draft.address}/check")


def download_template(visit: Visit) -> Response:
    """A workbook to fill in for one of the draft's files, of its country or of its regions too."""
    drafting, role = Drafting(visit), visit.part("role")
    if role not in drafting.by_role:
        raise NotFound(Text("There is nothing at this address."))
    area, say = drafting.draft.area, visit.language.say
    words, regions = [area, say(titles_of(drafting.forms)[role])], []
    if "regions" in visit.query:
        words, regions = [*words, say(Text("Regions"))], gazetteer.provinces_of(area)
    name = slug(" ".join(["simulated"] * drafting.base.shown.simulated + words))
    return attachment(
        template(drafting.by_role[role], [area, *regions], visit.language), f"{name}.xlsx"
    )


def _take_entry(visit: Visit, drafting: Drafting, role: str, form: Form, action: str) -> None:
    """Put one section of the form into its entry. New content gets its questions anew."""
    entry, field = drafting.entry(role), lambda name: visit.field(f"{role}.{name}")
    before = entry.content
    if field("way") in ("type", "paste", "upload"):
        entry.way = field("way")  # type: ignore[assignment]
    columns = list(enumerate((REGION, *form.columns)))
    entry.rows = [
        {column.heading: cell for index, column in columns if (cell := field(f"{row}.{index}"))}
        for row in range(MOST_TYPED)
    ]
    while entry.rows and not entry.rows[-1]:
        entry.rows.pop()
    entry.pasted = visit.post.fields.get(f"{role}.pasted", "").replace("\r\n", "\n")
    entry.source, entry.last_year = field("source"), _year(field("last_year"))
    if upload := visit.post.uploads.get(f"{role}.file"):
        entry.refusal = to_json(upload.refusal)
        entry.upload = (
            "" if upload.refusal else kept_upload(drafting.folder, upload.name, upload.path)
        )
    if action == "remove":
        entry.upload = entry.refusal = ""
    if action == "forget" or entry.content != before:
        entry.answers = {}


def _with_sources(form: Form, drafting: Drafting) -> Form:
    """A form whose list of sources also has the types of the base's own surveys."""
    sources = drafting.base.shown.sources[:MOST_SOURCES] if drafting.forms.leaves_out else []
    columns = (
        each._replace(
            choices={
                **each.choices,
                **{x: shown_source(x) for x in sources if x not in each.choices},
            }
        )
        if each.heading == "source"
        else each
        for each in form.columns
    )
    return form._replace(columns=tuple(columns))


def _year(text: str) -> int | None:
    return min(int(text), LAST_YEAR) if text.isdecimal() and len(text) == 4 else None


def _surveys(drafting: Drafting) -> list[Survey]:
    """The base's surveys of the draft's area, latest first, and any other that it leaves out."""
    shown, area = drafting.base.shown, drafting.draft.area
    out = {each.survey: each for each in drafting.draft.left_out}
    levels: dict[tuple[str, int, str], list[str]] = {}
    if drafting.forms.leaves_out:
        cells = ["year", "source", "value"]
        for year, source in shown.all_rows("observations", area)[cells[:2]].itertuples(index=False):
            levels[area, int(year), source] = []
        for year, source, value in shown.rows("observations", area)[cells].itertuples(index=False):
            levels[area, int(year), source].append(shown.units.level(value))
    return [
        Survey(
            digest(key),
            out.get(key) or LeftOut(area=key[0], year=key[1], source=key[2]),
            joined(" / ", levels.get(key, [])),
            key in out,
        )
        for key in sorted({*levels, *out}, key=lambda key: (-key[1], key))
    ]


def _rows_named(text: Any) -> Iterator[int]:
    """The rows of a file that a message names."""
    if isinstance(text, Text):
        if str(row := text.values.get("row")).isdecimal():
            yield int(str(row))
        for part in (*text.arguments, *text.values.values()):
            yield from _rows_named(part)
