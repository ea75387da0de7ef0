"""The workspace as commands and notebooks see it."""

import os
import tomllib
from collections.abc import Mapping, Sequence
from copy import copy
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import pandas as pd

from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.compat.migration import migrate
from btm_pipeline.config import Config, parse_config
from btm_pipeline.config.schema import check_study_name
from btm_pipeline.config.template import Preset, own_study, studies_text, template, without_study
from btm_pipeline.data.cleaning import Dataset
from btm_pipeline.data.options import ReadOptions
from btm_pipeline.data.source.addresses import is_address
from btm_pipeline.errors import InputError, did_you_mean
from btm_pipeline.files import lock_file, locked, write_text
from btm_pipeline.store.records import FULL, Champion, Partition
from btm_pipeline.store.relocation import follow_move
from btm_pipeline.store.stamp import stored_format
from btm_pipeline.store.study import Study
from btm_pipeline.studies.grid import Grid
from btm_pipeline.studies.selection import select
from btm_pipeline.studies.tables import Query, read_table
from btm_pipeline.windows import check_paths, refuse_reserved
from btm_pipeline.workspace.stand_ins import with_stand_ins


class Workspace:
    """One folder with ``btm.toml`` and all that runs produce. Get one with ``Workspace.open``.

    It reads what ``btm run`` has stored, and never samples.

    >>> list(workspace.config.studies)
    ['births']
    >>> workspace.fitted("births")
    [Partition(spec='spline-d2-k2', cutoff='2008'), Partition(spec='spline-d2-k2', cutoff='full')]
    """

    def __init__(self, root: Path | str, data_dirs: Sequence[Path] = ()) -> None:
        self.root = Path(root).expanduser().resolve()
        self.config_file = self.root / "btm.toml"
        self.warehouse_file = self.root / "warehouse.duckdb"
        self._data_dirs = tuple(data_dirs)
        self._unsaved: dict[str, Path] = {}

    @classmethod
    def open(cls, root: Path | str, data_dirs: Sequence[Path] = ()) -> Self:
        """Open an existing workspace, upgrading it if it is of an earlier format or has moved.

        Args:
            root: The folder that holds ``btm.toml``.
            data_dirs: Folders in which to look for editions' files, before those that
                ``btm.toml`` lists under ``data``.

        >>> Workspace.open("workspace").config_file.name
        'btm.toml'
        """
        workspace = cls(root, data_dirs)
        if not workspace.config_file.exists():
            raise InputError(
                f"{workspace.root} is not a workspace: it has no btm.toml. "
                "Run `btm init` or `btm run`, or name another with --workspace."
            )
        migrate(workspace.root, workspace._studies_now)
        follow_move(workspace.root)
        workspace.reload()
        return workspace

    def create(self, preset: Preset, *, replace: bool = False) -> None:
        """Write a commented ``btm.toml`` from a preset. Only ``replace`` overwrites one."""
        with locked(self.lock_file("config")):
            if self.config_file.exists() and not replace:
                raise InputError(f"{self.config_file} exists. Edit it, or replace it with --force.")
            self._write_config(template(preset, self._data_dirs))

    @cached_property
    def config(self) -> Config:
        """The settings in ``btm.toml``, with stand-ins for studies that wait for a download."""
        config = with_stand_ins(self.written_config(), self.root)
        check_paths(self.root, config.studies)
        return config

    def written_config(self) -> Config:
        """The settings as ``btm.toml`` has them, with no stand-ins."""
        return parse_config(self._config_text(), self.config_file)

    def reload(self) -> None:
        """Read the settings again when they are next needed."""
        vars(self).pop("config", None)

    @property
    def data_dirs(self) -> tuple[Path, ...]:
        """The folders in which the editions' files are looked for."""
        listed = (self.root / Path(folder).expanduser() for folder in self.config.data)
        return (*self._data_dirs, *listed)

    def add_study(
        self,
        name: str,
        source: Path | str,
        indicator: str,
        read: ReadOptions,
        step: int | None = None,
        token_env: str | None = None,
        published: Sequence[Path] = (),
        model: Mapping[str, Any] | None = None,
    ) -> None:
        """Append a study to ``btm.toml``, making a workspace if need be. Nothing is read or fitted.

        Args:
            name: The new study's name.
            source: The path or web address of its data.
            indicator: What the data measures, such as ``"tfr"`` or ``"mcpr"``.
            read: How to read the file.
            step: The years in a period of a series: 5 or 1. By default the indicator's usual.
            token_env: The environment variable that holds the address's token, if it needs one.
            published: Files of published figures to compare with.
            model: Keys of the study's ``model`` table.
        """
        refuse_reserved(check_study_name(name))
        setting = self.setting_for(source)
        with locked(self.lock_file("config")):
            text = self._config_text() if self.config_file.exists() else template("empty")
            if name in parse_config(text, self.config_file).studies:
                raise InputError(
                    f"{self.config_file} already has a study called {name}. "
                    "Choose another name, or edit that study there."
                )
            files = [self.setting_for(path) for path in published]
            self._write_config(
                text + own_study(name, indicator, setting, read, step, token_env, files, model)
            )

    def setting_for(self, source: Path | str) -> str:
        """How ``btm.toml`` writes a file or an address. A path within the workspace is relative."""
        if is_address(source):
            return str(source)
        path = Path(os.path.abspath(source))  # noqa: PTH100 - a link to a file stays one
        inside = path.is_relative_to(self.root)
        return f"./{path.relative_to(self.root).as_posix()}" if inside else str(path)

    def table_of(self, study: str) -> dict[str, Any]:
        """A study's keys as ``btm.toml`` writes them, or would write those of a stand-in."""
        texts = template("offline"), self._config_text()
        tables = {k: v for text in texts for k, v in tomllib.loads(text).get("studies", {}).items()}
        config = self.study(study).config
        weights = {"weights": config.weights} if "weights" in tables[study] else {}
        return tables[study] | {"source": config.source} | weights

    def with_studies(self, tables: Mapping[str, Mapping[str, Any]]) -> "Workspace":
        """The workspace as it would be with further studies of these keys. Nothing is written."""
        other = Workspace(self.root, self._data_dirs)
        config = parse_config(self._config_text() + studies_text(tables), self.config_file)
        check_paths(self.root, config.studies)
        other.config = with_stand_ins(config, self.root)
        return other

    def with_unsaved(self, name: str, keys: Mapping[str, Any], folder: Path) -> "Workspace":
        """The workspace as it would be with a further round, whose results lie in ``folder``."""
        other = self.with_studies(self.tables_for(name, keys))
        other._unsaved[name] = folder
        return other

    def tables_for(self, name: str, keys: Mapping[str, Any]) -> dict[str, Mapping[str, Any]]:
        """What ``btm.toml`` needs for a round: its keys, and those of any stand-in base."""
        is_written = (base := keys["base"]) in self.written_config().studies
        return ({} if is_written else {base: self.table_of(base)}) | {name: keys}

    def remove_study(self, name: str) -> None:
        """Take a study out of ``btm.toml``, and leave the rest as it was written."""
        with locked(self.lock_file("config")):
            self._write_config(without_study(self._config_text(), name))
        self.reload()

    def add_studies(self, tables: Mapping[str, Mapping[str, Any]]) -> None:
        """Append studies to ``btm.toml``, given their keys."""
        with locked(self.lock_file("config")):
            self._write_config(self._config_text() + studies_text(tables))
        self.reload()

    def study(self, name: str) -> Study:
        """A study's settings and files."""
        studies = self.config.studies
        if name not in studies:
            raise InputError(
                f"There is no study {name!r} in {self.config_file}.{did_you_mean(name, studies)} "
                f"Studies: {', '.join(studies) or 'none'}."
            )
        unsaved, peers = self._unsaved.get(name), self.config.peers(name)
        return Study(self.root, name, studies[name], self.data_dirs, unsaved, peers)

    def grid(self, study: str) -> Grid:
        """A study's partitions, as they are now."""
        return Grid(self.study(study))

    def dataset(self, study: str) -> Dataset:
        """The study's latest observations, exclusions and areas, as its ``spec`` sees them.

        Args:
            study: The study's name in ``btm.toml``.

        >>> observations = workspace.dataset("births").observations
        >>> observations["area"].nunique(), int(observations["year"].max())
        (12, 2013)
        """
        stored = self.study(study)
        return stored.dataset_of(stored.data)

    def fit(
        self,
        study: str,
        spec: str | None = None,
        cutoff: str | int = FULL,
        version: int | None = None,
    ) -> Fitted:
        """Load a stored fit: by default the champion.

        Args:
            study: The study's name in ``btm.toml``.
            spec: The spec of another fit, which must be of the present data and settings.
            cutoff: The cutoff that it was fitted to: a year, ``"latest-5"``, ``"rolling-YEAR"``
                or ``"full"``.
            version: The number of a registered version, in place of ``spec`` and ``cutoff``.

        >>> estimates = workspace.fit("births").estimates(2050)
        >>> int(estimates["year"].max())
        2048
        >>> int(workspace.fit("births", cutoff=2008).training["year"].max())
        2008
        """
        grid = self.grid(study)
        return copy(grid.study.load_fit(select(grid, spec, cutoff, version)))  # A round is shared.

    def fitted(self, study: str) -> list[Partition]:
        """The (spec, cutoff) of every current fit, converged or not."""
        grid = self.grid(study)
        return [result.partition for result in grid.results()] if grid.study.has_data else []

    def table(
        self,
        study: str,
        name: str,
        spec: str | None = None,
        cutoff: str | int | None = None,
        version: int | None = None,
        **labels: str,
    ) -> pd.DataFrame:
        """One of a study's tables, as ``btm export`` prints it.

        Args:
            study: The study's name in ``btm.toml``.
            name: The table, such as ``"estimates"``, ``"observations"`` or ``"validation"``.
            spec: Read this spec's current fit. Otherwise a table of one fit is the champion's, and
                a table of scores or diagnostics has every current fit.
            cutoff: Read the fit at this cutoff, written as for ``fit``.
            version: The number of a registered version, in place of ``spec`` and ``cutoff``.
            **labels: One label to keep of each further axis, such as ``marital="married"``.

        >>> estimates = workspace.table("births", "estimates")
        >>> estimates.query("area == 'Land A' and year > 2030")["year"].tolist()
        [2033, 2038]
        """
        return read_table(self.grid(study), Query(name, spec, cutoff, version, labels))

    def champion(self, study: str) -> Champion | None:
        """The record of the version that a study serves, or None if none has been promoted.

        It says which version, from what source and why. ``fit`` loads its draws.

        Args:
            study: The study's name in ``btm.toml``.

        >>> champion = workspace.champion("births")
        >>> champion.version, champion.spec, champion.source
        (1, 'spline-d2-k2', 'births.csv')
        """
        return self.study(study).registry().champion

    def report_folder(self, study: str) -> Path:
        """Where a study's report is built."""
        return self.root / "report" / study

    def round_files(self, study: str) -> Path:
        """Where the page puts the files of a round that it saves."""
        return self.root / "page-files" / study

    def lock_file(self, purpose: str) -> Path:
        """The file that processes lock to take turns at ``purpose``."""
        return lock_file(self.root, purpose)

    def report_lock(self, study: str) -> Path:
        """The file that is locked while a study's report is built."""
        return self.lock_file(f"report-{study}")

    def _studies_now(self) -> list[Study]:
        self.reload()
        return list(map(self.study, self.config.studies))

    def _config_text(self) -> str:
        try:
            return self.config_file.read_text(encoding="utf-8-sig")
        except UnicodeDecodeError as error:
            raise InputError(f"{self.config_file} must be saved as UTF-8: {error}") from error

    def _write_config(self, text: str) -> None:
        config = parse_config(text, self.config_file)
        stored_format(self.root)
        write_text(self.config_file, text)
        self.config = config
