"""A study's grid of specs and cutoffs: which result belongs in each cell, and whether it is there.

The name of a result is worked out from the present data, settings and code, so a fit of anything
else is never found under it.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Literal, NamedTuple

from btm_pipeline import keys
from btm_pipeline.analysis.task import FitTask
from btm_pipeline.config import StudyConfig
from btm_pipeline.config.cutoffs import resolve_cutoff
from btm_pipeline.contract import STACK, UPDATE, get_indicator
from btm_pipeline.errors import InputError
from btm_pipeline.keys import digest
from btm_pipeline.language import Text, advice
from btm_pipeline.models.catalogue import code_version
from btm_pipeline.models.specs import parse_spec
from btm_pipeline.models.split import Cutoff
from btm_pipeline.sampling.settings import SamplerSettings
from btm_pipeline.store.adoption import Adopted
from btm_pipeline.store.memo import remembered
from btm_pipeline.store.records import FULL, Attempt, DataRecord, FitRecord, Partition, StoredFit
from btm_pipeline.store.spares import with_spares
from btm_pipeline.store.study import Study
from btm_pipeline.studies.ingest import why_stale
from btm_pipeline.studies.outdated import what_changed, why_outdated
from btm_pipeline.studies.weights import populations_key, present_weighting_key, reweighting

State = Literal["fitted", "not converged", "stale", "damaged", "failed", "not fitted"]


class Cell(NamedTuple):
    """A partition's state. ``result`` is set only if it is complete and current."""

    partition: Partition
    state: State
    result: StoredFit | None = None
    note: str = ""


def estimates_key(study: Study) -> str:
    """A key for what a fit's estimates depend on besides its draws: horizon, code and weights."""
    mixed_by = filter(None, [populations_key(study)])
    return digest(study.config.horizon, keys.SUMMARIES_REVISION, *mixed_by)


def predictions_key(study: Study, data: DataRecord) -> str:
    """A key for what a fit's held-out predictions and scores depend on, besides its draws."""
    config = study.config
    scored = [config.scored] if config.scored != "paper" else []
    revision = get_indicator(config.indicator).predictions_revision
    more = [*scored, *([revision] if revision > 1 else [])]
    return digest(study.scored_key(data), config.read.default_se, keys.summaries_version(), *more)


def why_invalid(spec: str, config: StudyConfig) -> str | None:
    """Why a study cannot fit a spec, if it cannot."""
    if config.base:
        return None if spec == UPDATE else f"It takes its model from its base, {config.base}."
    try:
        parse_spec(spec, config.indicator)
    except InputError as error:
        return str(error)
    if spec == STACK and len(config.members) < 2:
        return f"{STACK} needs at least two other specs in the study's `specs`."
    return None


def listed_partitions(config: StudyConfig, cutoffs: Sequence[str]) -> list[Partition]:
    """Every spec of a study at these cutoffs, and its candidates at ``full``."""
    specs = dict.fromkeys([config.spec, *config.specs])
    return [
        Partition(spec, cutoff)
        for spec in specs
        for cutoff in [*cutoffs, FULL]
        if cutoff != FULL or spec in config.competing
    ]


class Grid:
    """The cells of a study that has data: the result that each calls for, and its state.

    A grid caches the data and settings that it first sees, so take a new one after they change.
    """

    def __init__(self, study: Study) -> None:
        self.study = study
        self._first_tasks: dict[tuple[str, str | None], FitTask] = {}
        self._names: dict[tuple[Partition, str | None], list[str]] = {}

    @cached_property
    def staleness(self) -> str | None:
        """Why the data, and so every fit, is out of date, if it is."""
        why = why_stale(self.study)
        return why and advice(why, Text("its data, settings or base study have changed"))

    def resolve(self, cutoff: str | int) -> str:
        """The label of a cutoff, with any ``latest-5`` turned into a year."""
        return str(resolve_cutoff(cutoff, self.study.data.latest_year))

    def meant(self, cutoff: str | int) -> str:
        """The label of the cutoff that a reader of results means.

        A plain year means the study's rolling cutoff of that year, unless the plain one was tried.
        """
        label = self.resolve(cutoff)
        tried = with_spares(self.study.folder / "partitions" / label, "*.json")
        return f"rolling-{label}" if not tried and f"rolling-{label}" in self.cutoffs else label

    def resolved(self, partition: Partition) -> Partition:
        """The cell that a partition with a relative cutoff now stands for."""
        return Partition(partition.spec, self.resolve(partition.cutoff))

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

    def sampler(self, engine: str | None) -> SamplerSettings:
        """The study's settings of the sampler, with any ``engine`` of this run."""
        return self.study.config.sampler.model_copy(update={"engine": engine} if engine else {})

    def task(self, partition: Partition, engine: str | None = None) -> FitTask:
        """The sampling that a partition calls for."""
        config = self.study.config
        return FitTask(
            self.study.dataset.observations,
            config.indicator,
            partition.spec,
            cutoff=Cutoff.parse(partition.cutoff),
            model=config.model,
            sampler=self.sampler(engine),
            read=config.read,
            uncut=self.study.dataset.seen_by(uncut=True).observations,
            scored=config.scored,
        )

    def attempt(self, partition: Partition) -> Attempt:
        """The last try at a partition."""
        return Attempt.find(self.study.attempt_file(partition)) or Attempt()

    def result(self, partition: Partition, engine: str | None = None) -> StoredFit:
        """The keys of the result that a partition calls for, whether or not it is stored yet."""
        if partition.spec == STACK:
            key = self._stack_key(partition, self.weight_cutoffs(partition.cutoff))
        else:
            key = self._fit_key(partition, engine)
        result = StoredFit(key=key, **partition._asdict(), **self._shared_fields)
        if partition.cutoff == FULL:
            result.reweighting = reweighting(self.study, result, self._weighting)
        return result

    def latest(self, partition: Partition) -> StoredFit:
        """The partition's result with the engine that last fitted it.

        A stack that format 1 scored stays readable until it is next run.
        """
        attempt = self.attempt(partition)
        result = self.result(partition, attempt.engine)
        if attempt.fit in self._adopted.stacks and partition.cutoff != FULL:
            stored = self._stack_key(partition, [partition.cutoff])
            if stored == attempt.fit:
                result.key = stored
        return result

    def saw_ahead(self, result: StoredFit) -> bool:
        """Whether a result is a stack from format 1, whose weights were learnt after its cutoff."""
        is_adopted = result.key in self._adopted.stacks
        return is_adopted and result.key != self.result(result.partition).key

    def members(self, cutoff: str) -> dict[str, StoredFit]:
        """The results that ``stack`` mixes at a cutoff."""
        return {spec: self.latest(Partition(spec, cutoff)) for spec in self.study.config.members}

    def earlier_cutoffs(self, cutoff: str) -> list[str]:
        """The study's cutoffs before this one and of its kind. All are before ``full``."""
        if cutoff == FULL:
            return self.cutoffs
        kind = Cutoff.parse(cutoff).rolling
        return [c for c in self.cutoffs if Cutoff.parse(c).rolling == kind and c < cutoff]

    def stack_looks_back(self, cutoff: str) -> bool:
        """Whether ``stack`` learns its weights at earlier cutoffs than this one.

        A candidate must, or its scores would not be out of sample.
        """
        return cutoff == FULL or STACK in self.study.config.competing

    def weight_cutoffs(self, cutoff: str) -> list[str]:
        """The cutoffs whose held-out predictions give ``stack`` its weights at ``cutoff``."""
        if not self.stack_looks_back(cutoff):
            return [cutoff]
        # Only existence counts, as neither a new horizon nor damage may change what a stack is.
        folder = self.study.predictions_folder
        return [
            label
            for label in self.earlier_cutoffs(cutoff)
            if all(folder(member).exists() for member in self.members(label).values())
        ]

    def cell(self, partition: Partition) -> Cell:
        """The state of one partition."""
        attempt = self.attempt(partition)
        try:
            result = self.latest(partition)
        except InputError as error:
            return Cell(partition, "stale" if attempt.fit else "not fitted", note=str(error))
        if self.study.is_complete(result) and not self.staleness:
            converged = self.study.fit_record(result).converged
            return Cell(partition, "fitted" if converged else "not converged", result)
        if damage := self.study.damage_to(result):
            return Cell(partition, "damaged", note=damage[0].within(self.study.root))
        if attempt.error:
            return Cell(partition, "failed", note=attempt.error)
        if attempt.fit:
            note = self.staleness or what_changed(self.study, attempt.fit, result)
            return Cell(partition, "stale", note=note)
        return Cell(partition, "not fitted")

    def is_current(self, result: StoredFit) -> bool:
        """Whether a fit, such as a registered one, is of the present data and settings."""
        current = self.cell(result.partition).result
        return current is not None and current.version_key == result.version_key

    def has_current_posterior(self, result: StoredFit) -> bool:
        """Whether a result's draws are those that the present data and settings call for."""
        try:
            return not self.staleness and self.latest(result.partition).key == result.key
        except InputError:
            return False

    def why_outdated(self, result: StoredFit) -> str | None:
        """Why a fit, such as a registered one, is not the current one, if it is not."""
        if self.is_current(result):
            return None
        wanted = self.latest(result.partition) if self.has_current_posterior(result) else None
        if result.data.round and self.staleness and not self.study.damage_to(result):
            return Text("is out of date: {why}", why=self.staleness)
        return why_outdated(self.study, result, wanted)

    def awaits_run(self, champion: StoredFit) -> bool:
        """Whether a champion is out of date, and no fit to follow it has been judged."""
        successor = self.cell(champion.partition).result
        is_judged = successor is not None and self.study.registry().of(successor) is not None
        return not is_judged

    def configured(self) -> list[Partition]:
        """Every partition that ``btm.toml`` lists and that the data allows."""
        return listed_partitions(self.study.config, self.cutoffs)

    def cells(self) -> list[Cell]:
        """The state of the configured grid, and of any other partition that was tried."""
        files = with_spares(self.study.folder, "partitions/*/*.json")
        tried = [Partition(file.stem, file.parent.name) for file in files]
        return [self.cell(partition) for partition in dict.fromkeys(self.configured() + tried)]

    def results(self) -> list[StoredFit]:
        """Every complete and current result."""
        return [cell.result for cell in self.cells() if cell.result]

    @cached_property
    def _adopted(self) -> Adopted:
        return self.study.adopted()

    @cached_property
    def _shared_fields(self) -> dict[str, Any]:
        """The fields of a ``StoredFit`` that are the same in every cell."""
        study = self.study
        return {
            "data": study.data,
            "horizon": study.config.horizon,
            "estimates_key": self._adopted.summary_key(estimates_key(study)),
            "predictions_key": self._adopted.summary_key(predictions_key(study, study.data)),
            "summaries_revision": keys.SUMMARIES_REVISION,
            "populations": populations_key(study),
        }

    @cached_property
    def _weighting(self) -> str | None:
        return present_weighting_key(self.study)

    def _named(self, partition: Partition, key: str) -> str:
        """A fit's folder name: its spec, its cutoff and a short hash."""
        return f"{partition.spec}_{partition.cutoff}_{digest(key, self.study.data.simulated)}"

    def _fit_key(self, partition: Partition, engine: str | None) -> str:
        """The key of the stored fit that answers a partition, or else for the next try at it.

        A fit that ran out of attempts is tried again, under a longer key, once it is allowed more.
        """
        study, config = self.study, self.study.config
        if (partition, engine) not in self._names:
            find = self._update_names if config.base else self._fit_names
            self._names[partition, engine] = find(partition, engine)
        name, *adopted = self._names[partition, engine]
        stored = {
            folder.parent.name: FitRecord.find(folder / "record.json")
            for pattern in (*adopted, f"{name}*")
            for folder in sorted(study.folder.glob(f"fits/{pattern}/posterior"))
        }
        tries = {key: record for key, record in stored.items() if record}
        if (last := self.attempt(partition).fit) in stored.keys() - tries.keys():
            return last  # It is damaged, and is mended under its name.
        if not tries:
            return name
        if converged := [key for key, record in tries.items() if record.converged]:
            return max(converged, key=lambda key: key == last)
        furthest = max(tries, key=lambda key: tries[key].budget)
        if tries[furthest].ran_out and config.sampler.attempts > tries[furthest].budget:
            return f"{name}-{config.sampler.attempts}"
        return furthest

    def _fit_names(self, partition: Partition, engine: str | None) -> list[str]:
        """The name of the fit that a partition calls for, then any from an earlier format."""
        study, config = self.study, self.study.config
        code = code_version(parse_spec(partition.spec, config.indicator))
        inputs = study.data.key, config.model_dump_json(), partition, engine, code

        def names() -> list[str]:
            split = partition.cutoff, engine
            first = self._first_tasks.setdefault(split, self.task(partition, engine))
            task = first.for_spec(partition.spec)
            adopted = self._adopted.fit_keys(task, study.data.simulated)
            return [self._named(partition, task.key), *adopted]

        return remembered(study.root, (inputs, self._adopted.model_dump_json()), names)

    def _update_names(self, partition: Partition, engine: str | None) -> list[str]:
        """The name of a round's one fit."""
        if partition != Partition(UPDATE):
            base = self.study.config.base
            raise InputError(f"It is an update of all the data. Its base, {base}, is validated.")
        inputs = self.study.content_key(self.study.data), self.sampler(engine).drawing
        return [self._named(partition, digest(inputs, keys.UPDATE_REVISION))]

    def _stack_key(self, partition: Partition, weight_cutoffs: list[str]) -> str:
        """A stack's key, from its members and from the predictions that decide its weights."""
        if reason := why_invalid(STACK, self.study.config):
            raise InputError(reason)
        weight_inputs = [
            (result.key, result.predictions_key)
            for label in weight_cutoffs
            for result in self.members(label).values()
        ]
        members = [result.key for result in self.members(partition.cutoff).values()]
        return self._named(partition, digest(members, weight_inputs))
