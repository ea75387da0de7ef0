import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parents[1]

collect_ignore = ["system"] if sys.platform == "win32" else []  # they use POSIX signals and limits


@pytest.fixture(scope="session")
def shared():
    """The folder of real inputs and reference results, which the repository does not hold."""
    folder = Path(os.environ.get("BTM_SHARED", ROOT.parent / "shared")).resolve()
    if (folder / "data").is_dir():
        return folder
    reason = f"no real data in {folder}; set BTM_SHARED to run this test"
    if os.environ.get("CI") == "true" and (ROOT.parent / "shared").exists():
        pytest.fail(reason)
    pytest.skip(reason)


def pytest_collection_modifyitems(items):
    """The few tests that wait on servers go first, so that no worker is left alone with them."""
    items.sort(key=lambda item: item.path.parent.name != "system")
