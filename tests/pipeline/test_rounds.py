"""A round of registered TFR, from `btm update --save` to a colleague's reopening it."""

import subprocess
import sys

import dagster as dg
import duckdb
import pandas as pd
import pytest

from btm_pipeline.defs.definitions import build_definitions
from btm_pipeline.workspace import Workspace
from tests.pipeline.workspaces import (
    btm,
    copy_with_links,
    edit_config,
    load_model,
    mlflow_client,
    mlflow_runs,
    new_edition,
    posteriors,
    table,
    write_workspace,
)
from tests.tfr import invented

pytestmark = pytest.mark.system

REGISTER = "area,year,tfr,source\nLand A,2015-2020,{},Estimate\nLand B,2015-2020,2.9,Estimate\n"
CELL = ["area", "year"]


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def state(root, study="register"):
    return table(root, "status", study)["state"].iloc[0]


@pytest.fixture(scope="module")
def saved(weighted_year, tmp_path_factory):
    root = copy_with_links(weighted_year, tmp_path_factory.mktemp("round") / "workspace")
    (root / "new.csv").write_text(REGISTER.format(2.2))
    before = contents(root / "studies" / "births")
    btm(root, "update", "births", root / "new.csv", "--save", "register")
    assert contents(root / "studies" / "births") == before
    return root


@pytest.fixture
def root(saved, tmp_path):
    return copy_with_links(saved, tmp_path / "workspace")


def test_a_saved_update_has_the_plain_ones_estimates(saved):
    plain = table(saved, "update", "births", saved / "new.csv")
    pd.testing.assert_frame_equal(table(saved, "export", "register", "estimates"), plain)
    assert plain.set_index(CELL).loc[("Land A", 2018), "q50"] == 2.2


def test_its_aggregates_are_the_bases_with_its_areas_in_place(saved):
    def means(name, what):
        rows = table(saved, "export", name, what).query("year == 2018")
        return rows.groupby("area" if what == "estimates" else "name")["mean"].first()

    levels, world = means("births", "estimates"), means("register", "aggregates")
    levels.update(means("register", "estimates"))
    assert world["World"] == pytest.approx((99 * levels["Land A"] + levels.sum()) / 111, abs=1e-3)
    assert world["South"] == means("births", "aggregates")["South"]


def test_targets_and_diff_see_the_new_values(saved):
    level = table(saved, "export", "register", "estimates").set_index(CELL)["q25"]["Land A", 2028]
    asked = "Land A", "--below", level, "--year", 2028
    now, then = (table(saved, "target", name, *asked) for name in ("register", "births"))
    assert now["probability"].item() == pytest.approx(0.25, abs=0.002)
    assert abs(then["probability"].item() - 0.25) > 0.1
    moves = table(saved, "diff", "register").set_index("area")
    assert moves["added"].to_dict() == {"Land A": 1, "Land B": 1}


def test_it_has_its_place_in_dagster_mlflow_the_warehouse_and_the_reports(saved):
    graph = build_definitions(Workspace.open(saved)).resolve_asset_graph()
    parents = graph.get(dg.AssetKey(["register", "observations"])).parent_keys
    assert dg.AssetKey(["births", "champion"]) in parents
    [run] = mlflow_runs(mlflow_client(saved), "register")
    assert (run.data.params["base"], run.data.params["base_version"]) == ("births", "1")
    asked = pd.DataFrame({"area": ["Land A"], "year": [2018]})
    assert load_model(saved, "register@champion").predict(asked)["q50"].item() == 2.2
    with duckdb.connect(saved / "warehouse.duckdb", read_only=True) as warehouse:
        counts = warehouse.sql("SELECT study, count(DISTINCT area) FROM estimates GROUP BY 1")
        assert dict(counts.fetchall()) == {"births": 12, "register": 2}
    assert (saved / "report" / "register" / "brief.pdf").read_bytes().count(b"/Type /Page ") == 2


def test_a_colleague_gets_the_same_numbers_without_its_file(saved, root):
    (root / "new.csv").unlink()
    asked = "export", "register", "progress", "--since", "2013"
    command = [sys.executable, "-m", "btm_pipeline.cli", *asked, "--workspace", root]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert printed == btm(saved, *asked).stdout
    assert printed.count("\n") == 1 + 2 * 5


def test_it_follows_its_file_and_its_base_and_keeps_what_its_versions_rest_on(root):
    first = btm(root, "export", "register", "progress", "--since", 2008).stdout
    (root / "new.csv").write_text(REGISTER.format(2.4))
    assert state(root) == "stale"
    btm(root, "run", "register")
    assert table(root, "diff", "register")["revised"].tolist() == [1, 0]

    new_edition(root)
    assert "The base births is out of date" in btm(root, "run", "register", code=2).stderr
    btm(root, "run", "births")
    assert state(root) == "stale"
    btm(root, "run", "register")
    assert table(root, "export", "register", "versions")["version"].tolist() == [1, 2, 3]

    btm(root, "clean")
    btm(root, "promote", "register", 1)
    assert btm(root, "export", "register", "progress", "--since", 2008).stdout == first


@pytest.mark.parametrize(
    ("base", "name", "text", "cause"),
    [
        ("births", "register", REGISTER.format(2), "already a study called register"),
        ("births", "births", REGISTER.format(2), "already a study called births"),
        ("birth", "next", REGISTER.format(2), "Did you mean births"),
        ("register", "next", REGISTER.format(2), "itself an update of births"),
        ("births", "next", REGISTER.format("two"), "other.csv, row 2"),
        ("births", "next", None, "The base births is out of date"),
    ],
    ids=["taken", "the base's name", "no base", "a round", "bad file", "stale base"],
)
def test_a_round_that_is_refused_changes_nothing(root, base, name, text, cause):
    (root / "other.csv").write_text(text or REGISTER.format(2))
    if text is None:
        edit_config(root, "draws = 400", "draws = 500")
    before = (root / "btm.toml").read_bytes(), contents(root / "studies")
    assert cause in btm(root, "update", base, root / "other.csv", "--save", name, code=2).stderr
    assert ((root / "btm.toml").read_bytes(), contents(root / "studies")) == before


def test_a_base_that_has_not_been_run_is_refused(tmp_path):
    (write_workspace(tmp_path) / "new.csv").write_text(REGISTER.format(2))
    said = btm(tmp_path, "update", "births", tmp_path / "new.csv", "--save", "a", code=2).stderr
    assert "has no champion. Run `btm run births` first" in said


def test_a_low_fertility_country_gets_yearly_tfr_from_its_register(tmp_path):
    rows = invented.table(invented.declines(step=1, areas=5), step=1)[["area", "year", "value"]]
    rows.to_csv(tmp_path / "births.csv", index=False)
    (tmp_path / "btm.toml").write_text(
        'parallel_fits = 1\n[studies.births]\nindicator = "tfr"\nsource = "births.csv"\n'
        'spec = "realtime"\ncutoffs = []\nhorizon = 2040\nreport = false\n'
    )
    btm(tmp_path, "run")
    area, year, level = rows[rows["year"] == rows["year"].max()].nsmallest(1, "value").iloc[0]
    assert level < 2
    register = pd.DataFrame({"area": area, "year": [year + 1, year + 2], "source": "Registration"})
    register.assign(tfr=[level - 0.05, level - 0.12]).to_csv(tmp_path / "new.csv", index=False)
    sampled = posteriors(tmp_path)

    btm(tmp_path, "update", "births", tmp_path / "new.csv", "--step", 1, "--save", "land")
    found = table(tmp_path, "export", "land", "estimates").set_index("year")
    assert found.loc[year + 1 :].index.tolist() == list(range(year + 1, 2041))
    assert found.loc[year + 2, "q50"] == pytest.approx(level - 0.12, abs=0.01)
    assert found.loc[year + 3, "q10"] < level - 0.12 < found.loc[year + 3, "q90"]
    assert sampled.items() <= posteriors(tmp_path).items()
    assert table(tmp_path, "export", "births", "estimates")["year"].mod(5).eq(3).all()
    assert area in (tmp_path / "report" / "land" / "index.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "setting",
    [
        "replace = true",
        "read.default_se = 0.1",
        "sampler.seed = 2",
        'exclude = [{ area = "Land B", year = 2018, reason = "Provisional" }]',
        'weights = "women.csv"',
    ],
)
def test_each_of_its_settings_makes_it_stale(root, setting):
    assert state(root) == "fitted"
    edit_config(root, 'base = "births"', f'base = "births"\n{setting}')
    assert (state(root), state(root, "births")) == ("stale", "fitted")
