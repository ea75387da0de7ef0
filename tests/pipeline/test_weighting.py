"""A version keeps the weights and groups that it was published with."""

import json

import pandas as pd
import pytest

from btm_pipeline.keys import checksum
from btm_pipeline.workspace import Workspace
from tests.pipeline.workspaces import (
    btm,
    copy_with_links,
    edit_config,
    mlflow_client,
    posteriors,
    table,
    write_women,
)

GROUP = 'horizon = 2040\ngroups.Coast = ["Land A", "Land B"]'


@pytest.fixture
def root(weighted_year, tmp_path):
    return copy_with_links(weighted_year, tmp_path / "workspace")


def aggregates(root, *options):
    return btm(root, "export", "births", "aggregates", *options)


def provenance(root, *options):
    aggregates(root, *options, "--output", root / "out.xlsx")
    sheet = pd.read_excel(root / "out.xlsx", "provenance", header=None, engine="openpyxl")
    return dict(sheet.to_numpy()[:, :2])


def test_other_weights_or_groups_are_another_version_of_the_same_fit(root):
    first, sampled, sha256 = aggregates(root).stdout, posteriors(root), checksum(root / "women.csv")
    write_women(root, heavy="Land L")
    edit_config(root, "horizon = 2040", GROUP)
    before_the_run = aggregates(root)
    assert before_the_run.stdout == first
    assert "keeps the weights and groups that it was published with" in before_the_run.stderr

    btm(root, "run")
    assert posteriors(root) == sampled
    assert aggregates(root, "--version", 1).stdout == first != aggregates(root).stdout
    coast = table(root, "export", "births", "aggregates", "--area", "coast").iloc[-1]
    members = table(root, "export", "births", "members", "--area", "Coast")
    assert (coast["name"], members["area"].tolist()) == ("Coast", ["Land A", "Land B"])
    asked = table(root, "target", "births", "Coast", "--probability", 0.5, "--year", coast["year"])
    assert asked["at_least"].item() == pytest.approx(coast["q50"], abs=0.05)
    assert mlflow_client(root).get_registered_model("births").aliases == {"champion": 2}
    old, new = provenance(root, "--version", 1), provenance(root)
    assert (old["Weights"], old["Weights SHA-256"], old["Groups"]) == ("women.csv", sha256, "none")
    assert (new["Version"], new["Groups"]) == ("2", "Coast: Land A, Land B")

    for folder in root.glob("studies/births/fits/*/aggregates-*"):
        (folder / "aggregates.parquet").unlink()
    (root / "women.csv").unlink()
    assert aggregates(root, "--version", 1).stdout == first


def test_a_misspelt_group_makes_no_version(root):
    edit_config(root, "horizon = 2040", GROUP.replace("Land B", "Atlantis"))
    assert "Atlantis" in btm(root, "run", code=2).stderr
    assert table(root, "export", "births", "versions")["version"].tolist() == [1]


def test_a_version_with_no_weights_takes_the_first_that_the_study_gets(weighted_year):
    versions = table(weighted_year, "export", "births", "versions")
    assert versions[["version", "weights"]].to_numpy().tolist() == [[1, "women.csv"]]


def test_an_upgrade_pins_the_weights_that_the_workspace_has_kept(root):
    first, file = aggregates(root).stdout, root / "studies/births/registry.json"
    registry = json.loads(file.read_bytes())
    registry["versions"][0].pop("weighting", None)
    file.write_text(json.dumps(registry))
    (root / "workspace.json").write_text('{"format": 2}')
    write_women(root, heavy="Land L")
    Workspace.open(root)
    assert aggregates(root, "--version", 1).stdout == first
