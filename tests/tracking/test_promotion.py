"""Who becomes champion, and what a person's choice is worth."""

import pytest

from btm_pipeline import keys
from btm_pipeline.config import parse_config
from btm_pipeline.config.template import template
from btm_pipeline.workspace import Workspace
from tests.pipeline.workspaces import (
    btm,
    edit_config,
    fertility,
    load_model,
    new_edition,
    table,
)

K2, K3 = "spline-d2-k2", "spline-d2-k3"


def champion(root):
    return Workspace.open(root).champion("births")


@pytest.mark.system
def test_a_rollback_holds_whatever_the_seed_or_the_order_of_the_file(updated):
    btm(updated, "promote", "births", "--rollback")
    edit_config(updated, "draws = 400", "draws = 400\nseed = 2")
    new_edition(updated, fertility(2018)[::-1])
    btm(updated, "run")
    assert champion(updated).version == 1
    assert "btm promote births --lift" in btm(updated, "status").stderr
    assert "rejected" in table(updated, "export", "births", "promotion")["reason"].item()
    assert "rejected" in btm(updated, "promote", "births", "--rollback", code=2).stderr

    btm(updated, "promote", "births", "--lift")
    assert champion(updated).version == 3
    assert "--lift" not in btm(updated, "status").stderr


@pytest.mark.system
def test_new_data_ends_a_choice_but_rejected_data_does_not_return(updated):
    btm(updated, "promote", "births", "--rollback")
    mended = fertility(2018)
    mended.loc[mended["year"] == 2018, "value"] += 0.01
    new_edition(updated, mended)
    btm(updated, "run")
    assert champion(updated).version == 3
    new_edition(updated)
    btm(updated, "run")
    assert champion(updated).version == 3


@pytest.mark.system
def test_a_trial_is_no_candidate_until_it_is_listed_or_chosen(workspace):
    edit_config(workspace, f'specs = ["{K2}", "{K3}"]', f'specs = ["{K2}"]')
    messages = btm(workspace, "run", "--spec", K3).stderr
    assert f"btm promote births --spec {K3}" in messages
    verdicts = table(workspace, "export", "births", "promotion").set_index("spec")
    assert verdicts["status"].to_dict() == {K2: "champion", K3: "trial"}

    btm(workspace, "promote", "births", "--spec", K3)
    btm(workspace, "run")
    assert champion(workspace).spec == K3


def test_a_version_stays_as_it_was_registered(workspace, monkeypatch):
    first = btm(workspace, "export", "births", "estimates").stdout
    record = Workspace.open(workspace).study("births").registry().versions[0]
    edit_config(workspace, "horizon = 2040", "horizon = 2060")
    new_edition(workspace, fertility()[::-1])
    btm(workspace, "run")
    btm(workspace, "clean")
    assert Workspace.open(workspace).study("births").registry().versions == [record]
    assert btm(workspace, "export", "births", "estimates", "--version", 1).stdout == first
    assert table(workspace, "export", "births", "estimates")["year"].max() == 2058

    monkeypatch.setattr(keys, "SUMMARIES_REVISION", keys.SUMMARIES_REVISION + 1)
    assert "Sampled 0 fit(s)" in btm(workspace, "run").stderr
    assert champion(workspace).version == 2
    assert Workspace.open(workspace).study("births").registry().versions[0] == record
    horizons = [load_model(workspace, f"births/{n}").input_example["year"].max() for n in (1, 2)]
    assert horizons == [2038, 2058]


@pytest.mark.long
def test_a_candidate_stack_learns_nothing_from_after_its_cutoff(workspace):
    edit_config(workspace, f'"{K3}"]', f'"{K3}", "stack"]')
    edit_config(workspace, '["latest-5"]', '["rolling-1993", "rolling-2003"]')

    def learnt():
        btm(workspace, "run", "--spec", "stack", "--cutoff", "rolling-2003")
        weights = table(workspace, "export", "births", "stack_weights")["weight"].tolist()
        forecasts = table(workspace, "export", "births", "predictions", "--spec", "stack")
        return weights, forecasts["median"].tolist()

    before = learnt()
    assert before[0] != [0.5, 0.5]
    edit_config(workspace, "horizon = 2040", "horizon = 2050")  # which changes no stack's weights
    notes = table(workspace, "status").set_index(["spec", "cutoff"])["note"]
    assert notes["stack", "rolling-2003"] == "it has no estimates yet to the horizon 2050"
    edit_config(workspace, "horizon = 2050", "horizon = 2040")
    for shift in (-0.8, 0.8):
        revised = fertility()
        revised.loc[revised["year"] > 2003, "value"] += shift
        new_edition(workspace, revised)
        assert learnt() == before


@pytest.mark.parametrize(("preset", "rolling"), [("newest", 1), ("offline", 1), ("paper", 0)])
def test_new_studies_validate_at_rolling_cutoffs(preset, rolling):
    studies = parse_config(template(preset)).studies.values()
    assert {cutoff.startswith("rolling-") for each in studies for cutoff in each.cutoffs} == {
        rolling
    }


def test_a_file_that_names_no_cutoffs_keeps_its_meaning():
    config = parse_config('[studies.a]\nindicator = "mcpr"\nsource = "a.csv"')
    assert config.studies["a"].cutoffs == ("latest-10", "latest-5")


def test_scripts_find_the_scores_of_a_rolling_study(workspace):
    edit_config(workspace, '["latest-5"]', '["rolling-latest-10"]')
    btm(workspace, "run")
    for options in (["--cutoff", 2003], ["--cutoff", "latest-10", "--spec", K2]):
        scores = table(workspace, "export", "births", "validation", *options)
        assert set(scores["cutoff"]) == {"rolling-2003"}
    assert "rolling-2003" in set(table(workspace, "export", "births", "validation")["cutoff"])
