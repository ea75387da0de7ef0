"""Each input is changed in turn, and every key that depends on it must change, and no other."""

import shutil
from datetime import date

import pandas as pd
import pytest

from btm_pipeline import keys
from btm_pipeline.config import StudyConfig
from btm_pipeline.data.observations import screening
from btm_pipeline.data.options import ReadOptions
from btm_pipeline.indicators.proportion.settings import Priors
from btm_pipeline.models.settings import ModelSettings
from btm_pipeline.sampling.settings import SamplerSettings
from btm_pipeline.store.records import Partition
from btm_pipeline.studies import ingest
from btm_pipeline.studies.aggregates import aggregates_folder
from btm_pipeline.workspace import Workspace
from btm_pipeline.workspace.warehouse import outputs_key
from tests.family_planning.invented import WOMEN, typed
from tests.pipeline.workspaces import (
    STUDY,
    btm,
    copy_with_links,
    edit_config,
    fertility,
    states,
    table,
    write_women,
    write_workspace,
)

PLANNING = """\
[studies.births]
indicator = "family-planning"
source = "planning.csv"
weights = "women.csv"
cutoffs = [2005]
"""
FIT, SUMMARIES = {"fit"}, {"estimates"}
#: Each setting of a study, a value for it, and the keys that it must change besides the outputs'.
SETTINGS = {
    "horizon": ("2040", SUMMARIES),
    "scored": ('"all"', {"predictions"}),
    "report": ("false", set()),
    "pdf": ("true", set()),
    "published": ('"theirs.csv"', set()),
    "promotion.tie": ("0.2", set()),
    "groups.Some": ('["Land A"]', set()),
    "weights_read.first_year": ("1900", SUMMARIES),
    "read.default_se": ("0.02", {"data", "fit", "predictions"}),
    "sampler.engine": ('"cmdstan"', FIT),
    "sampler.seed": ("2", FIT),
    "sampler.chains": ("3", FIT),
    "sampler.warmup": ("77", FIT),
    "sampler.draws": ("77", FIT),
    "sampler.target_accept": ("0.77", FIT),
    "sampler.cores": ("1", set()),
    "sampler.attempts": ("2", set()),
    "model.asymptote": ("[0.4, 0.9]", FIT),
    "model.rate": ("[0.02, 0.2]", FIT),
    "model.reference_year": ("1995", FIT),
    "model.first_year": ("1975", FIT),
    "model.levels": ("[]", FIT),
    **{f"model.priors.{name}": ("1.5", FIT) for name in Priors.model_fields},
}
#: Settings that choose what is made, or that have tests of their own below.
ELSEWHERE = {
    *("indicator", "source", "weights", "step", "spec", "specs", "candidates", "cutoffs"),
    *("token_env", "weights_token_env", "model.revision_error"),
    *("exclude", "base", "service_statistics", "statistics_read", "replace"),  # With the rounds'.
    *("title", "note"),  # With the page's.
}


def read(root):
    study = Workspace.open(root).study("births")
    for role in ["source", *["weights"] * bool(study.config.weights)]:
        ingest.keep_source(study, role)
    return ingest.clean_source(study)[1]


def keys_of(root):
    read(root)
    grid = Workspace.open(root).grid("births")
    result = grid.result(Partition(grid.study.config.spec))
    return {
        "data": result.data.key,
        "fit": result.key,
        "estimates": result.estimates_key,
        "predictions": result.predictions_key,
        "version": result.version_key.removeprefix(result.key),
        "figures": grid.study.figures_folder(result).name,
        "outputs": outputs_key(grid),
    }


def changed(before, after):
    return {name for name in before if before[name] != after[name]}


@pytest.fixture(scope="module")
def planning(tmp_path_factory):
    root = write_workspace(tmp_path_factory.mktemp("planning"), PLANNING)
    typed().to_csv(root / "planning.csv", index=False)
    WOMEN.drop(columns="area_code").to_csv(root / "women.csv", index=False)
    return root, keys_of(root)


@pytest.fixture
def root(planning, tmp_path):
    return shutil.copytree(planning[0], tmp_path / "workspace")


def test_every_setting_is_tried():
    tables = {"sampler": SamplerSettings, "model": ModelSettings}
    names = {f"{table}.{name}" for table, kind in tables.items() for name in kind.model_fields}
    tried = [*SETTINGS, *ELSEWHERE]
    for name in names | set(StudyConfig.model_fields):
        assert any(each == name or each.startswith(f"{name}.") for each in tried), name


@pytest.mark.parametrize("setting", SETTINGS)
def test_a_setting(planning, root, setting):
    value, expected = SETTINGS[setting]
    edit_config(root, "cutoffs", f"{setting} = {value}\ncutoffs")
    assert changed(planning[1], keys_of(root)) - {"figures", "version"} == {*expected, "outputs"}


@pytest.mark.parametrize("option", ReadOptions.model_fields)
def test_a_reading_option(planning, option):
    study = Workspace.open(planning[0]).study("births")
    value = getattr(study.config.read, option)
    other = {bool: True, dict: {"a": ("b",) if option == "where" else "b"}, tuple: ("a",)}
    numeric = option.endswith(("year", "_se", "effect", "confidence"))
    read = study.config.read.model_copy(
        update={option: other.get(type(value), 7 if numeric else "percent")}
    )
    edited = type(study)(study.root, study.name, study.config.model_copy(update={"read": read}))
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(vars(edited), "data", study.data)
        assert ingest.why_stale(edited)


@pytest.mark.parametrize(
    ("revision", "expected"),
    [
        ("CLEANING", {"data", "estimates", "version", "figures", "outputs"}),
        ("INFERENCE", {"fit"}),
        ("SUMMARIES", {"estimates", "predictions", "version", "figures"}),
        ("AGGREGATES", {"outputs"}),
        ("OUTPUTS", {"figures"}),
    ],
)
def test_a_revision(planning, root, monkeypatch, revision, expected):
    monkeypatch.setattr(keys, f"{revision}_REVISION", 99)
    assert changed(planning[1], keys_of(root)) == expected


def test_the_weights_file(planning, root):
    women = pd.read_csv(root / "women.csv")
    women.assign(weight=women["weight"] + 1).to_csv(root / "women.csv", index=False)
    assert changed(planning[1], keys_of(root)) == {"estimates", "version", "figures", "outputs"}


@pytest.mark.parametrize(
    ("setting", "expected"),
    [("step = 1", {"data", "fit", "predictions"}), ("model.revision_error = false", FIT)],
)
def test_a_setting_of_fertility(tmp_path, setting, expected):
    root = write_workspace(tmp_path, STUDY.replace('spec = "spline-d2-k2"', 'spec = "realtime"'))
    yearly = [("Land A", year, 7 - (year - 1980) / 10) for year in range(1980, 2020)]
    pd.DataFrame(yearly, columns=["area", "year", "tfr"]).to_csv(root / "births.csv", index=False)
    before = keys_of(root)
    edit_config(root, "horizon", f"{setting}\nhorizon")
    assert changed(before, keys_of(root)) - {"figures", "outputs"} == expected


def test_aggregates_and_outputs_follow_the_weights_before_any_run(weighted_year, tmp_path):
    def now():
        grid = Workspace.open(root).grid("births")
        outputs = outputs_key(grid)
        return outputs, aggregates_folder(grid.study, grid.result(Partition("spline-d2-k2"))).name

    root = copy_with_links(weighted_year, tmp_path / "workspace")
    before = now()
    write_women(root, heavy="Land L")
    assert all(then != after for then, after in zip(before, now(), strict=True))


def test_a_row_dated_in_the_future_comes_in_when_its_time_does(tmp_path, monkeypatch):
    def on(*day):
        class Day(date):
            today = classmethod(lambda cls: cls(*day))

        monkeypatch.setattr(screening, "date", Day)

    root = write_workspace(tmp_path)
    fertility(2018).to_csv(root / "births.csv", index=False)
    on(2010, 6, 1)
    assert read(root).observations["year"].max() == 2008
    on(2012, 12, 31)
    assert "Out of date" not in btm(root, "status").stderr
    for year in (2013, 2018):
        on(year, 1, 1)
        assert "dated in the future are no longer so" in btm(root, "status").stderr
        assert read(root).observations["year"].max() == year
    assert "Out of date" not in btm(root, "status").stderr


def test_a_files_name_can_decide_its_rows(tmp_path):
    rows = [("Kenya", "Medium", year, 8 - (year - 1970) / 15) for year in range(1970, 2025)]
    root = write_workspace(tmp_path, f"{STUDY}step = 1")
    name = "births.csv"
    for revision in (2022, 2024):
        edit_config(root, name, name := f"WPP{revision}_Indicators.csv")
        pd.DataFrame(rows, columns=["Location", "Variant", "Time", "TFR"]).to_csv(
            root / name, index=False
        )
        assert read(root).observations["year"].max() == revision - 1


def test_a_new_horizon_is_not_called_earlier_data(workspace):
    edit_config(workspace, "horizon = 2040", "horizon = 2050")
    for command in (["status"], ["export", "births", "estimates"]):
        said = btm(workspace, *command).output
        assert "earlier data or settings" not in said
        assert "is projected to 2040, and the horizon is now 2050" in said
    assert states(workspace)["spline-d2-k2", "full"] == "stale"


def test_a_changed_setting_is_named(workspace):
    edit_config(workspace, "draws = 400", "draws = 500")
    assert table(workspace, "status")["note"][0] == "sampler.draws is now 500, not 400"
