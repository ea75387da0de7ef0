"""Rounds that are not saved yet. Each is a folder of ``drafts/`` in the workspace, and holds:

draft.json          all that was typed and chosen
files/KEY/NAME      the files for the reader, each under a key of its content
results/REVISION/   the fit, laid out as a study's, and ``keys.json`` once it is whole
"""

import re
import secrets
from datetime import datetime
from pathlib import Path

from pydantic import Field

from btm_pipeline.app.entries import Entry
from btm_pipeline.contract.forms import Form, Forms
from btm_pipeline.data.options import Exclusion
from btm_pipeline.files import remove
from btm_pipeline.language import Text
from btm_pipeline.store.records import Record
from btm_pipeline.store.study import Study, as_source

VALUES, STATISTICS, WEIGHTS = "values", "statistics", "weights"
#: What each entry is called, on the page and in the name of its file.
TITLES = {
    VALUES: Text("New values"),
    STATISTICS: Text("Service statistics"),
    WEIGHTS: Text("Numbers of women"),
}
#: For each entry, the keys of its file and of its reading options in a round's settings.
ROLES = {
    VALUES: ("source", "read"),
    STATISTICS: ("service_statistics", "statistics_read"),
    WEIGHTS: ("weights", "weights_read"),
}


class LeftOut(Record):
    """A survey that is ticked to be left out. It can be, once it has a reason."""

    area: str
    year: int
    source: str = ""
    reason: str = ""

    @property
    def survey(self) -> tuple[str, int, str]:
        """What names it."""
        return self.area, self.year, self.source

    @property
    def exclusion(self) -> Exclusion:
        """The entry of the round's ``exclude``."""
        return Exclusion(**self.model_dump(exclude_defaults=True))


class Draft(Record):
    """A round in the making, of one ``area`` of the study ``base``."""

    base: str
    area: str
    id: str = Field(default_factory=lambda: secrets.token_hex(6))
    changed: datetime = Field(default_factory=datetime.now)
    entries: dict[str, Entry] = Field(default_factory=dict)
    regions: bool = False
    left_out: list[LeftOut] = Field(default_factory=list)
    replace: bool = False
    horizon: int | None = None
    saved_as: str = ""
    """The round that it has become."""

    @property
    def address(self) -> str:
        """The start of the addresses of its screens."""
        return f"/drafts/{self.id}"

    @property
    def has_regions(self) -> bool:
        """Whether its files may hold parts of its area."""
        return self.regions or any(entry.names_regions for entry in self.entries.values())

    @property
    def is_empty(self) -> bool:
        """Whether it would change nothing of its base."""
        return not (self.left_out or any(entry.content for entry in self.entries.values()))

    def folder(self, root: Path) -> Path:
        """Its folder in the workspace at ``root``."""
        return root / "drafts" / self.id

    def store(self, root: Path) -> None:
        """Write it into its folder."""
        self.changed = datetime.now()
        self.write(self.folder(root) / "draft.json")

    def close(self, root: Path, saved_as: str) -> None:
        """Empty it, now that it is saved. Its addresses lead to the round from then on."""
        Draft(base=self.base, area=self.area, id=self.id, saved_as=saved_as).store(root)
        for name in ("files", "results"):
            remove(self.folder(root) / name)


def forms_by_role(forms: Forms) -> dict[str, Form]:
    """The form of each entry that an indicator takes."""
    by_role = {VALUES: forms.values, STATISTICS: forms.statistics, WEIGHTS: forms.weights}
    return {role: form for role, form in by_role.items() if form}


def titles_of(forms: Forms) -> dict[str, str]:
    """The heading of each entry, in an indicator's words."""
    return {**TITLES, WEIGHTS: forms.weights_title or TITLES[WEIGHTS]}


def find_draft(root: Path, draft_id: str) -> Draft | None:
    """The draft with an id that came in a request, if there is one."""
    is_id = re.fullmatch("[0-9a-f]{12}", draft_id)
    return Draft.find(root / "drafts" / draft_id / "draft.json") if is_id else None


def unfinished_drafts(root: Path) -> list[Draft]:
    """The drafts that hold something and are not saved, the latest first."""
    found = filter(None, map(Draft.find, root.glob("drafts/[!.]*/draft.json")))
    drafts = [draft for draft in found if not draft.is_empty]
    return sorted(drafts, key=lambda draft: draft.changed, reverse=True)


def copy_of(study: Study, area: str, forms: Forms) -> Draft:
    """A new draft with the files and settings of a saved round."""
    config = study.config
    draft = Draft(
        base=study.base.name, area=area, regions=config.read.country == area, replace=config.replace
    )
    draft.horizon = None if config.horizon == config.of_base.horizon else config.horizon
    draft.left_out = [LeftOut(**each.model_dump(exclude_none=True)) for each in config.exclude]
    for role, form in forms_by_role(forms).items():
        file_key, options_key = ROLES[role]
        if kept := study.kept_as_set(file_key):
            file = as_source(study, kept).files["data"]
            entry = Entry.of_file(file, draft.folder(study.root), form, area)
            if role == VALUES and forms.statistics and not config.service_statistics:
                alone = Entry.of_file(file, draft.folder(study.root), forms.statistics, area)
                role, entry = (STATISTICS, alone) if alone.rows else (role, entry)
            options = getattr(config, options_key).model_dump(mode="json", exclude_unset=True)
            usual = {"country": area, **(form.options if entry.way == "type" else {})}
            entry.answers = {key: each for key, each in options.items() if each != usual.get(key)}
            draft.entries[role] = entry
    return draft
