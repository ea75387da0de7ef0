"""A study's grid of specs and cutoffs: which result belongs in each cell, and whether it is there.

The name of a result is worked out from the present data, settings and code, so a fit of anything
else is never found under it.
"""

from functools import cached_property
from typing import Literal, NamedTuple

from btm_pipeline.analysis.task import FitTask
from btm_pipeline.config import StudyConfig
from btm_pipeline.config.cutoffs import resolve_cutoff
from btm_pipeline.errors import InputError
from btm_pipeline.models.specs import STACK, parse_spec
from btm_pipeline.models.split import Cutoff
from btm_pipeline.workspace.files import code_version, digest
from btm_pipeline.workspace.ingest import why_stale
from btm_pipeline.workspace.records import FULL, Attempt, Partition, Result
from btm_pipeline.workspace.study import Study

State = Literal["fitted", "not converged", "stale", "failed", "not fitted"]

#: Working out a fit's key takes a pass over the data, and each step of a run asks for them all.
_fit_keys: dict[tuple[str, str, Partition, str | None], str] = {}


class Cell(NamedTuple):
    """A partition's state. ``result`` is set only if it is complete and current."""

    partition: Partition
    state: State
    result: Result | None = None
    note: str = ""


def summary_code() -> str:
    """A key for the code that turns a posterior into tables."""
    return code_version("analysis", "models", "sql/score")


def why_invalid(spec: str, config: StudyConfig) -> str | None:
    """Why a study cannot fit a spec, if it cannot."""
    try:
        parse_spec(spec, config.indicator)
    except InputError as error:
        return str(error)
    if spec == STACK and len(config.members) < 2:
        return f"{STACK} needs at least two other specs in the study's `specs`."
    return None


class Grid:
    """The partitions of a study that has data."""

    def __init__(self, study: Study) -> None:
        self.study = study

    @cached_property
    def staleness(self) -> str | None:
        """Why the data, and so every fit, is out of date, if it is."""
        return why_stale(self.study)

    def resolve(self, cutoff: str | int) -> str:
        """The partition label of a cutoff, which may be relative."""
        return str(resolve_cutoff(cutoff, self.study.data.latest_year))

    def why_unusable(self, cutoff: str) -> str | None:
        """Why the data cannot be split at a cutoff, if it cannot."""
        config = self.study.config
        spec = config.members[0] if config.spec == STACK else config.spec
        try:
            self.result(Partition(spec, cutoff))
        except InputError as error:
            return str(error)
        return None

    @cached_property
    def cutoffs(self) -> list[str]:
        """The configured cutoffs that split the data: rolling ones first, the latest last."""
        labels = {self.resolve(cutoff) for cutoff in self.study.config.cutoffs}
        usable = [label for label in labels if not self.why_unusable(label)]
        return sorted(usable, key=lambda label: (not Cutoff.parse(label).rolling, label))

    def can_fit(self, spec: str) -> bool:
        """Whether the study, as it is now set up, can fit a spec to all its data."""
        return not why_invalid(spec, self.study.config) and (spec != STACK or bool(self.cutoffs))

    def task(self, partition: Partition, engine: str | None = None) -> FitTask:
        """The sampling that a partition calls for."""
        config = self.study.config
        sampler = config.sampler.model_copy(update={"engine": engine} if engine else {})
        return FitTask(
            self.study.dataset.observations,
            config.indicator,
            partition.spec,
            cutoff=Cutoff.parse(partition.cutoff),
            model=config.model,
            sampler=sampler,
            read=config.read,
        )

    def attempt(self, partition: Partition) -> Attempt:
        """The last try at a partition."""
        return Attempt.find(self.study.attempt_file(partition)) or Attempt()

    def result(self, partition: Partition, engine: str | None = None) -> Result:
        """The names that the partition's result has, or will have, with this engine."""
        data, horizon = self.study.data, self.study.config.horizon
        if partition.spec == STACK:
            key = self._stack_key(partition.cutoff)
        else:
            inputs = data.key, self.study.config.model_dump_json(), partition, engine
            if inputs not in _fit_keys:
                _fit_keys[inputs] = self.task(partition, engine).key
            key = _fit_keys[inputs]
        return Result(
            spec=partition.spec,
            cutoff=partition.cutoff,
            data=data,
            horizon=horizon,
            key=f"{partition.spec}_{partition.cutoff}_{digest(key, data.simulated)}",
            estimates_key=digest(horizon, summary_code()),
            predictions_key=digest(data.key, summary_code()),
        )

    def latest(self, partition: Partition) -> Result:
        """The partition's result with the engine that last fitted it."""
        return self.result(partition, self.attempt(partition).engine)

    def members(self, cutoff: str) -> dict[str, Result]:
        """The results that ``stack`` mixes at a cutoff."""
        return {spec: self.latest(Partition(spec, cutoff)) for spec in self.study.config.members}

    def weight_cutoffs(self, cutoff: str) -> list[str]:
        """The cutoffs whose held-out data teach ``stack`` its weights at ``cutoff``."""
        if cutoff != FULL:
            return [cutoff]
        return [
            label
            for label in self.cutoffs
            if all(self.study.is_complete(result) for result in self.members(label).values())
        ]

    def cell(self, partition: Partition) -> Cell:
        """The state of one partition."""
        attempt = self.attempt(partition)
        try:
            result = self.result(partition, attempt.engine)
        except InputError as error:
            return Cell(partition, "stale" if attempt.fit else "not fitted", note=str(error))
        if self.study.is_complete(result) and not self.staleness:
            converged = self.study.fit_record(result).converged
            return Cell(partition, "fitted" if converged else "not converged", result)
        if attempt.error:
            return Cell(partition, "failed", note=attempt.error)
        if attempt.fit:
            note = self.staleness or (
                "its summaries are not up to date"
                if attempt.fit == result.key
                else "its data, settings or model have changed"
            )
            return Cell(partition, "stale", note=note)
        return Cell(partition, "not fitted")

    def is_current(self, result: Result) -> bool:
        """Whether a fit, such as a registered one, is of the present data and settings."""
        current = self.cell(result.partition).result
        return current is not None and current.key == result.key

    def configured(self) -> list[Partition]:
        """The whole grid of ``btm.toml``."""
        config = self.study.config
        specs = dict.fromkeys([config.spec, *config.specs])
        candidates = {config.spec, *(specs if config.candidates is None else config.candidates)}
        return [
            Partition(spec, cutoff)
            for spec in specs
            for cutoff in [*self.cutoffs, FULL]
            if cutoff != FULL or spec in candidates
        ]

    def cells(self) -> list[Cell]:
        """The state of the configured grid, and of any other partition that was tried."""
        files = sorted((self.study.folder / "partitions").glob("*/[!.]*.json"))
        tried = [Partition(file.stem, file.parent.name) for file in files]
        return [self.cell(partition) for partition in dict.fromkeys(self.configured() + tried)]

    def results(self) -> list[Result]:
        """Every complete and current result."""
        return [cell.result for cell in self.cells() if cell.result]

    def _stack_key(self, cutoff: str) -> str:
        if reason := why_invalid(STACK, self.study.config):
            raise InputError(reason)
        teachers = [
            (result.key, result.predictions_key)
            for label in self.weight_cutoffs(cutoff)
            for result in self.members(label).values()
        ]
        return digest([result.key for result in self.members(cutoff).values()], teachers)
