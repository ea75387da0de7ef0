"""A real run, under the rules of Windows that any system can check."""

import os
import subprocess
import sys
import tarfile

import pytest

from btm_pipeline.windows import DEEPEST, is_reserved
from tests.conftest import ROOT
from tests.pipeline.workspaces import STUDY, write_workspace

pytestmark = pytest.mark.system

# Every Python process of the run loads this.
WATCH = "from tests.portability.windows import watch; watch({!r})"


def watched(tmp_path, root, *command):
    """What `watch` noted, by kind. The locale is ASCII and the system has no time zones."""
    assert (root / "btm.toml").exists()  # or `btm run` would start on the UN's data
    notes = tmp_path / "notes.txt"
    (tmp_path / "sitecustomize.py").write_text(WATCH.format(str(notes)), encoding="utf-8")
    environment = {
        **os.environ,
        "PYTHONPATH": os.pathsep.join(map(str, [tmp_path, ROOT])),
        "PYTHONTZPATH": "",
        **{"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"},
    }
    btm = [sys.executable, "-m", "btm_pipeline.cli", *command, "--workspace", root]
    done = subprocess.run(btm, env=environment, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    found = {"held": set(), "moved": set(), "written": set()}
    for line in notes.read_text(encoding="utf-8").splitlines():
        kind, path = line.split(" ", 1)
        if kind == "held" or path.startswith(str(root)):
            found[kind].add(path.removeprefix(str(root)).replace(os.sep, "/"))
    return found, done.stdout


def test_a_first_run_moves_no_open_file_and_makes_no_name_that_windows_refuses(tmp_path):
    config = STUDY.replace("report = false", "").replace('k3"]', 'k3", "stack"]')
    root = write_workspace(tmp_path.resolve() / "workspace", config)
    data = (root / "births.csv").read_text(encoding="utf-8")
    data = data.replace("Land A", "Hà Nội").replace("Land B", "Con")
    (root / "births.csv").write_text(data, encoding="utf-8")

    found, _ = watched(tmp_path, root, "run")
    assert found["held"] == set()
    assert {"/mlflow/schema.txt", "/warehouse.duckdb", "/report/births"} <= found["moved"]
    paths = found["written"] | {f"/{path.relative_to(root).as_posix()}" for path in root.rglob("*")}
    longest = max(paths, key=len)
    assert len(longest) - len("births") <= DEEPEST, longest
    names = {name for path in paths for name in path.split("/")}
    assert [n for n in names if is_reserved(n.split(".")[0]) or set(n) & set('<>:"|?*')] == []
    assert "Hà Nội" in watched(tmp_path, root, "export", "births", "estimates")[1]


@pytest.mark.long
def test_an_upgrade_moves_no_open_file(tmp_path):
    root = tmp_path.resolve() / "workspace"
    with tarfile.open(ROOT / "tests" / "pipeline" / "format-1.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    found, _ = watched(tmp_path, root, "run")
    assert found["held"] == set()
    assert "/workspace.json" in found["moved"]
