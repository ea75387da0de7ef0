"""A workspace that an earlier release stored opens whole.

Each archive holds a workspace of invented data, less its databases and figures, and what that
release printed for some commands. A file in ``printed`` is named by its command.
"""

import tarfile
import tomllib
from pathlib import Path

import pandas as pd
import pytest

from btm_pipeline.models.catalogue import code_version
from btm_pipeline.models.specs import parse_spec
from btm_pipeline.resources import PACKAGE
from btm_pipeline.workspace.grid import summary_code
from btm_pipeline.workspace.ingest import data_code
from tests.pipeline.workspaces import btm, load_model, posteriors, table


@pytest.fixture(params=["format-1"])
def stored(request, tmp_path):
    with tarfile.open(Path(__file__).with_name(f"{request.param}.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path / "workspace"


def test_every_listed_equivalent_is_the_code_of_today():
    specs = {
        "mcpr": ("logistic", "mcpr"),
        "tfr_spline": ("spline-d2-k4", "tfr"),
        "tfr_robust": ("robust-d2-k4", "tfr"),
        "tfr_double_logistic": ("double-logistic", "tfr"),
    }
    today = {part: code_version(parse_spec(*spec)) for part, spec in specs.items()}
    today |= {"data": data_code(), "summaries": summary_code()}
    listed = tomllib.loads((PACKAGE / "equivalents.toml").read_text(encoding="utf-8"))
    edited = {part: today[part] for part in listed if today[part] != listed[part]["stored_as"]}
    assert not edited, f"These have new hashes; see equivalents.toml: {edited}"


def test_commands_print_what_they_did(stored):
    files = sorted(stored.with_name("printed").iterdir())
    assert files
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
