"""Workspaces that are run once in a session, and copied for the tests that change them."""

import shutil
import socket

import pytest

from tests.pipeline.workspaces import (
    btm,
    copy_with_links,
    edit_config,
    new_edition,
    write_women,
    write_workspace,
)

_built = {}


@pytest.fixture(scope="session")
def dead_end():
    """A loopback address that this session holds and never listens on, so connecting fails."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{held.getsockname()[1]}"


@pytest.fixture(scope="session", autouse=True)
def isolated_environment(dead_end):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BTM_MIRROR", f"http://{dead_end}")
        patch.setenv("MLFLOW_DISABLE_TELEMETRY", "true")
        for name in ("BTM_WORKSPACE", "DAGSTER_HOME", "MLFLOW_TRACKING_URI"):
            patch.delenv(name, raising=False)
        yield


@pytest.fixture(scope="session")
def first_year(tmp_path_factory, isolated_environment):
    """A workspace after its first `btm run`. Do not change it."""
    if "first" not in _built:
        root = write_workspace(tmp_path_factory.mktemp("first year"))
        btm(root, "run")
        _built["first"] = root
    return _built["first"]


@pytest.fixture(scope="session")
def second_year(tmp_path_factory, first_year):
    """The same after its file was replaced by the next edition and run. Do not change it."""
    if "second" not in _built:
        root = shutil.copytree(first_year, tmp_path_factory.mktemp("second") / "workspace")
        new_edition(root)
        btm(root, "run")
        _built["second"] = root
    return _built["second"]


@pytest.fixture
def workspace(first_year, tmp_path):
    """A copy of `first_year` to change."""
    return shutil.copytree(first_year, tmp_path / "workspace")


@pytest.fixture
def updated(second_year, tmp_path):
    """A copy of `second_year` to change."""
    return shutil.copytree(second_year, tmp_path / "workspace")


@pytest.fixture(scope="session")
def weighted_year(tmp_path_factory, first_year):
    """`first_year` after it was given weights and run. Do not change it."""
    if "weighted" not in _built:
        root = copy_with_links(first_year, tmp_path_factory.mktemp("weighted") / "workspace")
        write_women(root)
        edit_config(root, "horizon = 2040", 'horizon = 2040\nweights = "women.csv"')
        btm(root, "run")
        _built["weighted"] = root
    return _built["weighted"]


@pytest.fixture(scope="session")
def two_versions(tmp_path_factory, weighted_year):
    """`weighted_year` after a new edition. Do not change it."""
    if "two" not in _built:
        root = copy_with_links(weighted_year, tmp_path_factory.mktemp("two") / "workspace")
        new_edition(root)
        btm(root, "run")
        _built["two"] = root
    return _built["two"]
