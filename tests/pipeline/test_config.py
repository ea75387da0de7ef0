import subprocess
import sys

import pytest

from btm_pipeline.config import parse_config
from btm_pipeline.config.cutoffs import resolve_cutoff
from btm_pipeline.contract import plugin_of
from btm_pipeline.data.options import ReadOptions
from btm_pipeline.errors import InputError
from btm_pipeline.models.specs import DEFAULTS, PAPER
from btm_pipeline.workspace import Workspace
from tests.pipeline.workspaces import btm

STUDY = '[studies.a]\nindicator = "mcpr"\nsource = "a.csv"\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (STUDY + "horizn = 2040", "unknown key studies.a.horizn. Did you mean horizon?"),
        ("[sampler]\nchain = 4", "unknown key sampler.chain. Did you mean chains?"),
        ("[study.a]", "unknown key study. Did you mean studies?"),
        (STUDY + "[studies.a.read]\nshet = 1", "studies.a.read.shet. Did you mean sheet?"),
        (STUDY + "[studies.a.model.priors]\ntua = 1", "model.priors.tua. Did you mean tau?"),
        ("[cluster]\nbrokr = 1", "unknown key cluster.brokr. Did you mean broker?"),
        ("[ui]\nzzz = 1", "The keys here are dagster_port, mlflow_port, report_port, app_port."),
        (STUDY.replace("mcpr", "mcrp"), "Did you mean mcpr?"),
        ('[studies.a]\nindicator = "tfr"', "studies.a.source is missing"),
        (STUDY + 'horizon = "soon"', "studies.a.horizon = 'soon'"),
        (STUDY + 'spec = "double-logistic"', "studies.a.spec: 'double-logistic' is not a spec"),
        (STUDY + 'specs = ["stack", "logistic"]', "stack needs at least two other specs"),
        (STUDY + 'cutoffs = ["latest+5"]', "studies.a.cutoffs: 'latest+5' is not a cutoff"),
        (STUDY + 'candidates = ["spline-d3-k9"]', "`candidates` names spline-d3-k9"),
        (STUDY + "cutoffs = 2010", "studies.a.cutoffs = 2010: should be a list"),
        (STUDY + '[studies.a.groups]\nSahel = ["Mali"]', "`groups` needs `weights`"),
        (STUDY + "[studies.a.promotion]\ncoverage = [0.9, 0.8]", "promotion.coverage: write"),
        ('[schedule]\ntimezone = "Europe/Pariss"', "Did you mean Europe/Paris?"),
        ('[schedule]\ncron = "yearly"', "schedule.cron: write minute"),
        (STUDY.replace("studies.a", 'studies."../a"'), "cannot name a study"),
        (STUDY + STUDY.replace("studies.a", "studies.A"), "too alike"),
        ("data = [", "not valid TOML"),
    ],
)
def test_a_mistake_is_named_by_its_key(text, message):
    with pytest.raises(InputError) as raised:
        parse_config(text)
    assert message in str(raised.value)


def model_table(indicator, keys):
    return f"{STUDY.replace('mcpr', indicator)}[studies.a.model]\n{keys}"


SURVEY_KEYS = "asymptote, rate, reference_year, first_year, levels, priors"


@pytest.mark.parametrize(
    ("indicator", "key", "hint"),
    [
        ("tfr", "zzz", "The keys here are revision_error."),
        ("mcpr", "zzz", f"The keys here are {SURVEY_KEYS}."),
        ("proportion", "zzz", f"The keys here are direction, name, {SURVEY_KEYS}."),
        ("family-planning", "zzz", f"The keys here are {SURVEY_KEYS}."),
        ("tfr", "revison_error", "Did you mean revision_error?"),
        ("mcpr", "asymtote", "Did you mean asymptote?"),
        ("tfr", "asymtote", "The keys here are revision_error."),
    ],
)
def test_an_unknown_model_key_is_answered_with_the_indicators_own(indicator, key, hint):
    with pytest.raises(InputError) as raised:
        parse_config(model_table(indicator, f"{key} = 1"))
    assert str(raised.value) == f"btm.toml: unknown key studies.a.model.{key}. {hint}"


def test_an_indicator_with_no_settings_says_so(monkeypatch):
    monkeypatch.setattr(plugin_of("tfr"), "settings", lambda: None)
    with pytest.raises(InputError, match=r"studies\.a\.model\.zzz\. This table takes no keys\."):
        parse_config(model_table("tfr", "zzz = 1"))


@pytest.mark.parametrize(
    ("indicator", "keys", "message"),
    [
        ("tfr", 'revision_error = "x"', "revision_error = 'x': should be a valid boolean"),
        ("mcpr", "rate = [0.3, 0.1]", "rate: give [low, high]"),
        ("mcpr", "rate = [0.1]", "rate = [0.1]: the list is too short."),
        ("proportion", "first_year = 70", "first_year = 70: should be greater"),
        ("family-planning", "priors.tau = -1", "priors.tau = -1: should be greater than 0"),
    ],
)
def test_a_bad_model_value_is_named_by_its_full_key(indicator, keys, message):
    with pytest.raises(InputError) as raised:
        parse_config(model_table(indicator, keys))
    assert str(raised.value).startswith(f"btm.toml: studies.a.model.{message}")


@pytest.mark.parametrize(
    ("indicator", "own", "other", "name"),
    [
        ("tfr", "revision_error = false", "rate = [0.1, 0.2]", "rate"),
        ("tfr", "revision_error = false", "priors.tau = 1", "priors"),
        ("mcpr", "rate = [0.1, 0.2]", "revision_error = false", "revision_error"),
    ],
)
def test_another_indicators_model_key_only_draws_a_warning(indicator, own, other, name, caplog):
    alone = parse_config(model_table(indicator, own)).studies["a"]
    assert alone.model != type(alone.model)() and not caplog.messages

    assert parse_config(model_table(indicator, f"{own}\n{other}")).studies["a"] == alone
    (warning,) = caplog.messages
    assert f"model.{name}" in warning and indicator in warning and "no effect" in warning


def test_a_study_needs_only_an_indicator_and_a_source():
    study = parse_config(STUDY).studies["a"]
    plan = DEFAULTS["mcpr"]
    assert (study.spec, study.specs, study.horizon) == (plan.spec, plan.specs, plan.horizon)


def test_the_default_spec_is_one_of_the_listed_specs():
    assert parse_config(STUDY + 'specs = ["logistic"]').studies["a"].spec == "logistic"


def test_a_study_overrides_only_the_sampler_keys_that_it_sets():
    text = "[sampler]\nseed = 7\nchains = 4\n" + STUDY + "[studies.a.sampler]\nchains = 2"
    sampler = parse_config(text).studies["a"].sampler
    assert (sampler.seed, sampler.chains) == (7, 2)


@pytest.mark.parametrize(
    ("text", "label"),
    [("latest-5", "2018"), ("rolling-latest-10", "rolling-2013"), (2010, "2010"), ("full", "full")],
)
def test_cutoffs_resolve_against_the_latest_data(text, label):
    assert str(resolve_cutoff(text, latest_year=2023)) == label


def test_init_writes_the_newest_editions_or_the_papers(tmp_path):
    btm(tmp_path, "init")
    newest = Workspace.open(tmp_path).config.studies
    assert [study.source for study in newest.values()] == [
        "wpp2024",
        "un2024",
        "un2024",
        "wpp2024_e0",
    ]
    assert (newest["fp"].indicator, newest["fp"].spec) == ("family-planning", "trend-d2-k5")
    assert newest["tfr"].spec == DEFAULTS["tfr"].spec

    assert "exists" in btm(tmp_path, "init", "--paper", code=2).stderr
    btm(tmp_path, "init", "--paper", "--force", "--data", tmp_path)
    opened = Workspace.open(tmp_path)
    assert opened.data_dirs == (tmp_path,)
    for name, source in [("tfr", "wpp2019"), ("mcpr", "un2021")]:
        study = opened.config.studies[name]
        assert (study.source, study.specs) == (source, PAPER[name].specs)
        assert study.cutoffs == tuple(map(str, PAPER[name].cutoffs))


def test_adding_a_study_keeps_comments_and_text(tmp_path):
    btm(tmp_path, "init", "--empty")
    workspace = Workspace.open(tmp_path)
    before = workspace.config_file.read_text() + "# Our own remark"
    workspace.config_file.write_text(before)
    read = ReadOptions(columns={"value": 'say "r"'}, where={"a.b": ("x\n[y]",)})
    workspace.add_study("anc-4", tmp_path / "in" / "un2024", "proportion", read)

    assert workspace.config_file.read_text().startswith(before)
    study = Workspace.open(tmp_path).config.studies["anc-4"]
    assert (study.read, study.source) == (read, "./in/un2024")
    with pytest.raises(InputError, match="already has a study"):
        workspace.add_study("anc-4", tmp_path / "other.csv", "tfr", ReadOptions())


def test_a_workspace_of_another_format_is_refused(tmp_path):
    btm(tmp_path, "init")
    (tmp_path / "workspace.json").write_text('{"format": 99}')
    assert "has format 99" in btm(tmp_path, "status", code=2).stderr


def test_commands_say_when_there_is_no_workspace(tmp_path):
    assert "not a workspace" in btm(tmp_path / "none", "export", "a", "estimates", code=2).stderr
    assert not (tmp_path / "none").exists()


def test_help_imports_nothing_heavy():
    code = "import sys, btm_pipeline.cli; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert "click" in loaded.stdout.split()
    assert not {"dagster", "mlflow", "numpy", "pandas", "pydantic"} & set(loaded.stdout.split())
