"""Each file of a workspace in turn is deleted or cut, and then everything is tried and healed."""

import pandas as pd
import pytest

from tests.pipeline.damaging import (
    HARMS,
    answers,
    assert_right_or_refused,
    assert_status_names,
    attempt,
    harm,
    stored_files,
)
from tests.pipeline.workspaces import (
    btm,
    copy_with_links,
    dagster_instance,
    load_model,
    mlflow_client,
)

pytestmark = pytest.mark.long

SHARES = 16
ASKED = pd.DataFrame({"area": ["Land A", "Land L"], "year": [2023, 2060]})


def served(root):
    return [
        load_model(root, f"births{name}").predict(ASKED).to_csv() for name in ("/1", "@champion")
    ]


@pytest.fixture(scope="module")
def right(two_versions, tmp_path_factory):
    root = copy_with_links(two_versions, tmp_path_factory.mktemp("right") / "workspace")
    return answers(root), served(root)


@pytest.mark.parametrize("how", HARMS)
@pytest.mark.parametrize("share", range(SHARES))
def test_any_one_file(two_versions, right, tmp_path, how, share):
    printed, predicted = right
    for number, name in enumerate(stored_files(two_versions)[share::SHARES]):
        print("trying", name)
        root = copy_with_links(two_versions, tmp_path / str(number))
        harm(root / name, how)
        assert_status_names(root, name)
        assert_right_or_refused(root, printed)
        for command in (["clean", "--dry-run"], ["export", "births", "versions"]):
            attempt(root, *command)

        assert "has lost its" not in btm(root, "run").stderr, name
        assert "amaged" not in btm(root, "status").output, name
        btm(root, "clean")
        assert answers(root) == printed, name
        assert served(root) == predicted, name
        assert mlflow_client(root).get_registered_model("births").aliases == {"champion": 2}, name
        with dagster_instance(root) as instance:
            for run in instance.get_runs():
                instance.all_logs(run.run_id)
