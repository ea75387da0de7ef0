"""After each fault nothing finished is lost, nothing torn is read, and only the rest is done."""

import resource
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import duckdb
import pytest

from btm_pipeline.files import locked
from tests.pipeline.workspaces import (
    btm,
    dagster_instance,
    edit_config,
    mlflow_client,
    mlflow_runs,
    new_edition,
    posteriors,
    states,
    table,
)
from tests.system.processes import SABOTAGE, start_btm, started, wait_for

pytestmark = pytest.mark.system

K2 = "spline-d2-k2"


def estimates(root):
    return btm(root, "export", "births", "estimates").stdout


def assert_recovers(root, second_year, *, sampled):
    """The next run does what is left, and ends just as an undisturbed one."""
    finished = posteriors(root)
    assert f"Sampled {sampled} fit(s)" in btm(root, "run").stderr
    assert finished.items() <= posteriors(root).items()
    assert estimates(root) == estimates(second_year)
    assert not list(root.rglob(".draft-*"))
    client = mlflow_client(root)
    assert [run.info.status for run in mlflow_runs(client)] == ["FINISHED"] * 4
    assert len(client.search_model_versions("name = 'births'")) == 2
    assert client.get_registered_model("births").aliases == {"champion": 2}
    with dagster_instance(root) as instance:
        assert all(run.is_finished for run in instance.get_runs())


@pytest.mark.parametrize(
    ("moment", "name", "code", "left"),
    [
        ("sampling", "SIGKILL", -signal.SIGKILL, 1),
        ("writing", "SIGKILL", -signal.SIGKILL, 1),
        ("registering", "SIGKILL", -signal.SIGKILL, 0),
        ("sampling", "SIGINT", 130, 1),
        ("collecting", "SIGINT", 130, 1),
    ],
)
def test_a_signal(workspace, first_year, second_year, tmp_path, moment, name, code, left):
    new_edition(workspace)
    command = [*SABOTAGE, moment, name, "run", "--workspace", workspace]
    with started(command, tmp_path / "btm.log") as run:
        assert run.wait() == code, run.output
        assert f"striking while {moment}" in run.output
        assert "Traceback" not in run.output
        assert run.family() == []

    assert states(workspace)[K2, "2013"] == "fitted"
    assert states(workspace)[K2, "full"] == ("stale" if left else "fitted")
    assert estimates(workspace) == estimates(first_year)
    assert_recovers(workspace, second_year, sampled=left)


def test_ctrl_c_as_one_fit_ends_stops_the_next(workspace, tmp_path):
    new_edition(workspace)
    command = [*SABOTAGE, "ending", "SIGINT", "run", "--workspace", workspace]
    with started(command, tmp_path / "btm.log") as run:
        assert run.wait() == 130, run.output
        assert run.output.count("striking while ending") == 1
    assert states(workspace)[K2, "2013"] == "fitted"
    assert states(workspace)[K2, "full"] == "stale"


@pytest.mark.long
def test_parallel_fits_agree_with_serial_ones_and_die_with_the_run(workspace, second_year):
    new_edition(workspace)
    edit_config(workspace, "parallel_fits = 1", "parallel_fits = 2")
    btm(workspace, "run")
    assert estimates(workspace) == estimates(second_year)

    edit_config(workspace, "warmup = 200", "warmup = 10_000_000")
    with start_btm(workspace, "run") as run:
        drafts = "studies/births/fits/*/.draft-*"
        run.wait_until(lambda: len(list(workspace.glob(drafts))) == 2, "two fits are sampling")
        assert len(run.family()) >= 3
        run.process.kill()
        wait_for(lambda: run.family() == [], "the samplers to end")


def test_two_runs_at_once_share_the_work(workspace, second_year):
    new_edition(workspace)
    with ExitStack() as stack:
        with locked(workspace / "locks" / "run.lock"):  # Both are under way before either works.
            one, two = (stack.enter_context(start_btm(workspace, "run", log=log)) for log in "12")
            one.wait_to_say("Waiting for another process")
            two.wait_to_say("Waiting for another process")
        assert (one.wait(), two.wait()) == (0, 0), one.output + two.output
        assert sorted("Sampled 2 fit(s)" in run.output for run in (one, two)) == [False, True]
    assert_recovers(workspace, second_year, sampled=0)


@pytest.mark.parametrize("read_only", [True, False])
def test_a_notebook_may_hold_the_warehouse(workspace, tmp_path, read_only):
    notebook = f"""
import duckdb, sys
database = duckdb.connect(sys.argv[1], read_only={read_only})
if not {read_only}:
    database.execute("CREATE TABLE notes AS SELECT 1")
for _ in range(2):
    print("latest", database.execute("SELECT max(year) FROM estimates").fetchone()[0], flush=True)
    sys.stdin.readline()
"""
    file = workspace / "warehouse.duckdb"
    command = [sys.executable, "-c", notebook, file]
    with started(command, tmp_path / "notebook.log", stdin=subprocess.PIPE) as holder:
        holder.wait_to_say("latest 2038")
        edit_config(workspace, "horizon = 2040", "horizon = 2050")
        btm(workspace, "run", "--cutoff", "full")
        holder.process.communicate(b"\n\n")
        assert holder.output.split("\n")[:2] == ["latest 2038", "latest 2038"]
    with duckdb.connect(file, read_only=True) as database:
        assert database.execute("SELECT max(year) FROM estimates").fetchone() == (2048,)


@contextmanager
def small_disk(folder):
    """A file system of our own to fill, where this user may mount one."""
    folder.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=64m", "btm-test", folder]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        yield None
        return
    try:
        yield folder
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


def test_a_full_disk(workspace, first_year, second_year, tmp_path):
    new_edition(workspace)
    with small_disk(tmp_path / "disk") as disk:
        options = {}
        if disk:
            workspace = shutil.move(workspace, disk / "workspace")
            (disk / "ballast").write_bytes(bytes(shutil.disk_usage(disk).free - 700_000))
        else:  # Writes past a size limit fail in the same places.
            limit = resource.RLIMIT_FSIZE, (100_000, 100_000)
            options["preexec_fn"] = lambda: resource.setrlimit(*limit)
        with start_btm(workspace, "run", log=tmp_path / "btm.log", **options) as run:
            assert run.wait() == 1, run.output
            assert "Error: " in run.output
            assert "Traceback" not in run.output
            assert run.family() == []
        assert estimates(workspace) == estimates(first_year)

        if disk:
            (disk / "ballast").unlink()
        assert_recovers(workspace, second_year, sampled=4 - len(posteriors(workspace)))
        assert len(table(workspace, "diff", "births")) == 12
