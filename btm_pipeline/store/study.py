"""Where one study keeps its files, and how they are read. Below ``studies/NAME`` lie:

source.json, weights.json       the latest copies, which are in the workspace's sources/
downloads/ROLE.json             the editions fetched from an address
raw/KEY/                        the source as a table of text
data/KEY/, data.json            cleaned datasets, and which is the latest
partitions/CUTOFF/SPEC.json     the last try at each cell of the grid
fits/KEY/posterior/             a fit's draws
fits/KEY/estimates-KEY/         its summaries; likewise predictions-, figures- and aggregates-
review/KEY/                     a fit's review, and its comparison with published figures
registry.json                   versions and champions

A *role* is one of the files that a study reads: ``"source"``, ``"weights"`` or, for a *round* (a
study with a base), ``"service_statistics"``.
"""

import shutil
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from btm_pipeline import keys
from btm_pipeline.analysis.before_after import is_fitted
from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.analysis.stacking import load_sampled
from btm_pipeline.config import StudyConfig
from btm_pipeline.contract import STACK, UPDATE
from btm_pipeline.data.cleaning import Dataset
from btm_pipeline.data.source.locating import EDITIONS, Source
from btm_pipeline.errors import BtmError, InputError
from btm_pipeline.keys import checksum, digest, table_key
from btm_pipeline.matching import LABEL_OFFSET, PERIOD
from btm_pipeline.models.settings import in_force, objection_to
from btm_pipeline.models.specs import parse_spec
from btm_pipeline.store.adoption import Adopted
from btm_pipeline.store.manifests import Damage, Damaged, build_once, damage_in, is_whole, whole
from btm_pipeline.store.memo import remembered
from btm_pipeline.store.recent import held, recent
from btm_pipeline.store.records import (
    FULL,
    DataRecord,
    FitRecord,
    Partition,
    SourceRecord,
    StoredFit,
    Version,
)
from btm_pipeline.store.registry import Registry

#: In a round's dataset, the file of its base's weights with its own in place.
ROUND_WEIGHTS = "weights.parquet"
#: The slow summaries. A fit of many areas at a cutoff is there to be scored, and stores none.
BY_AREA = "estimates", "transitions", "deviations"


@dataclass(frozen=True)
class Study:
    """A study's settings and the paths of its files.

    It caches the first dataset that it reads, so take a new one from the workspace after a run.
    """

    root: Path
    name: str
    config: StudyConfig
    data_dirs: tuple[Path, ...] = ()
    unsaved_in: Path | None = None
    """The folder of a round that is being tried out, and is not in ``btm.toml``."""
    peers: dict[str, StudyConfig] = field(default_factory=dict, compare=False)
    """The other studies that its review compares it with."""

    @property
    def folder(self) -> Path:
        """The study's own folder, ``studies/NAME``."""
        return self.unsaved_in or self.root / "studies" / self.name

    @property
    def base(self) -> "Study":
        """The study that a round rests on."""
        assert self.config.base
        return self.named(self.config.base)

    def named(self, base: str) -> "Study":
        """A round's base, or one that it used to have, whose stored results can be read."""
        return replace(self, name=base, config=self.config.of_base, unsaved_in=None)

    @property
    def roles(self) -> list[str]:
        """The files that the study's dataset is made from."""
        more = ("service_statistics", "weights") if self.config.base else ()
        return ["source", *filter(self.setting, more)]

    @property
    def data_file(self) -> Path:
        """The record of the dataset that was cleaned last."""
        return self.folder / "data.json"

    @property
    def registry_file(self) -> Path:
        """The record of versions and champions."""
        return self.folder / "registry.json"

    @property
    def adopted_file(self) -> Path:
        """The record of the results that came from a workspace of format 1."""
        return self.folder / "adopted.json"

    @cached_property
    def data(self) -> DataRecord:
        """The record of the dataset that was cleaned last. Raises if there is no whole one."""
        record = DataRecord.find(self.data_file)
        if record is None or not self.data_folder(record.key).exists():
            raise InputError(
                f"The data of {self.name} has not been read. Run `btm run {self.name}`."
            )
        whole(self.data_folder(record.key))
        return record

    @property
    def has_data(self) -> bool:
        """Whether the source has been read, and the dataset is whole."""
        record = DataRecord.find(self.data_file)
        return record is not None and is_whole(self.data_folder(record.key))

    @cached_property
    def dataset(self) -> Dataset:
        """The latest dataset, as cleaning gave it. Every spec is scored on its observations."""
        return Dataset.load(self.data_folder(self.data.key))

    def with_data(self, data: DataRecord) -> "Study":
        """The study as if an earlier dataset were the one cleaned last."""
        earlier = replace(self)
        vars(earlier)["data"] = data
        return earlier

    def dataset_of(self, data: DataRecord, spec: str | None = None) -> Dataset:
        """This or an earlier dataset as a spec sees it: by default, the study's ``spec``."""
        return Dataset.load(whole(self.data_folder(data.key))).seen_by(self.is_uncut(spec))

    def last_year(self, result: StoredFit) -> int:
        """The last year of the data that a result's spec reads, within any five-year period."""
        try:
            return _last_year(self._as_read_now(result.data), self.is_uncut(result.spec))
        except Damaged:
            return result.data.latest_year

    def _as_read_now(self, data: DataRecord) -> Path:
        """The folder of a dataset or, if its file has since given the same rows, of the latest.

        Earlier releases kept no single years, and no statement.
        """
        same_file = self.has_data and self.data.source.sha256 == data.source.sha256
        is_same = same_file and self.scored_key(self.data) == self.scored_key(data)
        return self.data_folder((self.data if is_same else data).key)

    def is_uncut(self, spec: str | None = None) -> bool:
        """Whether a spec, or any member of a stack, also takes gaps and incomplete periods."""
        specs = [each for each in [spec or self.config.spec] if each != UPDATE]
        mixed = self.config.members if specs == [STACK] else specs
        return any(parse_spec(each, self.config.indicator).uncut for each in mixed)

    def content_key(self, data: DataRecord) -> str:
        """A key for what the study's specs learn from, whichever file and rows it came from."""
        if data.round:
            return data.round.content
        uncut = any(map(self.is_uncut, [self.config.spec, *self.config.specs]))
        return self._rows_key(data, uncut)

    def scored_key(self, data: DataRecord) -> str:
        """A key for the observations that every spec is scored on, whichever file held them."""
        return self._rows_key(data, False)

    def _rows_key(self, data: DataRecord, uncut: bool) -> str:
        folder = self.data_folder(data.key)
        return remembered(self.root, (data.key, uncut), lambda: [_content_key(folder, uncut)])[0]

    def data_keys(self, data: DataRecord) -> tuple[str, ...]:
        """The keys by which a choice made by hand recognises a dataset: its content and its file.

        Two datasets count as the same data if they share either, so neither a file saved again nor
        a new release of the reader lifts the choice.
        """
        return tuple(filter(None, [self.content_key(data), "" if data.round else data.reading]))

    def setting(self, role: str) -> str:
        """What ``btm.toml`` gives as the file of a role. Empty if nothing."""
        return getattr(self.config, role) or ""

    def kept(self, role: str) -> SourceRecord | None:
        """The copy that was last taken of the ``source`` or the ``weights``."""
        return SourceRecord.find(self.kept_file(role))

    def kept_as_set(self, role: str) -> SourceRecord | None:
        """The ``kept`` copy, unless ``btm.toml`` has since named another file or edition."""
        kept = self.kept(role)
        return kept if kept and kept.setting == self.setting(role) else None

    def kept_file(self, role: str) -> Path:
        """The file that records the latest copy of the ``source`` or the ``weights``."""
        return self.folder / f"{role}.json"

    def downloads_file(self, role: str) -> Path:
        """The record of the editions that were fetched, where that role is given an address."""
        return self.folder / "downloads" / f"{role}.json"

    def registry(self) -> Registry:
        """The versions and champions, as they are now."""
        # A registry is written before the first dataset, so data without one means a loss.
        return Registry.find(self.registry_file) or Registry(lost=self.data_file.exists())

    def adopted(self) -> Adopted:
        """The results that came from a workspace of an earlier format."""
        return Adopted.find(self.adopted_file) or Adopted()

    def raw_folder(self, key: str) -> Path:
        """The folder of a source that has been read as a table of text."""
        return self.folder / "raw" / key

    def data_folder(self, key: str) -> Path:
        """The folder of a cleaned dataset: its observations, exclusions and areas."""
        return self.folder / "data" / key

    def attempt_file(self, partition: Partition) -> Path:
        """The record of the last try at a partition."""
        return self.folder / "partitions" / partition.cutoff / f"{partition.spec}.json"

    def fit_folder(self, result: StoredFit) -> Path:
        """The folder of a fit and of everything that derives from it."""
        return self.folder / "fits" / result.key

    def posterior_folder(self, result: StoredFit) -> Path:
        """The folder of a fit's draws and training data."""
        return self.fit_folder(result) / "posterior"

    def estimates_folder(self, result: StoredFit) -> Path:
        """The folder of a fit's estimates, transition functions and other summaries."""
        return self.fit_folder(result) / f"estimates-{result.estimates_key}"

    def predictions_folder(self, result: StoredFit) -> Path:
        """The folder of a fit's predictions of the held-out data, and their scores."""
        return self.fit_folder(result) / f"predictions-{result.predictions_key}"

    def figures_folder(self, result: StoredFit) -> Path:
        """The folder of a fit's main figures, which draw its estimates over the observations."""
        key = digest(result.estimates_key, result.data.key, keys.OUTPUTS_REVISION)
        return self.fit_folder(result) / f"figures-{key}"

    def populations_file(self, result: StoredFit) -> Path:
        """The file of the numbers of women that mixed a fit's subgroups, if any did."""
        return self.estimates_folder(result) / "populations.parquet"

    def load_fit(self, result: StoredFit) -> Fitted:
        """Load a fit, with its dataset's single years and any numbers of women that mix it."""
        if made := result.data.round:
            from btm_pipeline.analysis.update import load_update  # It imports DuckDB.

            folder, base = (
                whole(self.posterior_folder(result)),
                self.load_base(made.champion, made.base),
            )
            return recent(folder, lambda: load_update(folder, base))
        fit = load_sampled(whole(self.posterior_folder(result)))
        fit.remember(dataset := Dataset.load(whole(self._as_read_now(result.data))))
        fit.settings = in_force(self.config.indicator, self.config.model, dataset)
        if result.populations:
            fit.populations = self.summary(result, self.populations_file(result).stem)
        return fit

    def settings_of(self, result: StoredFit) -> dict[str, Any]:
        """The keys of ``model`` that are in force for a fit's data. A round's are its base's."""
        study, dataset = self.origin_of(result)
        return in_force(study.config.indicator, study.config.model, dataset)

    def objection_to(self, result: StoredFit) -> str:
        """Why a fit's data do not suit the study's ``model``, or a round's base's. Mostly empty."""
        study, dataset = self.origin_of(result)
        objection = objection_to(study.config.indicator, study.config.model, dataset)
        return objection.problem if objection else ""

    def origin_of(self, result: StoredFit) -> tuple["Study", Dataset]:
        """The study that sampled a fit, and the dataset: for a round, those of its base."""
        made = result.data.round
        study, data = (self.named(made.base), made.champion.data) if made else (self, result.data)
        return study, study.dataset_of(data)

    def load_to_ask(self, result: StoredFit) -> Fitted:
        """Load a fit that will not be changed, unless this process holds it as a round's base."""
        return held((self.posterior_folder(result), result.version_key)) or self.load_fit(result)

    def load_base(self, champion: Version, name: str | None = None) -> Fitted:
        """Load the fit that a round rests on, from its base or from the study with this name."""
        base = self.named(name) if name else self.base
        folder = whole(base.posterior_folder(champion))
        fit = recent((folder, champion.version_key), lambda: base.load_fit(champion))
        fit.read_ahead()
        return fit

    def observations_of(self, result: StoredFit) -> pd.DataFrame:
        """The observations behind a fit. A round's include its base's, and each has a ``fate``."""
        if result.data.round:
            training = self.summary(result, "training")
            return training[is_fitted(training)]
        return self.dataset_of(result.data, result.spec).observations

    def summary(self, result: StoredFit, name: str = "estimates") -> pd.DataFrame:
        """One of the tables in a result's ``estimates_folder``, or one that it was spared."""
        folder = whole(self.estimates_folder(result))
        if name in BY_AREA and not self.stores_estimates(result):
            fit = self.load_fit(result)
            return fit.estimates(result.horizon) if name == "estimates" else getattr(fit, name)()
        return pd.read_parquet(folder / f"{name}.parquet")

    def stores_estimates(self, result: StoredFit) -> bool:
        """Whether a result's tables ``BY_AREA`` are stored, and not worked out on request."""
        file = self.estimates_folder(result) / "estimates.parquet"
        return result.cutoff == FULL or file.exists()

    def scores(self, result: StoredFit, name: str) -> pd.DataFrame:
        """One of the tables in a result's ``predictions_folder``."""
        return pd.read_parquet(whole(self.predictions_folder(result)) / f"{name}.parquet")

    def fit_record(self, result: StoredFit) -> FitRecord:
        """A fit's parameters and diagnostics."""
        file = self.posterior_folder(result) / "record.json"
        return FitRecord.find(file) or FitRecord.read(whole(file.parent) / file.name)

    def folders_of(self, result: StoredFit) -> list[Path]:
        """The folders that make a result complete: its posterior, estimates and predictions."""
        folders = self.posterior_folder, self.estimates_folder, self.predictions_folder
        return [folder(result) for folder in folders]

    def is_complete(self, result: StoredFit) -> bool:
        """Whether the fit and all its summaries are on disk, and whole."""
        return all(map(is_whole, self.folders_of(result)))

    def damage_to(self, result: StoredFit) -> list[Damage]:
        """The lost and cut files of a result."""
        return [damage for folder in self.folders_of(result) for damage in damage_in(folder)]


def as_source(study: Study, record: SourceRecord) -> Source:
    """The workspace's copy of a source, ready to be read. A copy that has changed is refused."""
    files = {role: study.root / file for role, file in record.files.items()}
    if not (files["data"].is_file() and checksum(files["data"]) == record.sha256):
        raise Damaged(
            f"{files['data']}, the workspace's copy of {record.name}, is missing or altered. "
            "Restore it from a backup."
        )
    return Source(record.name, files, record.sha256, record.credit, EDITIONS.get(record.setting))


def as_record(study: Study, setting: str, source: Source) -> SourceRecord:
    """The record of a source whose files lie in the workspace: the inverse of ``as_source``."""
    files = {role: file.relative_to(study.root).as_posix() for role, file in source.files.items()}
    return SourceRecord(
        setting=setting, name=source.name, sha256=source.sha256, credit=source.credit, files=files
    )


def kept_copy(study: Study, source: Source, prefix: str = "") -> Source:
    """Copy a source's one file into ``sources/``, under ``prefix`` and a key of its content."""

    def copy(folder: Path) -> None:
        if checksum(shutil.copyfile(source.files["data"], folder / source.name)) != source.sha256:
            raise BtmError(f"{source.name} changed while it was being read. Run again.")

    home = study.unsaved_in or study.root
    folder = home / "sources" / f"{prefix}{digest(source.sha256, source.name)}"
    return replace(source, files={"data": build_once(folder, copy) / source.name})


def _content_key(folder: Path, uncut: bool) -> str:
    observations = Dataset.load(whole(folder)).seen_by(uncut).observations
    return table_key(observations.drop(columns=["row", "rows"]))


@cache
def _last_year(folder: Path, uncut: bool) -> int:
    """The last single year observed within the last period of a stored dataset."""
    dataset = Dataset.load(whole(folder))
    label = int(dataset.seen_by(uncut).observations["year"].max())
    if dataset.yearly is None or dataset.yearly.empty:
        return label
    years, first = dataset.yearly["year"], label - LABEL_OFFSET
    within = years[years.between(first, first + PERIOD - 1)]
    return int(within.max()) if len(within) else label
