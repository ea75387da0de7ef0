"""The chain's stage of fitting: which partitions need work, and what came of each."""

from collections.abc import Sequence
from contextlib import closing
from functools import partial

from btm_pipeline.defs.dispatch import dispatch, fit_here
from btm_pipeline.defs.events import FitEnded
from btm_pipeline.defs.jobs import Work
from btm_pipeline.defs.outcome import Outcome
from btm_pipeline.defs.runner import Failure, Runner
from btm_pipeline.defs.sharing_out import Task, gigabytes_for
from btm_pipeline.defs.workers import Answer
from btm_pipeline.store.manifests import is_whole
from btm_pipeline.store.records import Attempt
from btm_pipeline.studies.sharing import stored_elsewhere
from btm_pipeline.tracking.runs import logged_run
from btm_pipeline.tracking.store import Store


class FitStage:
    """Some partitions to bring up to date. What comes of each is noted in ``outcome``.

    Attributes:
        todo: Those that are not up to date. The listener is told of the others at once.
        reused: Those whose posterior is stored, or will be by an earlier one.
    """

    def __init__(self, runner: Runner, works: Sequence[Work], outcome: Outcome) -> None:
        self._runner, self._outcome = runner, outcome
        grids = self._grids = {w.study: runner.workspace.grid(w.study) for w in works}
        engine = runner.launch.engine
        self._results = {work: grids[work.study].result(work.partition, engine) for work in works}
        self.reused = [work for work in works if self._is_sampled(work) or self._is_shared(work)]
        self.todo = [work for work in works if not self._is_done(work)]
        outcome.reused += self.reused
        for work in works:
            if work not in self.todo:
                runner.listen(FitEnded(work, "up to date"))

    def run(self, *, progress: bool = False) -> None:
        """Fit them in turn, or on the cluster if there is one."""
        with closing(dispatch(self._runner, self.todo, progress=progress)) as ended:
            for work, failures in ended:
                self._ended(work, failures)

    def tasks(self, *, progress: bool = False) -> dict[Work, Task]:
        """The fits as tasks to share out. Each is named by its ``Work``."""

        def ended(work: Work, answer: Answer) -> None:
            self._ended(work, [Failure(str(work), answer.fault)] if answer.fault else answer.value)

        return {
            work: Task(
                work,
                partial(fit_here, work=work, progress=progress),
                partial(ended, work),
                {self._first_with_key(work)} - {work},
                gigabytes_for(self._grids[work.study].study),
            )
            for work in self.todo
        }

    def _ended(self, work: Work, failures: list[Failure]) -> None:
        self._outcome.failures += failures
        if work not in self.reused and self._is_sampled(work):
            self._outcome.fitted.append(work)
        if failures or work in self.reused:
            self._runner.listen(FitEnded(work, "failed" if failures else "reused"))
        else:
            record = self._grids[work.study].study.fit_record(self._results[work])
            ending = FitEnded(work, "converged", record.diagnostics["seconds"])
            self._runner.listen(
                ending if record.converged else ending._replace(state="did NOT converge")
            )

    def _is_done(self, work: Work) -> bool:
        grid, result = self._grids[work.study], self._results[work]
        attempt = Attempt(fit=result.key, engine=self._runner.launch.engine)
        return (
            grid.attempt(work.partition) == attempt
            and grid.study.is_complete(result)
            and logged_run(Store(self._runner.workspace), grid.study, result) is not None
        )

    def _is_sampled(self, work: Work) -> bool:
        return is_whole(self._grids[work.study].study.posterior_folder(self._results[work]))

    def _is_shared(self, work: Work) -> bool:
        study, key = self._grids[work.study].study, self._results[work].key
        return work != self._first_with_key(work) or stored_elsewhere(study, key) is not None

    def _first_with_key(self, work: Work) -> Work:
        key = self._results[work].key
        return next(each for each, result in self._results.items() if result.key == key)
