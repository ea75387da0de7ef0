"""One sorted table of MLflow's runs shows why the champion won."""

import math
import shutil

import pytest

from btm_pipeline.tracking.comparison import Shown, ranking_url
from btm_pipeline.tracking.runs import LoggedRun
from btm_pipeline.tracking.store import Store
from btm_pipeline.workspace import Workspace
from tests.pipeline.workspaces import btm, edit_config, mlflow_client, table, write_workspace

K2, K3 = "spline-d2-k2", "spline-d2-k3"


def ranked(root, query="params.cutoff = 'full'"):
    client = mlflow_client(root)
    experiment = client.get_experiment_by_name("births").experiment_id
    return client.search_runs([experiment], query, order_by=["metrics.pooled_interval_score ASC"])


@pytest.mark.system
def test_runs_at_full_follow_the_scores_that_the_rule_uses(workspace):
    btm(workspace, "run", "--spec", K3, "--cutoff", "full")
    unscored = ranked(workspace)[1]
    assert (unscored.data.params["spec"], unscored.data.tags["status"]) == (K3, "challenger")
    assert "pooled_interval_score" not in unscored.data.metrics

    edit_config(workspace, '["latest-5"]', '["latest-5", "latest-10"]')
    btm(workspace, "run", "--all")
    verdicts = table(workspace, "export", "births", "promotion").sort_values("interval_score")
    scores = table(workspace, "export", "births", "validation").query("region == 'all'")
    for run, verdict in zip(ranked(workspace), verdicts.itertuples(), strict=True):
        metrics, tags = run.data.metrics, run.data.tags
        assert (run.data.params["spec"], tags["status"]) == (verdict.spec, verdict.status)
        assert (tags["reason"], tags["pooled_cutoffs"]) == (verdict.reason, "2003, 2008")
        assert metrics["pooled_interval_score"] == pytest.approx(verdict.interval_score)
        assert metrics["pooled_coverage"] == pytest.approx(verdict.coverage)
        own = scores[scores["spec"] == verdict.spec].set_index("cutoff")
        for cutoff in ("2003", "2008"):
            for name in ("interval_score", "included", "crps"):
                assert metrics[f"{name}_{cutoff}"] == pytest.approx(own.loc[cutoff, name])

    for folder in workspace.glob(f"studies/births/fits/{K3}_2003_*"):
        shutil.rmtree(folder)
    btm(workspace, "run", "--spec", K2, "--cutoff", "full")
    (lost,) = ranked(workspace, f"params.cutoff = 'full' and params.spec = '{K3}'")
    assert math.isnan(lost.data.metrics["interval_score_2003"])


def test_a_run_of_earlier_data_keeps_its_scores_and_is_retired(first_year, second_year):
    (then,) = ranked(first_year)
    (old,) = ranked(second_year, "tags.status = 'retired'")
    assert old.data.metrics["pooled_interval_score"] == then.data.metrics["pooled_interval_score"]
    (current,) = ranked(second_year, "tags.status != 'retired'")
    assert (current.data.tags["status"], current.data.tags["pooled_cutoffs"]) == (
        "champion",
        "2013",
    )


def test_the_ranking_is_in_the_latest_experiment_by_number(tmp_path):
    opened = Workspace.open(write_workspace(tmp_path))
    store, study = Store(opened), opened.study("births")
    for experiment in ("9", "10"):
        run = LoggedRun(experiment_id=experiment, run_id="", estimates_key="", predictions_key="")
        run.write(store.notes(study) / f"fit_{experiment}.json")
    Shown().write(store.notes(study) / "validation.json")
    assert "/experiments/10/" in ranking_url(store, study)
