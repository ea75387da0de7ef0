"""A result is named by what decides it, and by nothing else."""

import io
import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from btm_pipeline import keys, load_fit
from btm_pipeline.errors import InputError
from btm_pipeline.models.catalogue import model_class
from btm_pipeline.models.specs import parse_spec
from tests.conftest import ROOT
from tests.pipeline.workspaces import btm, edit_config, posteriors, states, table

K2 = "spline-d2-k2"
COMMENTS = {".py": "# a remark", ".stan": "// a remark\n/* and one more */", ".sql": "-- a remark"}


@pytest.fixture
def checkout(tmp_path):
    """A copy of the source, to edit."""
    for name in ("btm_pipeline", "stan", "sql"):
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / name, tmp_path / "checkout" / name, ignore=ignore)
    return tmp_path / "checkout"


def states_under(checkout, workspace):
    printed = subprocess.run(
        [sys.executable, "-m", "btm_pipeline.cli", "status", "--workspace", workspace],
        cwd=checkout,
        env=os.environ | {"PYTHONPATH": str(checkout)},
        capture_output=True,
        check=True,
    )
    rows = pd.read_csv(io.BytesIO(printed.stdout))
    return set(rows.loc[rows["spec"] == K2, "state"])


def test_comments_line_ends_and_stray_files_make_nothing_stale(first_year, checkout):
    for path in list(checkout.rglob("*")):
        if path.is_dir():
            for stray in (".DS_Store", "._screen.sql", "copy.sql", "copy.stan"):
                (path / stray).write_bytes(b"\0\xff")
        elif path.suffix in COMMENTS:
            text = f"{COMMENTS[path.suffix]}\n{path.read_text(encoding='utf-8')}\n"
            path.write_text(text, encoding="utf-8", newline="\r\n")
    assert states_under(checkout, first_year) == {"fitted"}


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("stan/tfr_spline.stan", "model {", "model { target += tau;"),
        ("sql/clean/macros.sql", "* 5 + 3", "* 5 + 2"),
    ],
)
def test_a_changed_program_makes_results_stale(first_year, checkout, file, old, new):
    text = (checkout / file).read_text(encoding="utf-8")
    assert old in text
    (checkout / file).write_text(text.replace(old, new), encoding="utf-8")
    assert states_under(checkout, first_year) == {"stale"}


def test_layout_is_dropped_but_quoted_text_is_not():
    assert keys.stan_key("y = a+b;// c") == keys.stan_key("/* d\n*/ y=a\r\n  + b ;")
    assert keys.stan_key("real x;") != keys.stan_key("realx;")
    assert keys.stan_key('print("a // b");') != keys.stan_key('print("a // c");')
    assert keys.stan_key("y = x--1;") != keys.stan_key("y = x--2;")
    assert keys.sql_key("SELECT a // 5 -- why") == keys.sql_key("SELECT a//5")
    assert keys.sql_key("SELECT a // 5") != keys.sql_key("SELECT a // 4")
    assert keys.sql_key("SELECT 'a -- b'") != keys.sql_key("SELECT 'a -- c'")
    assert keys.sql_key("SELECT 'a  b'") != keys.sql_key("SELECT 'a b'")


@pytest.mark.parametrize("revision", ["CLEANING", "INFERENCE", "SUMMARIES"])
def test_a_raised_revision_makes_results_stale(first_year, monkeypatch, revision):
    name = f"{revision}_REVISION"
    monkeypatch.setattr(keys, name, getattr(keys, name) + 1)
    assert states(first_year)[K2, "full"] == "stale"


def test_a_familys_revision_bears_on_that_family_alone(first_year, monkeypatch):
    monkeypatch.setattr(model_class(parse_spec("double-logistic", "tfr")), "revision", 99)
    assert states(first_year)[K2, "full"] == "fitted"
    monkeypatch.setattr(model_class(parse_spec(K2, "tfr")), "revision", 99)
    assert states(first_year)[K2, "full"] == "stale"


def test_a_fit_is_simulated_only_by_the_revision_that_fitted_it(first_year, monkeypatch):
    stored = btm(first_year, "export", "births", "estimates").stdout
    monkeypatch.setattr(model_class(parse_spec(K2, "tfr")), "revision", 99)
    monkeypatch.setattr("btm_pipeline.store.recent._recent", {})  # as in a new process
    exported = btm(first_year, "export", "births", "estimates")
    assert exported.stdout == stored
    assert "has since been corrected" in exported.stderr
    refusal = btm(first_year, "target", "births", "--below", 2, code=2).stderr
    assert "revision 1" in refusal
    fit = load_fit(next(first_year.glob("studies/births/fits/*full*/posterior")))
    assert "tau" in fit.posterior["posterior"]
    with pytest.raises(InputError, match="revision 99"):
        fit.estimates()


@pytest.mark.parametrize(
    "setting",
    ["sampler = {attempts = 30}", "sampler = {cores = 1}", "model = {rate = [0.02, 0.2]}"],
)
def test_a_setting_that_changes_no_draw_makes_nothing_stale(workspace, setting):
    edit_config(workspace, "horizon = 2040", f"horizon = 2040\n{setting}")
    assert states(workspace)[K2, "full"] == states(workspace)[K2, "2008"] == "fitted"


@pytest.mark.long
def test_a_larger_budget_retries_only_what_did_not_converge(workspace):
    edit_config(workspace, "draws = 400", "draws = 150\nattempts = 1")
    btm(workspace, "run", "--cutoff", "full")
    assert states(workspace)[K2, "full"] == "not converged"
    assert "Sampled 0 fit(s)" in btm(workspace, "run", "--cutoff", "full").stderr

    edit_config(workspace, "attempts = 1", "attempts = 20")
    assert "Sampled 1 fit(s)" in btm(workspace, "run", "--cutoff", "full").stderr
    assert table(workspace, "export", "births", "diagnostics")["converged"].tolist() == [True]

    btm(workspace, "clean")
    converged = posteriors(workspace)
    edit_config(workspace, "attempts = 20", "attempts = 30")
    btm(workspace, "run", "--cutoff", "full")
    assert posteriors(workspace) == converged
