"""An indicator that only its own folder and one line describe."""

import sys

import pytest
from click.testing import CliRunner

from btm_pipeline.cli import main
from btm_pipeline.compat.folders import FOLDERS
from tests.data.helpers import reasons, rows

CLEANING = """
from btm_pipeline.data.rules import Rules

RULES = {"height": Rules({"value": ["cm"], "sex": ["sex"]}, axes=("sex",), first_year=1990)}
"""
HEIGHTS = "area,year,sex,cm,n\nPeru,2000,m,165,9\nPeru,2000,f,152,9\nPeru,1980,f,150,9\n"


@pytest.fixture(autouse=True)
def height(tmp_path, monkeypatch):
    (tmp_path / "stature").mkdir()
    (tmp_path / "stature" / "cleaning.py").write_text(CLEANING)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(FOLDERS, "height", "stature")
    yield
    for module in ("stature", "stature.cleaning"):
        sys.modules.pop(module, None)


def test_its_axes_pass_into_the_observations(read):
    dataset = read(HEIGHTS, "height")
    assert rows(dataset.observations, "sex", "value", "rows") == [("f", 152, "3"), ("m", 165, "2")]
    assert reasons(dataset) == [(4, "before 1990")]


def test_the_command_line_knows_it_and_its_roles(save):
    file = save(HEIGHTS.replace("sex", "who"))
    arguments = ["inspect", str(file), "--indicator", "height", "--column", "sex=who"]
    assert ",152.0," in CliRunner().invoke(main, arguments).stdout
