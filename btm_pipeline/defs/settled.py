"""Know that a run has nothing to do, without asking Dagster.

A run that succeeds notes a key of all that it read and wrote. The next has nothing to do if the key
is the same. Any doubt, such as an address that must be asked, leaves no note.
"""

import json
import os
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from pathlib import Path

from btm_pipeline.data.source.addresses import is_address
from btm_pipeline.defs.jobs import Work
from btm_pipeline.defs.outcome import Outcome
from btm_pipeline.defs.runner import Launch
from btm_pipeline.errors import BtmError
from btm_pipeline.files import write_text
from btm_pipeline.keys import digest
from btm_pipeline.report.run_page import LAST_RUN, PAST_RUNS
from btm_pipeline.store.damage import survey
from btm_pipeline.store.memo import MEMO, installed
from btm_pipeline.store.records import Partition
from btm_pipeline.store.study import Study
from btm_pipeline.studies.planning import Request
from btm_pipeline.studies.published import has_all_figures
from btm_pipeline.studies.weights import present_weighting
from btm_pipeline.tracking.store import Store
from btm_pipeline.workspace import Workspace
from btm_pipeline.workspace.warehouse import outputs_key

#: What every run writes, and none reads.
_PASSING = {"logs", "locks", MEMO, f"report/{LAST_RUN}", f"report/{PAST_RUNS}"}


def note_settled(launch: Launch, request: Request, outcome: Outcome) -> None:
    """Note that a request has been met, unless the next run has something to ask or to mend."""
    workspace = Workspace.open(launch.root, launch.data_dirs)
    studies = list(map(workspace.study, outcome.studies))
    with suppress(BtmError, OSError):
        if all(map(_needs_no_download, studies)) and not survey(workspace.root, studies):
            works = [[work.study, *work.partition] for work in (*outcome.fitted, *outcome.reused)]
            write_text(_file(launch), json.dumps({"key": _key(launch, request), "works": works}))


def settled_works(launch: Launch, request: Request) -> list[Work] | None:
    """The partitions of a request that has been met, if nothing has changed since. Else None."""
    with suppress(BtmError, OSError, ValueError, LookupError, TypeError):
        note = json.loads(_file(launch).read_bytes())
        if note["key"] and note["key"] == _key(launch, request):
            return [Work(study, Partition(spec, cutoff)) for study, spec, cutoff in note["works"]]
    return None


def _file(launch: Launch) -> Path:
    return launch.root / MEMO / "settled.json"


def _needs_no_download(study: Study) -> bool:
    config = study.config
    if is_address(config.source) or is_address(config.weights or ""):
        return False
    has_weights = config.base or not config.weights or present_weighting(study, fetch=False)
    return bool(has_weights) and has_all_figures(study)


def _key(launch: Launch, request: Request) -> str | None:
    """A key for the request, the code and every file. None if a server holds part of the state."""
    workspace = Workspace.open(launch.root, launch.data_dirs)
    if workspace.config.cluster or not Store(workspace).is_own:
        return None
    grids = [grid for grid in map(workspace.grid, workspace.config.studies) if grid.study.has_data]
    outside = [(grid.staleness, outputs_key(grid)) for grid in grids]  # The user's own files.
    asked = launch, request, date.today().year
    return digest(asked, installed(), outside, sorted(_files(workspace.root)))


def _files(folder: Path | str, above: str = "") -> Iterator[tuple[str, int, int]]:
    """The name, size and time of change of each file below a folder."""
    with os.scandir(folder) as entries:
        for entry in entries:
            if (name := above + entry.name) in _PASSING or name.endswith(".lock"):
                continue
            if entry.is_dir():
                yield from _files(entry.path, f"{name}/")
            else:
                yield name, (about := entry.stat()).st_size, about.st_mtime_ns
