"""Fits on several machines: Dagster's Celery executor, its workers, and the loss of one.

Celery notices a dead child of a living worker, but waits for ever on a machine that is gone. So a
worker keeps a heartbeat in Redis for its task, and the submitter fails a task whose heartbeat has
stopped and launches its partition again.
"""

import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import dagster as dg
import redis
from celery import Celery, signals
from celery.exceptions import WorkerLostError
from dagster_celery import celery_executor
from dagster_celery.make_app import make_app
from dagster_celery.tasks import create_task

from btm_pipeline.config.schema import Cluster
from btm_pipeline.defs.jobs import job_name, load_job
from btm_pipeline.defs.partitions import partition_key
from btm_pipeline.defs.runner import Failure, Runner, Work, failures_in
from btm_pipeline.errors import BtmError

log = logging.getLogger(__name__)

HEARTBEATS = "btm:heartbeats"
BEATS_PER_TIMEOUT = 6
TRIES = 3

SETTINGS = {
    "worker_prefetch_multiplier": 1,
    "worker_disable_prefetch": True,
    "worker_hijack_root_logger": False,
    "worker_redirect_stdouts": False,
    # Redis would hand a long fit to a second worker after an hour. Heartbeats do that job better.
    "broker_transport_options": {"visibility_timeout": 7 * 24 * 3600},
}


def executor(cluster: Cluster) -> dg.ExecutorDefinition:
    """Dagster's Celery executor, on the cluster's Redis."""
    settings = {"broker": cluster.broker, "backend": cluster.broker, "config_source": SETTINGS}
    return celery_executor.configured(settings, name="celery")


def fit(runner: Runner, work: Work) -> list[Failure]:
    """Have the workers materialise a partition, again if the one that took it is lost."""
    name, launch = job_name("fit", work.study), runner.launch
    job = dg.build_reconstructable_job(
        load_job.__module__,
        load_job.__name__,
        reconstructable_kwargs={"root": str(launch.root), "name": name},
    )
    tags = job.get_definition().get_tags_for_partition_key(partition_key(work.partition), None)
    for _ in range(TRIES):
        result = dg.execute_job(
            job, runner.instance, launch.run_config(), {**tags, **launch.run_tags}
        )
        failures = failures_in(result.all_events, str(work))
        if not any(WorkerLostError.__name__ in failure.message for failure in failures):
            return failures
        log.warning("%s lost its worker in run %s.", work, result.run_id[:8])
    return [Failure(str(work), f"It lost its worker {TRIES} times, perhaps for lack of memory.")]


@contextmanager
def submitting(cluster: Cluster, instance: dg.DagsterInstance) -> Iterator[None]:
    """While this is open, threads may call ``fit``, and tasks of silent workers are failed."""
    # For each run Dagster reconfigures `logging`, which deadlocks with a thread that is logging.
    handlers = instance.get_yaml_python_handlers()
    instance.get_yaml_python_handlers = lambda: handlers  # type: ignore[method-assign]
    # Dagster's executor declares its one task again for every step.
    warnings.filterwarnings("ignore", "Task name 'execute_plan' is already registered")
    server, app, stop = _connect(cluster), _app(cluster), threading.Event()
    if not app.control.ping(timeout=2, limit=1):
        log.info("No idle worker answers, so the fits will wait. Start one with `btm worker`.")

    def watch() -> None:
        while not stop.wait(cluster.lost_after / BEATS_PER_TIMEOUT):
            with suppress(redis.RedisError):
                silent_since = server.time()[0] - cluster.lost_after
                for task in server.zrangebyscore(HEARTBEATS, "-inf", silent_since):
                    if not app.AsyncResult(task).ready():
                        app.backend.mark_as_failure(task, WorkerLostError("no heartbeat"))
                    server.zrem(HEARTBEATS, task)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        stop.set()


def work(cluster: Cluster, name: str) -> None:
    """Be a worker until stopped. It fits one partition at a time, in its own process."""
    server, app = _connect(cluster), _app(cluster)
    running: set[str] = set()

    def beat() -> None:
        with suppress(redis.RedisError):
            for task in running.copy():
                server.zadd(HEARTBEATS, {task: server.time()[0]})

    def keep_beating() -> None:
        while not threading.Event().wait(cluster.lost_after / BEATS_PER_TIMEOUT):
            beat()

    def began(task_id: str, **_: Any) -> None:
        running.add(task_id)
        beat()

    def ended(task_id: str, **_: Any) -> None:
        running.discard(task_id)
        server.zrem(HEARTBEATS, task_id)

    signals.task_prerun.connect(began, weak=False)
    signals.task_postrun.connect(ended, weak=False)
    threading.Thread(target=keep_beating, daemon=True).start()
    create_task(app)
    log.info("Worker %s is waiting for fits.", name)
    options = ["--pool=solo", "--concurrency=1", "--without-mingle", "--without-gossip"]
    app.worker_main(["--quiet", "worker", f"--hostname={name}", *options])


def _app(cluster: Cluster) -> Celery:
    return make_app(
        {"broker": cluster.broker, "backend": cluster.broker, "changes": dict(SETTINGS)}
    )


def _connect(cluster: Cluster) -> Any:
    server = redis.Redis.from_url(cluster.broker, decode_responses=True, socket_timeout=10)
    try:
        server.ping()
    except redis.RedisError as error:
        raise BtmError(f"The Redis in cluster.broker does not answer: {error}") from error
    return server
