"""`realtime` as the default of a notebook and of a new study, and in a released workspace."""

import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import btm_pipeline
from btm_pipeline.analysis.stacking import Stack
from btm_pipeline.studies import ingest
from btm_pipeline.workspace import Workspace
from tests.pipeline import workspaces
from tests.pipeline.workspaces import btm, edit_config, load_model, posteriors, states
from tests.realtime.invented import annual_file
from tests.tfr.invented import declines, table

SHORT = {"warmup": 200, "draws": 400, "attempts": 1, "progress": False}


def test_a_blank_period_leaves_the_projection_as_it_was():
    low = [2.7, 2.9, 2.8, 2.5, 2.1, 1.8, 1.7, 1.66, 1.64, 1.7, 1.8, 1.9, 1.88, 1.83]
    rows = table(declines(8) | {"Whole": low, "Gap": low})[["area", "year", "value"]]
    rows = rows.assign(value=rows["value"].mask((rows["area"] == "Gap") & (rows["year"] == 2008)))
    fit = btm_pipeline.fit(rows, indicator="tfr", **SHORT | {"draws": 1000})
    medians = fit.estimates(2048).query("year == 2048").set_index("area")["q50"]
    assert fit.spec == "realtime"
    assert medians["Gap"] == pytest.approx(medians["Whole"], abs=0.1)


def test_a_stack_mixes_it_with_a_spec_that_leaves_years_out():
    specs = ("spline-d2-k2", "realtime")
    fits = {spec: btm_pipeline.fit(annual_file(), spec, **SHORT) for spec in specs}
    stack = Stack(fits, dict.fromkeys(specs, 0.5))
    assert stack.training["year"].max() == 2018
    mixed, *own = (
        each.trajectories(2030).sel(year=2028).mean() for each in (stack, *fits.values())
    )
    assert mixed == pytest.approx(np.mean(own), abs=0.03)
    assert {"world", "area"} <= set(stack.transitions()["scope"])
    assert stack.discounted().empty
    assert len(stack.deviations())


@pytest.fixture
def added(tmp_path):
    annual_file().to_csv(tmp_path / "births.csv", index=False)
    btm(tmp_path, "init", "--empty")
    btm(tmp_path, "add", "births", tmp_path / "births.csv", "--indicator", "tfr")
    return tmp_path


def test_a_year_of_an_incomplete_period_is_new_data_only_where_a_spec_learns_from_it(added):
    def keys():
        study = Workspace.open(added).study("births")
        ingest.keep_source(study)
        record, _ = ingest.clean_source(study)
        return study.data_keys(record)[0], study.scored_key(record)

    def save(value):
        frame = annual_file()
        frame.loc[frame["year"] == 2018, "value"] = value
        frame.to_csv(added / "births.csv", index=False)

    content, scored = keys()
    save(2.5)
    assert keys()[0] != content
    assert keys()[1] == scored
    edit_config(added, '"realtime"', '"spline-d2-k4"')
    assert keys() == (scored, scored)


@pytest.mark.system
def test_a_new_study_serves_and_exports_it(added, caplog):
    btm(added, "run", "births", "--cutoff", "full")
    assert states(added, "births")["realtime", "full"] == "fitted"
    client, last = workspaces.mlflow_client(added), annual_file()["year"].max()
    assert f"up to {last}." in client.get_model_version("births", "1").description
    assert workspaces.mlflow_runs(client)[0].info.run_name.endswith(f"to {last})")
    estimates = workspaces.table(added, "export", "births", "estimates")
    chosen = estimates.query("area == 'Land 1' and year in (2018, 2048)")
    served = load_model(added, "births@champion").predict(chosen[["area", "year"]])
    np.testing.assert_allclose(served["q50"], chosen["q50"], rtol=1e-5)
    paths = workspaces.table(added, "export", "births", "ascii_trajectories")
    assert paths["TF"].notna().all()
    distinct = paths.groupby(["Year", "LocID"])["TF"].nunique()
    # bayesPop starts from the last complete period, which is the same in every trajectory.
    assert paths["Year"].min() == 2013
    assert distinct[2013].max() == 1 < distinct[2018].min()
    summary = workspaces.table(added, "export", "births", "projection_summary_user_friendly")
    assert summary.columns[3] == "2010-2015"
    assert summary.notna().all(axis=None)

    annual_file().assign(value=1000).to_csv(added / "women.csv", index=False)
    edit_config(
        added, "[studies.births]", '[studies.births]\nweights = "women.csv"\nreport = false'
    )
    assert "too narrow" not in btm(added, "export", "births", "aggregates").stderr
    other = "--spec", "spline-d2-k2"
    btm(added, "run", "births", "--cutoff", "full", *other)
    assert "too narrow" in btm(added, "export", "births", "aggregates", *other).stderr
    btm(added, "export", "births", "workbook", "-o", str(added / "births.xlsx"), *other)
    assert "too narrow" in pd.read_excel(added / "births.xlsx", "provenance").to_csv()
    caplog.clear()
    Workspace.open(added).table("births", "aggregates", spec=other[1])
    assert "too narrow" in caplog.text


@pytest.mark.system
def test_a_released_workspace_fits_it_and_samples_nothing_else(tmp_path):
    with tarfile.open(Path(workspaces.__file__).with_name("format-1.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    root = tmp_path / "workspace"
    before = posteriors(root)
    btm(root, "run", "births", "--spec", "realtime", "--cutoff", "full")
    assert before.items() < posteriors(root).items()
    assert [name.split("_")[0] for name in posteriors(root).keys() - before] == ["realtime"]
    assert set(states(root, "births").values()) == {"fitted"}
    ours, theirs = (
        workspaces.table(root, "export", "births", "observations", *more)
        for more in (["--spec", "realtime"], [])
    )
    pd.testing.assert_frame_equal(ours.drop(columns="offset"), theirs)
