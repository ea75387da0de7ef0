"""A workspace that an earlier release stored opens whole.

Each archive holds a workspace of invented data, less its databases and figures, and what that
release printed for some commands. A file in ``printed`` is named by its command.
"""

import tarfile
from pathlib import Path

import pandas as pd
import pytest

from tests.pipeline.workspaces import btm, load_model, posteriors, table


@pytest.fixture(params=["format-1"])
def stored(request, tmp_path):
    with tarfile.open(Path(__file__).with_name(f"{request.param}.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path / "workspace"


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
