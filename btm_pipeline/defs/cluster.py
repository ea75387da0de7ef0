"""Fits on several machines: Dagster's Celery executor, its workers, and the loss of one.

Celery waits for ever on a worker that is gone. So a worker keeps a heartbeat in Redis for its task,
and the submitter revokes a task whose heartbeat has stopped. Dagster then fails the run with a
``DagsterUnknownStepStateError``, at which ``dispatch`` launches its partition again.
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
from dagster_celery import celery_executor
from dagster_celery.make_app import make_app
from dagster_celery.tasks import create_task

from btm_pipeline.config.schema import Cluster
from btm_pipeline.errors import BtmError

log = logging.getLogger(__name__)

HEARTBEATS = "btm:heartbeats"
BEATS_PER_TIMEOUT = 6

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


@contextmanager
def submitting(cluster: Cluster, instance: dg.DagsterInstance) -> Iterator[None]:
    """While this is open, threads may execute jobs, and tasks of silent workers are revoked."""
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
                        app.backend.mark_as_revoked(task, "no heartbeat")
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
