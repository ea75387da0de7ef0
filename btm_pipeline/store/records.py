"""The small JSON files in which a workspace notes what it holds."""

from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple, Self

from pydantic import BaseModel, ValidationError

from btm_pipeline.data.options import DEFAULT_OPTIONS, ReadOptions
from btm_pipeline.errors import BtmError
from btm_pipeline.files import write_text
from btm_pipeline.store.spares import read_either, spare_of, write_twice

FULL = "full"


class Partition(NamedTuple):
    """One cell of a study's grid."""

    spec: str
    cutoff: str = FULL

    def __str__(self) -> str:
        return f"{self.spec} at {self.cutoff}"


class Record(BaseModel):
    """A model that lives in a file."""

    @classmethod
    def read(cls, path: Path) -> Self:
        """Load the record."""
        try:
            return cls.model_validate_json(path.read_bytes())
        except ValidationError as error:
            raise BtmError(f"{path} is damaged. Restore it from a backup.") from error

    @classmethod
    def find(cls, path: Path) -> Self | None:
        """Load the record, if it has been written and is whole."""
        with suppress(FileNotFoundError, BtmError):
            return cls.read(path)
        return None

    def write(self, path: Path) -> None:
        """Replace the file in one step."""
        write_text(path, self.model_dump_json(indent=2) + "\n")


class RecordWithSpare(Record):
    """A record that could not be worked out again, and so is written twice."""

    @classmethod
    def read(cls, path: Path) -> Self:
        """Load the record, from its spare if need be."""
        if content := read_either(path):
            with suppress(ValidationError):
                return cls.model_validate_json(content)
        return super().read(path if path.exists() else spare_of(path))

    def write(self, path: Path) -> None:
        """Replace the file and its spare."""
        write_twice(path, self.model_dump_json(indent=2) + "\n")


class SourceRecord(RecordWithSpare):
    """The copy of a study's source that the workspace keeps. Paths start from the workspace."""

    setting: str
    name: str
    sha256: str
    credit: str
    files: dict[str, str]


class Weighting(Record):
    """What decides a fit's aggregates: a kept file of weights, how it is read, and the groups."""

    source: SourceRecord
    read_options: ReadOptions = DEFAULT_OPTIONS
    groups: dict[str, tuple[str, ...]] = {}


class DataRecord(RecordWithSpare):
    """A cleaned dataset, ``data/<key>``, and where it came from.

    ``reading`` is a key for the file and the options it was read with, the same in every release.
    ``due`` is the decimal year in which the first row that was left out as future stops being so.
    """

    key: str
    source: SourceRecord
    simulated: bool
    latest_year: int
    reading: str = ""
    due: float | None = None


class FitRecord(Record):
    """What identifies a posterior, and how well it was sampled."""

    parameters: dict[str, Any]
    diagnostics: dict[str, Any]

    @property
    def converged(self) -> bool:
        """Whether the fit may be relied on."""
        return bool(self.diagnostics["converged"])

    @property
    def weights(self) -> dict[str, float]:
        """A stack's weights, by spec."""
        return self.group("weight")

    def group(self, prefix: str) -> dict[str, Any]:
        """The parameters named ``prefix.NAME``, by name."""
        split = ((name.partition("."), value) for name, value in self.parameters.items())
        return {name: value for (first, _, name), value in split if first == prefix}

    @property
    def budget(self) -> int:
        """The ``attempts`` that the fit was allowed. A stack has none of its own."""
        return self.parameters.get("sampler.attempts", 0)

    @property
    def ran_out(self) -> bool:
        """Whether a larger budget would have let the sampler go on."""
        return not self.converged and self.diagnostics["attempts"] >= self.budget


class Attempt(RecordWithSpare):
    """The last try at a partition: the fit it left, a ``--engine`` it was given, or its error."""

    fit: str | None = None
    engine: str | None = None
    error: str | None = None


class StoredFit(Record):
    """The names of the folders that hold one fit of one dataset, and its summaries."""

    spec: str
    cutoff: str
    data: DataRecord
    horizon: int
    key: str
    estimates_key: str
    predictions_key: str
    summaries_revision: int = 1
    populations: str = ""
    """The key of the weights that its estimates are mixed by, if they are."""
    reweighting: str = ""
    """What sets it apart from an earlier version of the same fit, with other weights or groups."""

    @property
    def areas_key(self) -> str:
        """What decides the estimates of its areas, whatever the horizon."""
        revision = f"_r{self.summaries_revision}" if self.summaries_revision > 1 else ""
        return self.key + revision + (self.populations and f"_{self.populations[:8]}")

    @property
    def version_key(self) -> str:
        """What it is registered under. Corrected summaries, weights or groups make a new one."""
        return self.areas_key + (self.reweighting and f"_w{self.reweighting}")

    @property
    def partition(self) -> Partition:
        """The cell of the grid that this fills."""
        return Partition(self.spec, self.cutoff)


class Version(StoredFit):
    """A converged fit of all the data, registered under a number with its weights and groups."""

    version: int
    date: datetime
    weighting: Weighting | None = None


class Promotion(Record):
    """A version's becoming champion. One by hand stands while the data is ``holds_for``."""

    key: str
    reason: str
    date: datetime
    validated: bool
    by_hand: bool = False
    holds_for: tuple[str, ...] = ()


class Verdict(Record):
    """What the promotion rule made of one candidate."""

    spec: str
    key: str
    status: str
    reason: str
    cutoffs: tuple[str, ...] = ()
    interval_score: float | None = None
    coverage: float | None = None
    held_out: int = 0


class Champion(Version):
    """The version that a study serves, and why."""

    reason: str
    previous: int | None

    @property
    def source(self) -> str:
        """The name of the edition or file that it was fitted to."""
        return self.data.source.name

    @property
    def sha256(self) -> str:
        """That source's checksum."""
        return self.data.source.sha256

    @property
    def credit(self) -> str:
        """That source's producer and licence."""
        return self.data.source.credit
