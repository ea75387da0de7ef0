"""Reserved names, long paths, and what only POSIX systems have."""

import ast
import os
from pathlib import Path

import pytest

from btm_pipeline import windows
from btm_pipeline.files import link_tree
from btm_pipeline.resources import PACKAGE
from tests.pipeline.workspaces import STUDY, btm, write_workspace

POSIX_ONLY = {
    *("fcntl", "grp", "pwd", "termios", "gunicorn", "fork", "forkserver", "getuid", "setsid"),
    *("sched_getaffinity", "getrusage", "symlink_to", "mkfifo", "preexec_fn", "AF_UNIX"),
    *("SIGKILL", "SIGHUP", "SIGALRM", "SIGUSR1", "SIGPIPE", "SIGCHLD", "pthread_sigmask"),
}


@pytest.mark.parametrize(("name", "code"), [("con", 2), ("Aux", 2), ("COM1", 2), ("cons", 0)])
def test_a_new_study_cannot_take_the_name_of_a_device(tmp_path, name, code):
    root = write_workspace(tmp_path)
    said = btm(root, "add", name, root / "births.csv", "--indicator", "tfr", code=code).stderr
    assert ("Windows allows no folder" in said) == bool(code)


def test_an_existing_study_of_such_a_name_is_refused_on_windows_alone(tmp_path, monkeypatch):
    root = write_workspace(tmp_path, STUDY.replace("studies.births", "studies.aux"))
    if os.name != "nt":
        btm(root, "status")
    monkeypatch.setattr(windows, "_is_windows", lambda: True)
    assert "Windows allows no folder" in btm(root, "status", code=2).stderr


@pytest.mark.parametrize(("length", "enabled", "warned"), [(103, 0, 0), (110, 0, 1), (110, 1, 0)])
def test_a_long_path_is_warned_of_unless_windows_allows_it(
    monkeypatch, caplog, length, enabled, warned
):
    monkeypatch.setattr(windows, "_is_windows", lambda: True)
    monkeypatch.setattr(windows, "_long_paths_enabled", lambda: enabled)
    windows.check_paths(Path("x" * length), ["births"])
    assert len(caplog.records) == caplog.text.count("7 characters shorter") == warned


def test_a_file_system_without_hard_links_gets_copies(tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError("exFAT has no hard links")

    monkeypatch.setattr(os, "link", unsupported)
    (tmp_path / "fit").mkdir()
    (tmp_path / "fit/posterior").write_text("draws")
    link_tree(tmp_path / "fit", tmp_path / "artifact")
    assert (tmp_path / "artifact/posterior").read_text() == "draws"


def test_the_source_names_nothing_that_windows_lacks():
    found = []
    for file in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_bytes())):
            words = (getattr(node, key, 0) for key in ("attr", "name", "module", "arg", "value"))
            found += [(file.name, word) for word in words if word in POSIX_ONLY]
    assert found == []
