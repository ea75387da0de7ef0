"""Where one study keeps its files."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path

import pandas as pd

from btm_pipeline import keys
from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.analysis.stacking import load_sampled
from btm_pipeline.config import StudyConfig
from btm_pipeline.contract import STACK
from btm_pipeline.data.cleaning import Dataset
from btm_pipeline.errors import InputError
from btm_pipeline.keys import digest, table_key
from btm_pipeline.matching import LABEL_OFFSET, PERIOD
from btm_pipeline.models.specs import parse_spec
from btm_pipeline.store.manifests import Damage, Damaged, damage_in, is_whole, whole
from btm_pipeline.store.records import DataRecord, FitRecord, Partition, SourceRecord, StoredFit
from btm_pipeline.store.registry import Registry


@dataclass(frozen=True)
class Study:
    """A study's settings and folder. It remembers the data it first saw, so keep it briefly."""

    root: Path
    name: str
    config: StudyConfig
    data_dirs: tuple[Path, ...] = ()

    @property
    def folder(self) -> Path:
        """``studies/NAME``."""
        return self.root / "studies" / self.name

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
        """The dataset that was cleaned last."""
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
        """The tables of ``data``, as cleaning gave them. Every spec is scored on these."""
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
        data = result.data
        try:
            # Earlier releases kept no single years, but their file may have been read again since.
            if self.has_data and self.data.source.sha256 == data.source.sha256:
                data = self.data if self.scored_key(self.data) == self.scored_key(data) else data
            return _last_year(self.data_folder(data.key), self.is_uncut(result.spec))
        except Damaged:
            return result.data.latest_year

    def is_uncut(self, spec: str | None = None) -> bool:
        """Whether a spec, or any member of a stack, learns from the uncut rows."""
        specs = [spec or self.config.spec]
        mixed = self.config.members if specs == [STACK] else specs
        return any(parse_spec(each, self.config.indicator).uncut for each in mixed)

    def content_key(self, data: DataRecord) -> str:
        """A key for what the study's specs learn from, whichever file and rows it came from."""
        uncut = any(map(self.is_uncut, [self.config.spec, *self.config.specs]))
        return _content_key(self.data_folder(data.key), uncut)

    def scored_key(self, data: DataRecord) -> str:
        """The same for the observations that every spec is scored on."""
        return _content_key(self.data_folder(data.key), False)

    def data_keys(self, data: DataRecord) -> tuple[str, ...]:
        """Two datasets that share any of these are the same data, to a person who judges it."""
        return tuple(filter(None, [self.content_key(data), data.reading]))

    def kept(self, role: str) -> SourceRecord | None:
        """The copy that was last taken of the ``source`` or the ``weights``."""
        return SourceRecord.find(self.kept_file(role))

    def kept_file(self, role: str) -> Path:
        """The record of that copy."""
        return self.folder / f"{role}.json"

    def downloads_file(self, role: str) -> Path:
        """The record of the editions that were fetched, where that role is given an address."""
        return self.folder / "downloads" / f"{role}.json"

    def registry(self) -> Registry:
        """The versions and champions, as they are now."""
        # One is written before the first dataset is.
        return Registry.find(self.registry_file) or Registry(lost=self.data_file.exists())

    def raw_folder(self, key: str) -> Path:
        """The source as a table of text."""
        return self.folder / "raw" / key

    def data_folder(self, key: str) -> Path:
        """Observations, exclusions and areas."""
        return self.folder / "data" / key

    def attempt_file(self, partition: Partition) -> Path:
        """The record of the last try at a partition."""
        return self.folder / "partitions" / partition.cutoff / f"{partition.spec}.json"

    def fit_folder(self, result: StoredFit) -> Path:
        """Everything that derives from one fit."""
        return self.folder / "fits" / result.key

    def posterior_folder(self, result: StoredFit) -> Path:
        """The draws and the training data."""
        return self.fit_folder(result) / "posterior"

    def estimates_folder(self, result: StoredFit) -> Path:
        """Estimates, transition functions and the other summaries of the posterior."""
        return self.fit_folder(result) / f"estimates-{result.estimates_key}"

    def predictions_folder(self, result: StoredFit) -> Path:
        """Predictions of the held-out data, and their scores."""
        return self.fit_folder(result) / f"predictions-{result.predictions_key}"

    def figures_folder(self, result: StoredFit) -> Path:
        """The main figures, which show the estimates over all the observations."""
        key = digest(result.estimates_key, result.data.key, keys.OUTPUTS_REVISION)
        return self.fit_folder(result) / f"figures-{key}"

    def populations_file(self, result: StoredFit) -> Path:
        """The weights that a fit's estimates were mixed by, if they were."""
        return self.estimates_folder(result) / "populations.parquet"

    def load_fit(self, result: StoredFit) -> Fitted:
        """A fit, with what it remembers of its data and any weights that mix its estimates."""
        fit = load_sampled(whole(self.posterior_folder(result)))
        fit.remember(Dataset.load(whole(self.data_folder(result.data.key))))
        if result.populations:
            fit.populations = self.summary(result, self.populations_file(result).stem)
        return fit

    def summary(self, result: StoredFit, name: str = "estimates") -> pd.DataFrame:
        """One of the tables in a result's ``estimates_folder``."""
        return pd.read_parquet(whole(self.estimates_folder(result)) / f"{name}.parquet")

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


@cache
def _content_key(folder: Path, uncut: bool) -> str:
    observations = Dataset.load(whole(folder)).seen_by(uncut).observations
    return table_key(observations.drop(columns=["row", "rows"]))


@cache
def _last_year(folder: Path, uncut: bool) -> int:
    dataset = Dataset.load(whole(folder))
    label = int(dataset.seen_by(uncut).observations["year"].max())
    if dataset.yearly is None or dataset.yearly.empty:
        return label
    years, first = dataset.yearly["year"], label - LABEL_OFFSET
    within = years[years.between(first, first + PERIOD - 1)]
    return int(within.max()) if len(within) else label
