"""What a run spares itself, and how it shares out the rest."""

import threading
from functools import partial

import pandas as pd
import pytest

from btm_pipeline.config import parse_config
from btm_pipeline.defs import sharing_out
from btm_pipeline.defs.sharing_out import Queue, Task, capacity
from btm_pipeline.defs.workers import Answer
from btm_pipeline.files import DRAFT, remove_drafts
from btm_pipeline.models import blocks
from btm_pipeline.report import site
from tests.pipeline.workspaces import btm, edit_config, fertility, new_edition, table


def runs(root):
    return len(list(root.glob("dagster/history/runs/*-*.db")))


def test_a_run_with_nothing_to_do_asks_dagster_nothing_until_something_changes(
    workspace, tmp_path_factory
):
    outside = tmp_path_factory.mktemp("elsewhere") / "births.csv"
    fertility().to_csv(outside, index=False)
    edit_config(workspace, '"births.csv"', f'"{outside.as_posix()}"')
    asked = btm(workspace, "run", verbose=False).stderr
    before = runs(workspace)
    assert btm(workspace, "run", verbose=False).stderr.endswith(asked[asked.index("Sampled 0") :])
    assert runs(workspace) == before

    (workspace / "warehouse.duckdb").unlink()
    btm(workspace, "run")
    assert (workspace / "warehouse.duckdb").exists()
    fertility(2018).to_csv(outside, index=False)
    assert "Sampled 2 fit(s)" in btm(workspace, "run").stderr


def test_a_large_fit_at_a_cutoff_makes_its_estimates_on_request(
    workspace, second_year, monkeypatch
):
    monkeypatch.setattr(blocks, "MOST_WHOLE", 5)
    new_edition(workspace)
    btm(workspace, "run")
    [folder] = workspace.glob("studies/births/fits/*_2013_*/estimates-*/")
    assert {file.stem for file in folder.glob("*.parquet")} == {"hyperparameters", "discounted"}
    for name in ("estimates", "transitions", "deviations", "validation"):
        asked = "export", "births", name, "--spec", "spline-d2-k2", "--cutoff", 2013
        pd.testing.assert_frame_equal(table(workspace, *asked), table(second_year, *asked))
    assert "Damaged" not in btm(workspace, "status").stderr


def test_the_pdf_of_many_areas_is_made_on_request_and_then_kept(workspace, monkeypatch):
    monkeypatch.setattr(site, "FEW_AREAS", 5)
    pdf, index = (workspace / "report/births" / name for name in ("births.pdf", "index.html"))
    btm(workspace, "report")
    assert not pdf.exists()
    assert "btm report births --pdf" in index.read_text(encoding="utf-8")
    btm(workspace, "report", "--pdf")
    btm(workspace, "report")
    assert pdf.exists()
    assert 'href="births.pdf"' in index.read_text(encoding="utf-8")


def test_a_run_adds_the_pdf_that_the_config_asks_for(workspace, monkeypatch):
    monkeypatch.setattr(site, "FEW_AREAS", 5)
    btm(workspace, "report")
    assert not (pdf := workspace / "report/births/births.pdf").exists()
    edit_config(workspace, "cutoffs", "pdf = true\ncutoffs")
    edit_config(workspace, "report = false", "report = true")
    btm(workspace, "run")
    assert pdf.exists()


def test_reports_of_like_names_leave_each_others_drafts(tmp_path):
    drafts = [tmp_path / f"{DRAFT}0a1b2c3d-{name}" for name in ("fp", "fp2", "old-fp")]
    for draft in drafts:
        draft.mkdir()
    remove_drafts(tmp_path / "fp")
    assert [draft.exists() for draft in drafts] == [False, True, True]


def task(name, *after, gigabytes=1):
    return Task(name, print, lambda _: None, after, gigabytes)


def test_the_first_task_that_can_start_is_taken():
    a, b, c, d = task("a"), task("b", "a", "absent"), task("c", gigabytes=2), task("d")
    queue = Queue([a, b, c, d], gigabytes=2)
    assert [queue.take(), queue.take()] == [a, d]
    queue.end(a, Answer())
    assert queue.take() is b
    for ended in (b, d):
        queue.end(ended, Answer())
    assert [queue.take(), queue.take()] == [c, None]


def test_a_task_over_the_budget_waits_until_it_is_alone():
    small, large = task("small"), task("large", gigabytes=9)
    queue, ending = Queue([small, large], gigabytes=2), threading.Event()
    assert queue.take() is small

    def end(each):
        ending.set()
        queue.end(each, Answer())

    threading.Timer(0.05, partial(end, small)).start()
    assert queue.take() is large
    assert ending.is_set()


@pytest.mark.parametrize(
    ("cores", "spare", "settings", "expected"),
    [
        (2, 20, "", (2, 2 * sharing_out.USUAL_GIGABYTES)),
        (16, 5, "", (16, 5)),
        (16, 5, "memory = 12", (16, 12)),
        (16, 5, "parallel_fits = 3", (3, float("inf"))),
    ],
)
def test_capacity_follows_the_machine_unless_it_is_set(
    monkeypatch, cores, spare, settings, expected
):
    monkeypatch.setattr(sharing_out.joblib, "cpu_count", lambda: cores)
    monkeypatch.setattr(sharing_out.memory, "gigabytes_to_spare", lambda: spare)
    assert capacity(parse_config(settings)) == expected
