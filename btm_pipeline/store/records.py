"""The small JSON files in which a workspace notes what it holds.

A ``SourceRecord`` describes a file as it came, a ``DataRecord`` that file once cleaned, and a
``StoredFit`` one spec fitted to it. A converged fit of all the data is registered as a ``Version``,
and the version that the study serves is its ``Champion``.
"""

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
"""The cutoff of a fit to all the data, with nothing held out."""


class Partition(NamedTuple):
    """One cell of a study's grid: a spec, fitted to the data up to a cutoff."""

    spec: str
    cutoff: str = FULL

    def __str__(self) -> str:
        return f"{self.spec} at {self.cutoff}"


class Record(BaseModel):
    """A pydantic model that is stored as a JSON file."""

    @classmethod
    def read(cls, path: Path) -> Self:
        """Load the record from a file, which must exist and be whole."""
        try:
            return cls.model_validate_json(path.read_bytes())
        except ValidationError as error:
            raise BtmError(f"{path} is damaged. Restore it from a backup.") from error

    @classmethod
    def find(cls, path: Path) -> Self | None:
        """Load the record, or give None if its file is missing or damaged."""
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
    """The copy that the workspace keeps of a study's source or weights.

    ``setting`` is what ``btm.toml`` wrote: an edition, a path or an address. ``files`` gives the
    ``data`` file, and any others of an edition, by paths that start from the workspace.
    """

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


class RoundRecord(Record):
    """What the dataset of a *round*, a study with a base, was made from besides its source."""

    base: str
    champion: "Version"
    """The base's champion at the time."""
    statistics: SourceRecord | None
    weighting: Weighting | None
    """The round's own weights, or else the champion's, with the groups of both."""
    settings: dict[str, Any]
    """The keys of ``btm.toml`` by which the files were read."""
    content: str
    """A key for all that decides the round's results, but for the sampler and the horizon."""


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
    round: RoundRecord | None = None


class FitRecord(Record):
    """``record.json``: the settings and hashes behind a posterior, and its diagnostics."""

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
        """Whether the fit used all its attempts without converging, so that more might help."""
        return not self.converged and self.diagnostics["attempts"] >= self.budget


class Attempt(RecordWithSpare):
    """The last try at a partition: the fit it left, a ``--engine`` it was given, or its error."""

    fit: str | None = None
    engine: str | None = None
    error: str | None = None


class StoredFit(Record):
    """One fit of one dataset, as the keys that name its folders. It holds no draws.

    ``key`` names the posterior, and ``estimates_key`` and ``predictions_key`` the summaries made
    from it. ``Study`` turns these into paths. The folders need not exist yet.
    """

    spec: str
    cutoff: str
    data: DataRecord
    horizon: int
    key: str
    estimates_key: str
    predictions_key: str
    summaries_revision: int = 1
    populations: str = ""
    """A key for the numbers of women that mix subgroups into all women. Empty if none do."""
    reweighting: str = ""
    """A key for its weights and groups, if an earlier version has the same fit with others."""

    @property
    def areas_key(self) -> str:
        """A key for all that decides the single areas' estimates, whatever the horizon."""
        revision = f"_r{self.summaries_revision}" if self.summaries_revision > 1 else ""
        weights = f"_{self.populations[:8]}" if self.populations else ""
        return self.key + revision + weights

    @property
    def version_key(self) -> str:
        """The key that the fit is registered under. New summaries, weights or groups change it."""
        return f"{self.areas_key}_w{self.reweighting}" if self.reweighting else self.areas_key

    @property
    def model_spec(self) -> str:
        """The spec of the model behind the results: for a round, its base's champion's."""
        return self.data.round.champion.spec if self.data.round else self.spec

    @property
    def partition(self) -> Partition:
        """The cell of the grid that this fills."""
        return Partition(self.spec, self.cutoff)


class Version(StoredFit):
    """A converged fit of all the data, registered under a number with its weights and groups."""

    version: int
    date: datetime
    weighting: Weighting | None = None


for _recursive in (RoundRecord, DataRecord, StoredFit, Version):
    _recursive.model_rebuild()


class Promotion(Record):
    """The event of a version becoming champion.

    ``key`` is its ``version_key``, and ``validated`` says whether it had held-out scores. A
    promotion ``by_hand`` stands while the study's ``data_keys`` include one of ``holds_for``.
    """

    key: str
    reason: str
    date: datetime
    validated: bool
    by_hand: bool = False
    holds_for: tuple[str, ...] = ()


class Verdict(Record):
    """What the promotion rule made of one candidate, and why.

    ``status`` is ``champion``, ``challenger``, ``trial`` or ``not converged``. ``interval_score``
    is the mean over ``cutoffs``, and lower is better. ``coverage`` is the share of the ``held_out``
    observations that fell within their intervals.
    """

    spec: str
    key: str
    status: str
    reason: str
    cutoffs: tuple[str, ...] = ()
    interval_score: float | None = None
    coverage: float | None = None
    held_out: int = 0


class Champion(Version):
    """The version that a study serves.

    ``date`` and ``reason`` are those of its promotion, and ``previous`` is the number of the
    champion before it.
    """

    reason: str
    previous: int | None

    @property
    def source(self) -> str:
        """The name of the edition or file that the champion was fitted to."""
        return self.data.source.name

    @property
    def sha256(self) -> str:
        """The checksum of the file that the champion was fitted to."""
        return self.data.source.sha256

    @property
    def credit(self) -> str:
        """The producer and licence of the champion's source."""
        return self.data.source.credit
