"""A lost worker is told from a failed one by type. Celery's queue and results are in memory."""

import dagster as dg
import pytest

from btm_pipeline.defs.dispatch import _lost_its_worker

celery = pytest.importorskip("celery")
dagster_celery = pytest.importorskip("dagster_celery")
IN_MEMORY = {"broker": "memory://", "backend": "cache+memory://"}
pytestmark = pytest.mark.filterwarnings("ignore:Task name 'execute_plan' is already registered")


@dg.op
def fit():
    return 1


@dg.op
def summarise(posterior):
    return posterior


@dg.job(executor_def=dagster_celery.celery_executor.configured(IN_MEMORY, name="in_memory"))
def two_steps():
    summarise(fit())


@pytest.mark.parametrize("is_lost", [True, False])
def test_only_a_revoked_task_counts_as_a_lost_worker(monkeypatch, is_lost):
    send = celery.Celery.send_task

    def send_and_end(app, *args, **keywords):
        task = send(app, *args, **keywords)
        if is_lost:
            app.backend.mark_as_revoked(task.id, "no heartbeat")
        else:
            app.backend.mark_as_failure(task.id, ValueError("no column WorkerLostError"))
        return task

    monkeypatch.setattr(celery.Celery, "send_task", send_and_end)
    with (
        dg.instance_for_test() as instance,
        dg.execute_job(dg.reconstructable(two_steps), instance) as result,
    ):
        assert not result.success
        assert _lost_its_worker(result) == is_lost
