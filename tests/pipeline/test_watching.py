"""What `btm run` shows: on a terminal, in a pipe, in its log, and to a program that listens."""

import io
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import suppress

import pandas as pd
import pytest
from rich.console import Console

from btm_pipeline.cli._run_display import Display, Row, time_left
from btm_pipeline.defs.events import DataRead, FitEnded, FitProgress, Logged, StageBegan
from btm_pipeline.defs.jobs import Work
from btm_pipeline.defs.runner import Launch
from btm_pipeline.sampling.progress import chain_bars
from btm_pipeline.services.run import run
from btm_pipeline.store.records import Partition
from btm_pipeline.studies.planning import Request
from tests.pipeline.workspaces import btm, edit_config, fertility, new_edition
from tests.system.processes import BTM

K2 = "spline-d2-k2"
GRID = [
    Work("contraceptive_use_of_married_women", Partition(f"spline-d2-k{k}", f"rolling-{year}"))
    for k in range(2, 9)
    for year in range(2000, 2005)
]


def screen(display):
    console = Console(file=io.StringIO(), width=80, height=24, markup=False)
    console.print(display.live_view(console))
    return console.file.getvalue()


def on_a_terminal():
    return Display(Console(file=io.StringIO(), width=80, markup=False), verbose=False)


def test_a_pipe_gets_a_line_for_each_step_and_the_log_gets_the_details(workspace, caplog):
    # In a process of its own, the command quiets MLflow before importing it. Other tests may not.
    caplog.set_level("WARNING", "mlflow")
    world = pd.DataFrame([("World", "", 2018, 2.5)], columns=fertility().columns)
    new_edition(workspace, pd.concat([fertility(2018), world]))
    printed = btm(workspace, "run", verbose=False).stderr
    steps = [re.sub(r"\d+ s$", "N s", line) for line in printed.split("\n\n")[0].splitlines()]
    assert [line for line in steps if not line.startswith(("  ", "Warning: "))] == [
        "births: read 144 observations from births.csv; 1 row(s) left out "
        "(see `btm export births exclusions`)",
        f"[1/2] births: {K2} at 2013 converged in N s",
        f"[2/2] births: {K2} at full converged in N s",
        "births: validating and reporting",
    ]
    assert steps[1].startswith("  Assumed: all women; ages 15-49")
    assert "each stands for its five-year period" in printed
    log = workspace / "logs" / "run.log"
    assert f"Log: {log}" in printed
    assert printed.splitlines()[-1].startswith("Next: ")
    for detail in ("births.csv was read as:", f"sampling {K2} at 2013"):
        assert detail not in printed
        assert detail in log.read_text(encoding="utf-8")


def test_verbose_prints_the_details_and_a_log_that_cannot_be_written_stops_nothing(workspace):
    new_edition(workspace, fertility().sample(frac=1, random_state=1))
    (workspace / "logs" / "run.log").unlink()
    (workspace / "logs" / "run.log").mkdir()
    assert "births.csv was read as:" in btm(workspace, "run", "-v", verbose=False).stderr


def test_a_warning_is_printed_once_and_counted_at_the_end(workspace):
    (workspace / "births.csv").unlink()
    printed = btm(workspace, "run", verbose=False).stderr
    assert len(re.findall("^Warning: births: .* is missing", printed, re.MULTILINE)) == 1
    assert "See the 1 warning(s) above." in printed


def test_having_no_network_is_said_once_for_all_studies(tmp_path):
    printed = btm(tmp_path, "run", "--spec", "no-such-spec", code=2, verbose=False).stderr
    assert printed.count("Warning") == printed.count("cannot be downloaded") == 1
    assert "tfr: wpp2022, which is installed, stands in." in printed
    assert printed.count("stands in, with INVENTED data") == 2
    assert "http" not in printed
    assert "Could not download http" in (tmp_path / "logs" / "run.log").read_text(encoding="utf-8")


@pytest.mark.system
def test_a_listener_follows_fits_in_other_processes(workspace, capfd):
    new_edition(workspace)
    edit_config(workspace, "parallel_fits = 1", "parallel_fits = 2")
    events = []
    finished = run(Launch(workspace), Request(), listen=events.append)
    assert [type(event) for event in events if not isinstance(event, Logged)][:2] == [
        StageBegan,
        DataRead,
    ]
    assert len(finished.outcome.fitted) == 2
    for work in finished.outcome.fitted:
        states = [e.state for e in events if isinstance(e, FitProgress | FitEnded) and e[0] == work]
        assert states[:2] == ["waiting", "starting"]
        assert states[-2:] == ["checking", "converged"]
        assert f"births: sampling {work.partition}" in map(str, events)
    assert finished.files["Tables"] == workspace / "warehouse.duckdb"
    assert "births" not in "".join(capfd.readouterr())


def test_a_large_grid_shows_the_fits_under_way_and_cuts_nothing():
    display = on_a_terminal()
    for work in GRID:
        display.listen(FitProgress(work, "waiting"))
    for work in GRID[:20]:
        display.listen(FitProgress(work, "starting"))
        display.listen(FitEnded(work, "did NOT converge", 5))
    display.listen(FitProgress(GRID[20], "starting"))
    display.listen(FitProgress(GRID[20], "sampling", 50, 100))
    shown = screen(display)
    assert "…" not in shown
    assert len(shown.splitlines()) < 24
    assert "sampling" in shown
    assert "did NOT converge" in shown
    assert shown.splitlines()[-1] == "20 of 35 fits done. Roughly 1 min of fitting left."
    assert display.console.file.getvalue() == ""


def test_the_time_left_follows_each_studys_own_fits():
    slow, quick = (Work(name, Partition(K2)) for name in ("slow", "quick"))
    waiting = [Row(FitProgress(work, "waiting")) for work in (slow, slow, quick)]
    assert time_left(waiting) == ""
    ended = [Row(FitEnded(work, "converged", 1), 1, s) for work, s in [(slow, 600), (quick, 60)]]
    reused = Row(FitEnded(slow, "reused"), 1, 2)
    assert time_left([*ended, reused, *waiting]) == "Roughly 21 min of fitting left."


def test_a_study_with_no_ended_fit_goes_by_its_running_one_and_gives_a_lower_bound():
    slow, quick = (Work(name, Partition(K2)) for name in ("slow", "quick"))
    ended = Row(FitEnded(quick, "converged", 1), 1, 10)
    halfway = Row(FitProgress(slow, "sampling", 50, 100), time.monotonic() - 120)
    waiting = Row(FitProgress(slow, "waiting"))
    assert time_left([ended, halfway, waiting]) == "At least 6 min of fitting left."


def test_a_long_label_leaves_a_chains_bar_whole(monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", "80")
    with chain_bars(
        "family-planning trend-d2-k5 rolling-2016: married modern, tuning", 2, 9000
    ) as show:
        show([9000, 9000])
    printed = capsys.readouterr().err
    assert "…" not in printed
    assert printed.count("9000/9000") == printed.count("tuning") == 2


@pytest.mark.system
@pytest.mark.skipif(sys.platform == "win32", reason="It needs a pseudo-terminal.")
def test_a_terminal_gets_a_live_table_and_its_cursor_back_after_ctrl_c(workspace):
    edit_config(workspace, "warmup = 200", "warmup = 10_000_000")
    ours, theirs = os.openpty()
    command, shown = [*BTM, "run", "--workspace", workspace], b""
    variables = os.environ | {"TERM": "xterm", "COLUMNS": "80", "LINES": "24"}
    with subprocess.Popen(command, stderr=theirs, env=variables) as process:
        os.close(theirs)
        try:
            while b"sampling" not in shown:
                shown += os.read(ours, 4096)
            process.send_signal(signal.SIGINT)
            with suppress(OSError):  # which is how Linux says that the other end is closed
                while more := os.read(ours, 4096):
                    shown += more
            assert process.wait() == 130
        finally:
            process.kill()
            os.close(ours)
    unstyled = re.sub(rb"\x1b\[[\d;]*m", b"", shown)
    assert re.search(rb"births +spline-d2-k2 +full +waiting", unstyled)
    assert b"0 of 2 fits done." in shown
    assert shown.rindex(b"\x1b[?25h") > shown.rindex(b"\x1b[?25l")  # shown after it was hidden
    assert shown.rstrip().endswith(b"Interrupted. Whatever had finished is kept.")
