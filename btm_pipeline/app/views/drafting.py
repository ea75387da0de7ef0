"""A draft, as the screens of its four steps need it."""

from functools import cached_property, partial
from pathlib import Path

from btm_pipeline.app import tasks
from btm_pipeline.app.drafts import STATISTICS, VALUES, WEIGHTS, Draft, find_draft, forms_by_role
from btm_pipeline.app.entries import Entry, kept_text
from btm_pipeline.app.jobs import Failure, Job
from btm_pipeline.app.subjects import KEYS, Subject
from btm_pipeline.app.views.country import about, address_of, forms_of, world_named
from btm_pipeline.app.visit import Elsewhere, NotFound, Visit
from btm_pipeline.data.options import ReadOptions
from btm_pipeline.keys import digest
from btm_pipeline.language import Text
from btm_pipeline.language.text import from_json
from btm_pipeline.studies.new_files import NewFiles
from btm_pipeline.studies.restating import RESTATED, restated

LEFT_OUT = "left-out"


class Drafting:
    """The draft that an address names, with its base. One that was saved leads to its round."""

    def __init__(self, visit: Visit) -> None:
        self.site, found = visit.site, find_draft(visit.site.root, visit.part("draft"))
        if found is None:
            raise NotFound(Text("There is no such draft. It may have been discarded."))
        if found.saved_as:
            raise Elsewhere(f"/rounds/{found.saved_as}/results")
        self.draft: Draft = found
        self.base = world_named(visit, found.base)
        self.forms, self.folder = forms_of(self.base), found.folder(self.site.root)
        self.by_role = forms_by_role(self.forms)
        found.entries = {role: found.entries.get(role) or Entry(stem=role) for role in self.by_role}

    @property
    def context(self) -> dict[str, object]:
        """What each of the draft's screens shows around its own content."""
        draft = self.draft
        return about(self.base) | {
            "draft": draft,
            "area": draft.area,
            "address": draft.address,
            "country_address": address_of(self.base, draft.area),
            "revision": self.revision,
            "is_fitted": self.is_fitted,
        }

    @property
    def revision(self) -> str:
        """A key for all that decides the draft's results."""
        return digest(self.draft.model_dump_json(exclude={"changed"}), self._base_version)

    @cached_property
    def _base_version(self) -> str:
        return self.site.version(self.draft.base)

    @property
    def results(self) -> Path:
        """The folder of the results of the draft as it now is."""
        return self.folder / "results" / self.revision

    @property
    def is_fitted(self) -> bool:
        """Whether the draft has been run since it last changed."""
        return (self.results / KEYS).exists()

    def fitted(self) -> Subject:
        """The draft's results. Without any, the browser goes back to the check."""
        if not self.is_fitted:
            raise Elsewhere(f"{self.draft.address}/check")
        return Subject(self.site.root, self.site.data_dirs, results=self.results)

    def entry(self, role: str) -> Entry:
        """One of the draft's entries."""
        return self.draft.entries[role]

    @property
    def first_role(self) -> str | None:
        """The entry that is the round's source. None if it has only weights or exclusions."""
        given = (role for role in (VALUES, STATISTICS) if role in self.by_role)
        return next((role for role in given if self.entry(role).content), None)

    def role_of(self, failure: Failure) -> str:
        """The entry that a task's failure is about."""
        if "WeightsError" in failure.kinds:
            return WEIGHTS
        return STATISTICS if "StatisticsError" in failure.kinds else self.first_role or VALUES

    def problems(self) -> dict[str, str]:
        """What the form lacks before its files can be read, by section."""
        entries = self.draft.entries.items()
        found = {
            role: from_json(x.refusal) for role, x in entries if x.refusal and x.way == "upload"
        }
        for role, form in self.by_role.items():
            if empty := self.entry(role).unchosen(form):
                found[role] = Text(
                    "Row {row}: choose under “{column}”.", row=empty[0], column=empty[1].title
                )
        if any(not each.reason for each in self.draft.left_out):
            found[LEFT_OUT] = Text("Give a reason for each survey that you leave out.")
        if self.draft.is_empty or not (self.first_role or self.forms.leaves_out):
            found.setdefault(VALUES, Text("Add at least one value to go on."))
        return found

    def round(self) -> tasks.Round:
        """The draft as the files and options of an update."""
        draft, country = self.draft, self.draft.area if self.draft.has_regions else None
        exclude = [each.exclusion for each in draft.left_out]
        given = {
            role: (file, self.entry(role).options(form, country))
            for role, form in self.by_role.items()
            if (file := self.entry(role).file(self.folder, form, draft.area))
        }
        if self.first_role:
            first = given.pop(self.first_role)
        else:
            text = restated(self.base.shown.all_rows("observations", draft.area), exclude)
            first = kept_text(self.folder, RESTATED, text), ReadOptions(units="proportion")
        second, third = (given.get(role, (None, ReadOptions())) for role in (STATISTICS, WEIGHTS))
        replace = draft.replace and bool(self.first_role)
        files = NewFiles(*first, *second, *third)._replace(replace=replace, exclude=exclude)
        return tasks.Round(self.site.subject(draft.base), draft.area, files, draft.horizon)

    @property
    def check_key(self) -> str:
        """The key of the job that reads the draft's files as they now are."""
        return f"check {self.revision}"

    def checked(self, *, again: bool = False) -> Job:
        """The job that reads the draft's files. If the form lacks something, go back to it."""
        if self.problems():
            raise Elsewhere(f"{self.draft.address}/data?problems")
        task, back = partial(tasks.check, self.round()), f"{self.draft.address}/data"
        job = Job(
            self.check_key, Text("Checking your data"), task, back, "", self.base.shown.simulated
        )
        return self.site.jobs.submit(job, again=again)


def as_shown(visit: Visit) -> Drafting:
    """The draft, if it is as the page that posted showed it. Another tab may have changed it."""
    drafting = Drafting(visit)
    if visit.field("revision") != drafting.revision:
        raise Elsewhere(f"{drafting.draft.address}/check?changed")
    return drafting
