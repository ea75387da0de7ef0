"""Two studies that need the same posterior."""

import json

import dagster as dg
from dagster._utils.test.data_versions import get_stale_status_resolver

from btm_pipeline.defs.definitions import build_definitions
from btm_pipeline.workspace import Workspace
from tests.pipeline.workspaces import STUDY, btm, dagster_instance, table, write_workspace

TWIN = """
[studies.longer]
indicator = "tfr"
source = "births.csv"
spec = "spline-d2-k2"
specs = ["spline-d2-k2"]
cutoffs = []
horizon = 2060
report = false
"""
FULL = "spline-d2-k2@full"
FIT, LENT = (dg.AssetKey([study, "fit"]) for study in ("longer", "births"))


def graph(root):
    return build_definitions(Workspace.open(root)).resolve_asset_graph()


def seconds(root, study):
    """How long the full fit took, which no two samplings have in common."""
    (record,) = root.glob(f"studies/{study}/fits/*_full_*/posterior/record.json")
    return json.loads(record.read_text())["diagnostics"]["seconds"]


def test_it_is_sampled_once_whichever_study_runs_first(tmp_path):
    root = write_workspace(tmp_path, STUDY + TWIN)
    assert "Sampled 1 fit(s)" in btm(root, "run", "longer").stderr
    assert "Sampled 0 fit(s)" in btm(root, "run", "births", "--cutoff", "full").stderr
    assert seconds(root, "births") == seconds(root, "longer")
    assert table(root, "export", "longer", "estimates")["year"].max() == 2058
    with dagster_instance(root) as instance:
        status = get_stale_status_resolver(instance, graph(root).assets_defs).get_status
        assert status(FIT, FULL).value == "FRESH"


def test_dagster_shows_the_edge_only_where_the_settings_agree(tmp_path):
    found = graph(write_workspace(tmp_path, STUDY + TWIN))
    lent = found.get_parent_partition_keys_for_child(FULL, LENT, FIT).partitions_subset
    assert list(lent.get_partition_keys()) == [FULL]
    assert FIT not in found.get(LENT).parent_keys
    for change in ("sampler = { seed = 2 }", "read = { last_year = 2000 }"):
        apart = graph(write_workspace(tmp_path, STUDY + TWIN + change))
        assert LENT not in apart.get(FIT).parent_keys
