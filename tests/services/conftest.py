from tests.pipeline.fixtures import *  # noqa: F403
