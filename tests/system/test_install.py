"""The package, installed as users install it, runs the main job from another folder."""

import os
import shutil
import site
import subprocess
import sys
import venv
from pathlib import Path

import pytest

from tests.conftest import ROOT
from tests.pipeline.workspaces import btm, edit_config, write_workspace

pytestmark = pytest.mark.system

SHIPPED = ["btm_pipeline", "stan", "sql", "dagster.yaml", "pyproject.toml", "README.md", "LICENSE"]


def call(*command, cwd):
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def sources(tmp_path):
    """A git repository of the files as they are now, committed or not."""
    folder = tmp_path / "sources"
    folder.mkdir()
    for name in [*SHIPPED, ".gitignore"]:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, folder / name)
    git = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.invalid"]
    for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Test"]):
        call(*git, *arguments, cwd=folder)
    return folder


def borrowing_environment(folder):
    """A new environment that sees this one's libraries, but not its editable btm-pipeline."""
    venv.create(folder, symlinks=True)
    (packages,) = folder.glob("lib/python*/site-packages")
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    return folder / "bin"


@pytest.mark.parametrize("way", ["wheel", pytest.param("git", marks=pytest.mark.long)])
def test_an_installed_copy_runs(way, sources, first_year, tmp_path):
    if way == "wheel":
        call(sys.executable, "-m", "build", "--wheel", "--no-isolation", cwd=sources)
        (target,) = sources.glob("dist/*.whl")
    else:
        target = f"git+{sources.as_uri()}"
    programs = borrowing_environment(tmp_path / "environment")
    options = ["--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed"]
    call(programs / "python", "-m", "pip", "install", *options, target, cwd=tmp_path)
    shutil.rmtree(sources)

    elsewhere = write_workspace(tmp_path / "elsewhere" / "workspace").parent
    where = "from btm_pipeline.resources import resource; print(resource('stan'))"
    stan = Path(call(programs / "python", "-c", where, cwd=elsewhere).strip())
    assert stan.is_relative_to(programs.parent)
    edit_config(elsewhere / "workspace", "report = false", "")
    call(programs / "btm", "run", cwd=elsewhere)
    assert "Land A" in (elsewhere / "workspace/report/births/index.html").read_text(
        encoding="utf-8"
    )
    exported = call(programs / "btm", "export", "births", "estimates", cwd=elsewhere)
    assert exported == btm(first_year, "export", "births", "estimates").stdout
    assert [path.name for path in elsewhere.iterdir()] == ["workspace"]
