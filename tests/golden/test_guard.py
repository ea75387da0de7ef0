"""The golden tests fail on a change of behaviour, and on nothing else."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import linalg

from btm_pipeline import keys
from btm_pipeline.analysis import stacking, summaries, validation
from btm_pipeline.indicators.fertility.models import double_logistic, recovery, robust, spline
from btm_pipeline.indicators.proportion.models import local, process
from btm_pipeline.sampling import hmc
from tests.golden.records import STORED, Changed, all_cases, check, differences, store

CASES = all_cases()


def edit_files(monkeypatch, old, new):
    """Stan and SQL files read as if they had been edited. The list gains each file that was."""
    read, edited = Path.read_text, []

    def read_edited(path, *args, **kwargs):
        text = read(path, *args, **kwargs)
        if path.suffix in (".stan", ".sql") and old in text:
            edited.append(path)
            return text.replace(old, new)
        return text

    monkeypatch.setattr(Path, "read_text", read_edited)
    return edited


@pytest.mark.parametrize(
    ("name", "old", "new", "advice"),
    [
        ("tfr-spline", "beta_sd ~ std_normal()", "beta_sd ~ normal(0, 1.05)", "TfrSpline.revision"),
        ("tfr-robust-annual", "lognormal(0, 0.5)", "lognormal(0, 0.51)", "TfrRobust.revision"),
        ("tfr-double-logistic", "2 * log(9)", "2 * log(9.1)", "DoubleLogistic.revision"),
        ("mcpr-spline", "tau_power * log1m(rho)", "0", "WorldModel.revision"),
        ("mcpr-robust", "2.5 * log(4", "2.4 * log(4", "WorldModel.revision"),
        ("cleaning-tfr-periods", "highest - 0.53", "highest - 0.5", "CLEANING_REVISION"),
        ("cleaning-tfr-averaged", "years < 3", "years < 5", "CLEANING_REVISION"),
        ("cleaning-surveys", "median(se)", "avg(se)", "CLEANING_REVISION"),
        ("summaries-tfr", "(2 * rank - n - 1) / n", "(2 * rank - n) / n", "SUMMARIES_REVISION"),
    ],
)
def test_an_edit_to_stan_or_sql_names_the_revision_to_raise(monkeypatch, name, old, new, advice):
    edit_files(monkeypatch, old, new)
    with pytest.raises(Changed, match=f"raise {advice}"):
        check(CASES[name])


@pytest.mark.parametrize(
    ("name", "module", "attribute", "value", "changed"),
    [
        ("tfr-spline-annual", spline, "DECLINE", np.array([0.01, 2.4]), "Stan data/decline_bounds"),
        ("tfr-robust", recovery, "ENTRY_LEVEL", 1.5, "trajectories/levels"),
        ("tfr-robust-annual", robust, "REFERENCE_LEVEL", 3.1, "trajectories/levels"),
        ("tfr-double-logistic-annual", double_logistic, "STEEPNESS", 4.4, "trajectories/levels"),
        ("mcpr-logistic", process, "LARGEST_PACE", 0.49, "unsurveyed/levels"),
        ("mcpr-update", local, "_PRIOR_DRAWS", 500, "Stan data/omega_sd"),
        ("inference", hmc, "FINER", 2, "raise INFERENCE_REVISION"),
        ("summaries-tfr", summaries, "DECIMALS", 3, "estimates/q50"),
        ("summaries-tfr", validation, "FUTURES", 3, "stack weights/"),
        ("summaries-mcpr", stacking, "_mix", lambda members, _: members[0], "aggregates/mean"),
    ],
)
def test_an_edit_to_python_names_what_changed(monkeypatch, name, module, attribute, value, changed):
    monkeypatch.setattr(module, attribute, value)
    with pytest.raises(Changed, match=changed):
        check(CASES[name])


@pytest.mark.parametrize("name", ["mcpr-spline", "mcpr-update"])
def test_another_machines_signs_of_eigenvectors_change_nothing(monkeypatch, name):
    rng, eigh = np.random.default_rng(0), linalg.eigh

    def flipped(*matrices):
        values, vectors = eigh(*matrices)
        return values, vectors * rng.choice([-1, 1], len(values))

    monkeypatch.setattr(linalg, "eigh", flipped)
    check(CASES[name])


def test_a_renamed_stan_variable_changes_nothing(monkeypatch):
    edited = edit_files(monkeypatch, "decline_bounds", "fall_range")
    stan_data = spline.TfrSpline.stan_data

    def renamed(model):
        return {k.replace("decline_bounds", "fall_range"): v for k, v in stan_data(model).items()}

    monkeypatch.setattr(spline.TfrSpline, "stan_data", renamed)
    check(CASES["tfr-spline"])
    assert edited


def test_columns_may_be_added_or_renamed_but_not_lost_or_swapped():
    stored = {"t/low": [1.0], "t/high": [2.0]}
    assert differences(stored, {"t/lower": [1.0], "t/high": [2.0], "t/new": ["x"]}) == []
    assert differences(stored, {"t/high": [2.0], "other/low": [1.0]}) == ["t/low"]
    assert differences(stored, {"t/low": [2.0], "t/high": [1.0], "t/new": [1.0]}) == list(stored)


def test_changed_numbers_are_stored_only_under_a_higher_revision(monkeypatch, tmp_path):
    case = CASES["cleaning-surveys"]
    file = Path(shutil.copy(STORED / f"{case.name}.json", tmp_path))
    before = file.read_bytes()
    edit_files(monkeypatch, "median(se)", "avg(se)")
    with pytest.raises(Changed, match="raise CLEANING_REVISION"):
        store(case, tmp_path)
    with pytest.raises(Changed, match="only rise"):
        store(replace(case, revisions=lambda: {"lowered": 0}), tmp_path)
    assert file.read_bytes() == before

    monkeypatch.setattr(keys, "CLEANING_REVISION", keys.CLEANING_REVISION + 1)
    with pytest.raises(Changed, match="has no numbers"):
        check(case, tmp_path)
    store(case, tmp_path)
    check(case, tmp_path)
