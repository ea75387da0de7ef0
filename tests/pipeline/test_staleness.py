"""Dagster and `btm status` agree about what is stale, while the UI runs and is not reloaded."""

import shutil

import pytest

from btm_pipeline import keys
from btm_pipeline.models.catalogue import model_class
from btm_pipeline.models.specs import parse_spec
from tests.pipeline.daemon import FITTED, Daemon
from tests.pipeline.workspaces import (
    edit_config,
    new_edition,
    posteriors,
)

K2 = "spline-d2-k2"


def test_comments_budgets_and_further_specs_make_nothing_stale(workspace):
    daemon = Daemon(workspace)
    before = daemon.agreed()
    assert before >= FITTED | {"source", "champion", "changes", "warehouse"}
    edit_config(workspace, "draws = 400", "draws = 400  # enough\nattempts = 7")
    (workspace / "births.csv").touch()
    assert daemon.tick() == 0
    assert daemon.agreed() == before
    edit_config(workspace, '"spline-d2-k3"]', '"spline-d2-k3", "double-logistic"]')
    assert Daemon(workspace).agreed() >= FITTED


def test_new_data_is_stale_until_it_is_run(workspace, second_year, tmp_path):
    daemon = Daemon(workspace)
    new_edition(workspace)
    assert not daemon.agreed() & (FITTED | {"source", "observations", "champion"})
    updated = shutil.copytree(second_year, tmp_path / "updated")
    assert Daemon(updated).agreed() >= FITTED | {"source", "champion", "warehouse"}


@pytest.mark.parametrize(
    "setting",
    [
        "horizon = 2050",
        "horizon = 2040\nsampler.seed = 2",
        "horizon = 2040\nread.first_year = 1970",
    ],
)
def test_a_changed_setting_is_stale_until_it_is_undone(workspace, setting):
    daemon = Daemon(workspace)
    edit_config(workspace, "horizon = 2040", setting)
    assert not daemon.agreed() & (FITTED | {"champion"})
    edit_config(workspace, setting, "horizon = 2040")
    assert daemon.tick() == 0
    assert daemon.fresh() >= FITTED | {"observations", "champion"}


@pytest.mark.parametrize("revision", ["CLEANING", "INFERENCE", "SUMMARIES"])
def test_a_raised_revision_is_stale(workspace, monkeypatch, revision):
    monkeypatch.setattr(keys, f"{revision}_REVISION", 99)
    assert not Daemon(workspace).agreed() & (FITTED | {"champion"})


def test_a_familys_revision_is_stale_for_that_family_alone(workspace, monkeypatch):
    edit_config(workspace, '"spline-d2-k3"]', '"double-logistic"]')
    monkeypatch.setattr(model_class(parse_spec("double-logistic", "tfr")), "revision", 99)
    assert Daemon(workspace).agreed() >= FITTED
    monkeypatch.setattr(model_class(parse_spec(K2, "tfr")), "revision", 99)
    assert not Daemon(workspace).agreed() & FITTED


def test_results_that_dagster_has_no_record_of_are_recorded_without_sampling(workspace):
    shutil.rmtree(workspace / "dagster")
    daemon, before = Daemon(workspace), posteriors(workspace)
    assert daemon.fresh() == set()
    assert daemon.agreed() >= FITTED
    assert daemon.tick() == 0
    assert posteriors(workspace) == before
