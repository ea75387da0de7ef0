"""The tasks that fit and publish some studies: what each waits for, and which goes first."""

from functools import partial

from btm_pipeline.config import Config
from btm_pipeline.contract import STACK
from btm_pipeline.defs.finishing import finish
from btm_pipeline.defs.fit_stage import FitStage
from btm_pipeline.defs.jobs import Work
from btm_pipeline.defs.outcome import Outcome
from btm_pipeline.defs.runner import Failure, Runner
from btm_pipeline.defs.sharing_out import Task, capacity, gigabytes_for, share_out
from btm_pipeline.defs.workers import Answer
from btm_pipeline.store.records import Partition
from btm_pipeline.store.study import Study
from btm_pipeline.studies.aggregates import total_ahead
from btm_pipeline.studies.grid import Grid
from btm_pipeline.studies.sharing import lenders


def fit_and_finish(
    runner: Runner, grids: list[Grid], works: list[Work], outcome: Outcome, *, progress: bool
) -> None:
    """Fit some partitions, and publish each study as soon as its own are done."""
    config, studies = runner.workspace.config, [grid.study for grid in grids]
    fits = FitStage(runner, [work for work in works if work.partition.spec != STACK], outcome)
    slots, gigabytes = capacity(config)
    if config.cluster or len(fits.todo) < 2 or set(fits.todo) <= set(fits.reused):
        slots = 1  # A further process takes seconds to start.
    if config.cluster:
        fits.run(progress=progress)
    sampling = {} if config.cluster else fits.tasks(progress=progress and slots == 1)
    names = [study.name for study in studies]
    finishing = {s.name: _finishing(config, s, works, outcome, names) for s in studies}
    tasks = [*sampling.values(), *finishing.values()]
    if slots > 1:  # Small studies then fill the cores while the largest is published.
        tasks = []
        for group in _largest_first(config, studies):
            own = {s.name: [work for work in fits.todo if work.study == s.name] for s in group}
            tasks += [sampling[work] for each in own.values() for work in reversed(each)]
            for study in group:
                tasks += [*_totalling(study, own[study.name]), finishing[study.name]]
    share_out(runner, tasks, slots, gigabytes)


def _finishing(
    config: Config, study: Study, works: list[Work], outcome: Outcome, beside: list[str]
) -> Task:
    """The task that follows a study's fits, and the studies that it reads. It has its name."""

    def ended(answer: Answer) -> None:
        if answer.fault:
            outcome.failures.append(Failure(study.name, answer.fault))
        else:
            outcome.add(answer.value)

    own = [work for work in works if work.study == study.name]
    stacks = [work for work in own if work.partition.spec == STACK]
    work = partial(finish, study=study.name, stacks=stacks, so_far=outcome, beside=beside)
    after = [*own, (study.name, "aggregates"), *_read_by(config, study)]
    return Task(study.name, work, ended, after, gigabytes_for(study))


def _totalling(study: Study, todo: list[Work]) -> list[Task]:
    """Any task that makes a study's aggregates while its other fits are still being sampled."""
    fit = Work(study.name, Partition(study.config.spec))
    if not (study.config.is_mixed and fit in todo):  # Only then are its weights read by now.
        return []
    work, name = partial(_total, study=study.name), (study.name, "aggregates")
    return [Task(name, work, lambda _: None, [fit], gigabytes_for(study))]


def _total(runner: Runner, study: str) -> None:
    total_ahead(runner.workspace.grid(study))


def _read_by(config: Config, study: Study) -> list[str]:
    """The studies that must be published before this one. All stand above it in ``btm.toml``."""
    return [*study.peers, *lenders(config, study.name)]


def _largest_first(config: Config, studies: list[Study]) -> list[list[Study]]:
    """Studies by their numbers of observations, each grouped with any smaller that it reads."""
    rows = {study.name: len(study.dataset.observations) for study in studies}
    in_order = sorted(studies, key=lambda study: list(config.studies).index(study.name))
    for study in reversed(in_order):
        for name in rows.keys() & set(_read_by(config, study)):
            rows[name] = max(rows[name], rows[study.name])
    sizes = sorted(set(rows.values()), reverse=True)
    return [[study for study in in_order if rows[study.name] == size] for size in sizes]
