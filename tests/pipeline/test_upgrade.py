"""A workspace that an earlier release stored opens whole.

Each archive holds a workspace of invented data, less its databases and figures, and what that
release printed for some commands. A file in ``printed`` is named by its command.
"""

import json
import os
import shutil
import tarfile
from pathlib import Path

import pandas as pd
import pytest

from btm_pipeline import keys
from btm_pipeline.models import catalogue
from btm_pipeline.models.specs import parse_spec
from btm_pipeline.workspace import Workspace
from tests.pipeline.workspaces import btm, edit_config, load_model, posteriors, states, table


@pytest.fixture(params=["format-1", "format-2"])
def stored(request, tmp_path):
    with tarfile.open(Path(__file__).with_name(f"{request.param}.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path / "workspace"


def only(name):
    return pytest.mark.parametrize("stored", [name], indirect=True)


def test_commands_print_what_they_did(stored):
    files = sorted(stored.with_name("printed").iterdir())
    assert files
    assert "amaged" not in btm(stored, "status").output
    for file in files:
        then = pd.read_csv(file, dtype={"cutoff": str})
        now = table(stored, *file.stem.split("+"))
        pd.testing.assert_frame_equal(now[then.columns], then, obj=file.stem)


def test_a_run_samples_nothing_again_and_serves_the_same_champion(stored):
    before, estimates = posteriors(stored), table(stored, "export", "births", "estimates")
    btm(stored, "run", "births", "--all")
    assert posteriors(stored) == before
    last = estimates.tail(1)
    served = load_model(stored, "births@champion").predict(last[["area", "year"]])
    assert served["q50"].item() == last["q50"].item()


@only("format-1")
def test_a_rewritten_stan_program_costs_no_adopted_fit(stored, monkeypatch):
    before = states(stored, "births")
    monkeypatch.setattr(catalogue, "program_text", lambda name: "model { rewritten; }")
    assert states(stored, "births") == before == dict.fromkeys(before, "fitted")


@pytest.mark.parametrize("change", ["seed", "family", "inference"])
def test_an_adopted_fit_is_stale_when_a_new_one_would_be(stored, monkeypatch, change):
    assert set(states(stored, "births").values()) == {"fitted"}
    if change == "seed":
        edit_config(stored, "draws = 400", "draws = 400\nseed = 2")
    elif change == "family":
        monkeypatch.setattr(catalogue.model_class(parse_spec("spline-d2-k2", "tfr")), "revision", 2)
    else:
        monkeypatch.setattr(keys, "INFERENCE_REVISION", 2)
    assert set(states(stored, "births").values()) == {"stale"}


@only("format-1")
def test_a_rollback_made_in_format_1_still_holds(stored):
    file = stored / "studies" / "births" / "registry.json"
    registry = json.loads(file.read_text(encoding="utf-8"))
    [first], [promoted] = registry["versions"], registry["promotions"]
    second = first | {"version": 2, "spec": "spline-d2-k3", "key": "second"}
    by_hand = promoted | {"by_hand": True}
    registry["versions"] += [second]
    registry["promotions"] += [promoted | {"key": "second"}, by_hand]
    file.write_text(json.dumps(registry), encoding="utf-8")
    study = Workspace.open(stored).study("births")
    data = study.data_keys(study.data)
    assert study.registry().is_held(data)
    assert study.registry().is_rejected("spline-d2-k3", data)
    assert not study.registry().is_rejected("spline-d2-k2", data)


@only("format-1")
@pytest.mark.long
def test_the_migration_survives_a_kill_before_any_of_its_renames(stored, tmp_path):
    """A kill leaves the disk as it is at that moment, so each moment is copied and opened."""
    moments, replace = [], os.replace

    def copy_then_replace(source, target):
        moments.append(shutil.copytree(stored, tmp_path / f"killed-{len(moments)}"))
        replace(source, target)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "replace", copy_then_replace)
        Workspace.open(stored)
    assert len(moments) > 6
    expected = table(stored, "status")
    assert "stale" not in set(expected["state"])
    # Most renames add one more manifest or spare, so a sample of those will do.
    for killed in dict.fromkeys([*moments[:16], *moments[16::8], *moments[-3:]]):
        pd.testing.assert_frame_equal(table(killed, "status"), expected, obj=killed.name)
        assert json.loads((killed / "workspace.json").read_bytes()) == {"format": 3}


@only("format-2")
def test_only_a_study_whose_rows_were_misread_goes_stale(stored):
    first = btm(stored, "status")
    assert "'team', which btm.toml now lists under `read.notes`" in first.stderr
    assert Workspace.open(stored).config.studies["noted"].read.notes == ("team",)
    assert set(states(stored, "births").values()) == {"fitted"}
    assert "stale" not in states(stored, "noted").values()
    assert set(states(stored, "misread").values()) == {"stale"}


@only("format-2")
def test_a_stored_fit_is_updated_with_the_years_that_it_did_not_keep(stored):
    years = pd.read_csv(stored / "births.csv").query("area == 'Land A' and year >= 2015")["value"]
    (stored / "new.csv").write_text("area,year,tfr,source\nLand A,2019,2.4,Official\n")
    after = table(stored, "update", "births", stored / "new.csv").set_index("year")
    assert after.loc[2018, "q50"] == pytest.approx((years.sum() + 2.4) / 5)


@only("format-1")
def test_a_stored_stack_is_updated(stored):
    area = table(stored, "export", "short", "areas")["area"][0]
    (stored / "new.csv").write_text(f"area,year,tfr,source\n{area},2015-2020,2.4,Official\n")
    after = table(stored, "update", "short", stored / "new.csv", "--spec", "stack")
    assert after.set_index("year").loc[2018, "q50"] == pytest.approx(2.4)
