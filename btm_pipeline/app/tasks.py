"""What the worker process does. Each task calls services, and gives back what a page shows.

The server imports this module too, so each task imports its own services.
"""

from __future__ import annotations

import gc
import json
import shutil
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, NamedTuple

from btm_pipeline.app.drafts import Draft
from btm_pipeline.app.jobs import tell
from btm_pipeline.app.subjects import KEYS, UNSAVED, Subject
from btm_pipeline.errors import BtmError
from btm_pipeline.files import discard, remove, write_text
from btm_pipeline.language import Text
from btm_pipeline.workspace import Workspace

if TYPE_CHECKING:
    from btm_pipeline.charts.marks import Chart
    from btm_pipeline.services.answer import Answer
    from btm_pipeline.store.study import Study
    from btm_pipeline.studies.new_files import NewFiles

WORKBOOK, BRIEF = "workbook", "brief"
_NEEDED = (
    *("btm_pipeline.services.preview", "btm_pipeline.services.ask"),
    *("btm_pipeline.studies.new_round", "btm_pipeline.sampling.embedded", "arviz_base"),
)


class Round(NamedTuple):
    """All that decides a draft's results."""

    base: Subject
    area: str
    files: NewFiles
    horizon: int | None

    def opened(self) -> tuple[Workspace, NewFiles]:
        """The workspace, and the files with the draft's area given to any that name none."""
        from btm_pipeline.services.preview import of_area

        workspace = self.base.workspace()
        indicator = workspace.study(self.base.name).config.indicator
        return workspace, of_area(self.files, indicator, self.area)

    def unsaved(self, folder: Path) -> tuple[Study, dict[str, Any]]:
        """The draft as a study whose results lie in ``folder``, and its keys."""
        from btm_pipeline.workspace.round_keys import round_keys

        workspace, files = self.opened()
        keys = round_keys(workspace, self.base.name, files, self.horizon)
        return workspace.with_unsaved(UNSAVED, keys, folder).study(UNSAVED), keys


class Drawn(NamedTuple):
    """A service's answer, with its charts made, in a form that can pass between processes."""

    answer: Any
    charts: list[Chart]

    @classmethod
    def of(cls, answer: Answer) -> Drawn:
        """Make an answer's charts, and drop the function that did so."""
        return cls(replace(answer, make_charts=list), answer.charts)


def warm_up() -> None:
    """Import what the first check and run will need."""
    for name in _NEEDED:
        import_module(name)
    gc.freeze()  # The collector need not go through all that again after each task.


def load_base(base: Subject) -> None:
    """Read a base's draws while the form is being filled in. Any fault is left for the check."""
    from btm_pipeline.studies.round_data import current_champion

    with suppress(BtmError):
        study = base.workspace().study(base.name)
        study.load_base(current_champion(study), base.name)


def check(draft: Round) -> Drawn:
    """Read a draft's files, and draw their values."""
    from btm_pipeline.services.preview import preview_of_area

    tell(Text("Reading your data"))
    workspace, files = draft.opened()
    return Drawn.of(preview_of_area(workspace, draft.base.name, files, draft.area, draft.horizon))


def read(draft: Round, folder: Path) -> None:
    """Store a draft's dataset while its check is being looked at. Any fault is left for the fit."""
    from btm_pipeline.studies.new_round import read_round

    with suppress(BtmError):
        read_round(draft.unsaved(folder)[0])


def fit(draft: Round, folder: Path) -> None:
    """Fit a draft into ``folder``, in place of its earlier results."""
    from btm_pipeline.sampling.progress import follower
    from btm_pipeline.studies.new_round import fit_round

    tell(Text("Fitting the model"), 0.05)
    follower.set(_halving())
    study, keys = draft.unsaved(folder)
    fit_round(study)
    write_text(folder / KEYS, json.dumps(keys))
    for earlier in (each for each in folder.parent.iterdir() if each != folder):
        remove(earlier)


def _halving() -> Callable[[int, int], None]:
    """Follows samplings of unknown number, by giving each half of what is left of the bar."""
    last, left = 0.0, 1.0

    def follow(done: int, total: int) -> None:
        nonlocal last, left
        left, last = left / 2 if done / total < last else left, done / total
        tell(Text("Fitting the model"), 1 - left * (1 - last / 2))

    return follow


def save(draft: Round, stored: Draft, name: str, title: str, note: str) -> None:
    """Put a draft's files in the round's own folder, and save it as a study."""
    from btm_pipeline.app.following import follow
    from btm_pipeline.services.save import check_new_name, save

    tell(Text("Fitting the model"), 0.1)
    workspace, files = draft.opened()
    check_new_name(workspace, name)
    folder, settings = workspace.round_files(name), files._asdict()
    for key in (key for key, value in files._asdict().items() if isinstance(value, Path)):
        (folder / key).mkdir(parents=True, exist_ok=True)
        settings[key] = shutil.copyfile(settings[key], folder / key / settings[key].name)
    try:
        save(
            workspace,
            draft.base.name,
            name,
            horizon=draft.horizon,
            title=title,
            note=note,
            listen=follow(Workspace(workspace.root)),
            **settings,
        )
    except BtmError:
        if name not in workspace.written_config().studies:
            discard(folder)
        raise
    stored.close(workspace.root, name)


def delete(subject: Subject) -> None:
    """Delete a saved round."""
    from btm_pipeline.services.delete import delete

    delete(subject.workspace(), subject.name)


def ask(
    subject: Subject, about: Mapping[str, Any], question: str, terms: Mapping[str, Any]
) -> Drawn:
    """Answer one of the questions in ``services.ask``."""
    from btm_pipeline.services import ask

    asked = ask.Asked(workspace := subject.workspace(), subject.name, spec=subject.spec, **about)
    if not workspace.study(subject.name).config.base:
        load_base(subject)  # It is kept for the next question.
    answer: Any = {"chance": ask.chance, "level": ask.level, "change": ask.change}[question]
    return Drawn.of(answer(asked, **terms))


def download(subject: Subject, what: str, area: str, code: str) -> bytes:
    """A round's workbook, its brief in the language ``code``, or one area's table of this name."""
    from btm_pipeline.language.languages import language
    from btm_pipeline.report.brief import write_brief
    from btm_pipeline.report.findings import Findings
    from btm_pipeline.services.export import export, export_workbook
    from btm_pipeline.spreadsheet import write_csv
    from btm_pipeline.studies.tables import Query

    workspace, query = subject.workspace(), Query(what, subject.spec)
    with TemporaryDirectory() as scratch:
        file = Path(scratch, "file.xlsx" if what == WORKBOOK else "file")
        if what == WORKBOOK:
            export_workbook(workspace, subject.name, query, file)
        elif what == BRIEF:
            write_brief(file, Findings(subject.inputs()), language(code))
        else:
            write_csv(export(workspace, subject.name, query._replace(areas=(area,))).table, file)
        return file.read_bytes()


def run(root: Path, data_dirs: Sequence[Path], studies: tuple[str, ...]) -> None:
    """Do what ``btm run`` does for some studies, or with none named for all."""
    from btm_pipeline.app.following import follow
    from btm_pipeline.defs.runner import Launch
    from btm_pipeline.services.run import run
    from btm_pipeline.studies.planning import Request

    tell(Text("Looking for the UN's data"))
    launch = Launch(root, data_dirs=tuple(data_dirs))
    run(launch, Request(studies), listen=follow(Workspace(root))).outcome.raise_failures()


def add_single_years(base: Subject) -> None:
    """Add and fit the study that is like a five-year one, in single years."""
    from btm_pipeline.app.following import follow
    from btm_pipeline.services.save import yearly_base

    tell(Text("Fitting the model"))
    yearly_base(base.workspace(), base.name, follow(Workspace(base.root)))
