from tests.system.conftest import *  # noqa: F403
