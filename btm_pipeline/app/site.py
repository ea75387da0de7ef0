"""What all requests share: the workspace's place, the queue, and the world's tables."""

import threading
from collections.abc import Sequence
from pathlib import Path

from btm_pipeline.app import tasks
from btm_pipeline.app.jobs import Jobs
from btm_pipeline.app.subjects import Subject
from btm_pipeline.config import StudyConfig
from btm_pipeline.errors import InputError
from btm_pipeline.keys import digest
from btm_pipeline.report.inputs import ReportInputs
from btm_pipeline.studies.grid import Grid
from btm_pipeline.studies.round_data import current_champion
from btm_pipeline.studies.selection import servable
from btm_pipeline.workspace import Workspace


class Site:
    """The state of one server. ``drafting`` is held while a draft is changed."""

    def __init__(self, root: Path, data_dirs: Sequence[Path] = ()) -> None:
        self.root, self.data_dirs = root, tuple(data_dirs)
        self.jobs, self.drafting, self._reading = (
            Jobs(tasks.warm_up),
            threading.Lock(),
            threading.Lock(),
        )
        self._worlds: dict[str, tuple[str, ReportInputs]] = {}
        self._settings: tuple[bytes, Workspace] | None = None

    def workspace(self) -> Workspace:
        """The workspace, whose settings are parsed again only if they may have changed."""
        files = (self.root / name for name in ("btm.toml", "waiting.json"))
        content = b"".join(file.read_bytes() for file in files if file.exists())
        if self._settings is None or self._settings[0] != content:
            self._settings = content, Workspace(self.root, self.data_dirs)
        return self._settings[1]

    def studies(self) -> dict[str, StudyConfig]:
        """The settings of every study. There are none until the workspace is made."""
        workspace = self.workspace()
        return workspace.config.studies if workspace.config_file.exists() else {}

    def subject(self, name: str) -> Subject:
        """One of the workspace's studies."""
        return Subject(self.root, self.data_dirs, name)

    def version(self, name: str) -> str:
        """A key that changes with what a study serves. It is empty if it serves nothing yet."""
        study = self.workspace().study(name)
        if not study.has_data:
            return ""
        grid, registry = Grid(study), study.registry()
        # A round that has not converged is shown with a caution, as it would never be finished.
        served = registry.champion or (grid.results() if study.config.base else servable(grid))
        records = study.config, study.data, registry
        return digest([each.model_dump_json() for each in records]) if served else ""

    def is_behind(self, name: str) -> bool:
        """Whether a study of the world must be run before a round can rest on it."""
        try:
            current_champion(self.workspace().study(name))
        except InputError:
            return True
        return False

    def world(self, name: str) -> ReportInputs:
        """The tables of a study that has no base. They are kept until it changes."""
        with self._reading:
            version = self.version(name)
            if name not in self._worlds or self._worlds[name][0] != version:
                inputs = self.subject(name).inputs()
                _ = inputs.links, inputs.cautions  # These read the largest tables.
                self._worlds[name] = version, inputs
            return self._worlds[name][1]
