"""A file that Excel or a notebook holds is named, and nothing is lost."""

import threading

import duckdb
import pandas as pd
import pytest

from btm_pipeline import files
from btm_pipeline.cli.common import print_table
from btm_pipeline.errors import BtmError
from btm_pipeline.workspace import Workspace
from btm_pipeline.workspace.warehouse import build_warehouse
from tests.pipeline.workspaces import write_workspace
from tests.portability.windows import refuse_open_files


@pytest.fixture(autouse=True)
def windows(monkeypatch):
    refuse_open_files(monkeypatch)


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(files, "PATIENCE", 0, raising=False)


def contents(folder):
    found = (file for file in folder.rglob("*") if file.is_file())
    return {file.relative_to(folder).as_posix(): file.read_text(encoding="utf-8") for file in found}


def test_a_table_whose_file_is_held_is_saved_beside_it(tmp_path, impatient):
    for name in ("out.csv", "out-2.csv"):
        (tmp_path / name).write_text("old", encoding="utf-8")
    with (
        (tmp_path / "out.csv").open("rb"),
        pytest.raises(BtmError, match=r"out\.csv.*open in another program.*out-3\.csv"),
    ):
        print_table(pd.DataFrame({"new": [1]}), tmp_path / "out.csv")
    assert contents(tmp_path) == {"out.csv": "old", "out-2.csv": "old", "out-3.csv": "new\n1\n"}


def test_a_file_held_for_a_moment_is_waited_for(tmp_path):
    files.write_text(tmp_path / "record.json", "old")
    threading.Timer(0.1, (tmp_path / "record.json").open("rb").close).start()
    files.write_text(tmp_path / "record.json", "new")
    assert contents(tmp_path) == {"record.json": "new"}


def test_a_report_with_an_open_workbook_stays_whole(tmp_path, impatient):
    for name in ("index.html", "tables.xlsx"):
        files.write_text(tmp_path / "report" / name, "old")
    with (
        (tmp_path / "report" / "tables.xlsx").open("rb"),
        pytest.raises(BtmError, match="open in another program"),
        files.replacing(tmp_path / "report") as draft,
    ):
        files.write_text(draft / "index.html", "new")
        files.discard(tmp_path / "report")
    assert contents(tmp_path) == {"report/index.html": "old", "report/tables.xlsx": "old"}


def test_a_notebook_keeps_its_warehouse_and_the_next_run_replaces_it(tmp_path, impatient):
    workspace = Workspace.open(write_workspace(tmp_path))
    log = tmp_path / "warehouse.duckdb.wal"
    with duckdb.connect(workspace.warehouse_file) as notebook:
        notebook.execute("PRAGMA disable_checkpoint_on_shutdown; CREATE TABLE notes AS SELECT 1")
    unsaved = log.read_bytes()
    with (
        duckdb.connect(workspace.warehouse_file, read_only=True),
        pytest.raises(BtmError, match=r"warehouse\.duckdb.*open in another program"),
    ):
        build_warehouse(workspace)
    assert log.read_bytes() == unsaved
    assert not list(tmp_path.glob(f"{files.DRAFT}*"))

    build_warehouse(workspace)
    with duckdb.connect(workspace.warehouse_file, read_only=True) as notebook:
        assert ("notes",) not in notebook.sql("SHOW TABLES").fetchall()
