"""Celery workers with a throwaway Redis and PostgreSQL on loopback."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

import dagster as dg
import pandas as pd
import pytest

from tests.pipeline.workspaces import (
    STUDY,
    btm,
    dagster_instance,
    edit_config,
    states,
    table,
    write_workspace,
)
from tests.system.processes import SABOTAGE, free_port, listening, start_btm, started

pytestmark = pytest.mark.cluster


def program(name):
    """Debian keeps PostgreSQL's server programs off PATH."""
    found = shutil.which(name) or max(
        Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), default=None
    )
    if not found:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{name} is not installed")
    return found


@pytest.fixture
def broker(tmp_path):
    port = free_port()
    command = [program("redis-server"), "--bind", "127.0.0.1", "--port", port, "--save", ""]
    with started(command, tmp_path / "redis.log", cwd=tmp_path) as server:
        server.wait_until(lambda: listening(port), "Redis listens")
        yield f"redis://127.0.0.1:{port}/0"


@pytest.fixture
def database(tmp_path):
    port, owner = free_port(), {"user": "postgres"} if os.geteuid() == 0 else {}
    with tempfile.TemporaryDirectory() as folder:  # PostgreSQL refuses to run as root.
        if owner:
            shutil.chown(folder, "postgres")
        create = [program("initdb"), "--auth=trust", "--username=btm", "--no-sync", "-E", "UTF8"]
        subprocess.run([*create, folder], check=True, capture_output=True, cwd=folder, **owner)
        command = [program("postgres"), "-D", folder, "-h", "127.0.0.1", "-p", port, "-k", "", "-F"]
        with started(command, tmp_path / "postgres.log", cwd=folder, **owner) as server:
            ready = [
                program("pg_isready"),
                "-q",
                "-U",
                "btm",
                "-d",
                "postgres",
                "-h",
                "127.0.0.1",
                "-p",
                str(port),
            ]
            server.wait_until(lambda: subprocess.run(ready).returncode == 0, "PostgreSQL is ready")
            try:
                yield f"postgresql://btm@127.0.0.1:{port}/postgres"
            finally:
                server.process.send_signal(signal.SIGINT)
                server.wait()


def workers_of(instance, run):
    events = instance.all_logs(run.run_id, of_type=dg.DagsterEventType.ENGINE_EVENT)
    details = [entry.dagster_event.engine_event_data.metadata for entry in events]
    return {each["Celery worker"].value for each in details if "Celery worker" in each}


def test_workers_fit_a_grid_and_survive_the_loss_of_one(workspace, tmp_path, broker, database):
    cluster = f'[cluster]\nbroker = "{broker}"\ndatabase = "{database}"\nlost_after = 20\n'
    shared = write_workspace(tmp_path / "shared", STUDY + cluster)
    edit_config(shared, "parallel_fits = 1", "")

    with ExitStack() as stack:
        command = [*SABOTAGE, "sampling", "SIGKILL", "worker", "--workspace", shared]
        doomed = stack.enter_context(started(command, tmp_path / "doomed.log"))
        run = stack.enter_context(start_btm(shared, "run", "--all"))
        assert doomed.wait() == -signal.SIGKILL, doomed.output
        for log in ("first.log", "second.log"):
            stack.enter_context(start_btm(shared, "worker", log=log))
        assert run.wait() == 0, run.output
    assert run.output.count("lost its worker") == 1
    assert "site-packages" not in run.output
    said = "".join(log.read_text(encoding="utf-8") for log in tmp_path.glob("*.log"))
    assert said.count("births: sampling") == 5  # the four fits, and the one that was lost

    btm(workspace, "run", "--all")
    assert states(shared) == states(workspace)
    for name in (["validation"], *(["estimates", "--spec", f"spline-d2-k{k}"] for k in (2, 3))):
        ours, theirs = (table(root, "export", "births", *name) for root in (shared, workspace))
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)
    with dagster_instance(shared) as instance:
        assert "Postgres" in type(instance.run_storage).__name__
        fits = instance.get_runs(dg.RunsFilter(job_name="fit_births"))
        # If two end at once, Dagster may take one for stale. A further run then only records it.
        assert sorted(fit.is_success for fit in fits)[:5] == [False, True, True, True, True]
        assert len(set().union(*(workers_of(instance, fit) for fit in fits if fit.is_success))) >= 2


def test_a_broker_that_is_down_is_named(workspace, database, dead_end):
    cluster = f'[cluster]\nbroker = "redis://{dead_end}"\ndatabase = "{database}"\n'
    write_workspace(workspace, STUDY + cluster)
    assert "cluster.broker does not answer" in btm(workspace, "run", "--all", code=1).stderr
