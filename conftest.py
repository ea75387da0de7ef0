"""Run the `>>>` examples in the source as tests, each in an empty working directory.

An example may use two names. `fit` is a small fit of invented TFR for twelve countries, and
`workspace` is a `Workspace` with a fitted TFR study "births" of the areas "Land A" to "Land L".
"""

import re
import shutil
from functools import cache

import pytest

import btm_pipeline
from btm_pipeline.workspace import Workspace
from tests.pipeline.fixtures import dead_end, first_year, isolated_environment  # noqa: F401
from tests.pipeline.workspaces import fertility

COUNTRIES = "Kenya Peru Nepal Ghana Brazil India Egypt Mexico Morocco Bolivia Iran Malawi"


def pytest_ignore_collect(collection_path):
    """Only tests and files with examples are imported."""
    if collection_path.suffix != ".py" or collection_path.name.startswith("test_"):
        return None
    return None if ">>>" in collection_path.read_text(encoding="utf-8") else True


@cache
def small_fit():
    rows = fertility(areas=COUNTRIES.split()).drop(columns="region")
    return btm_pipeline.fit(rows, "spline-d2-k2", warmup=200, draws=400, progress=False)


@pytest.fixture(autouse=True)
def names_for_examples(request):
    if not isinstance(request.node, pytest.DoctestItem):
        return
    example, folder = request.node.dtest, request.getfixturevalue("tmp_path")
    request.getfixturevalue("monkeypatch").chdir(folder)
    names = request.getfixturevalue("doctest_namespace")
    names.clear()
    code = "".join(each.source for each in example.examples)
    if re.search(r"(?<![.\w])fit\b(?!\(| =)", code):
        names["fit"] = small_fit()
    if re.search(r"(?<![.\w])workspace\b", code):
        root = shutil.copytree(request.getfixturevalue("first_year"), folder / "workspace")
        names["workspace"] = Workspace.open(root)
