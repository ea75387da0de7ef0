"""Fits that share a machine must not wait for each other's BLAS threads."""

import os
import subprocess
import sys

import joblib
import pytest

AFTER_A_COMMAND = """
import sys, threadpoolctl
from btm_pipeline.cli import main
main(["init", "--empty", "--workspace", sys.argv[1]], standalone_mode=False)
import numpy, scipy.linalg
print({each["num_threads"] for each in threadpoolctl.threadpool_info()})
"""


@pytest.mark.skipif(sys.platform == "darwin", reason="Accelerate does not report its threads")
@pytest.mark.skipif(joblib.cpu_count() < 2, reason="One core has one thread anyway")
@pytest.mark.parametrize(
    ("setting", "threads"), [({}, "{1}"), ({"OPENBLAS_NUM_THREADS": "2"}, "{2}")]
)
def test_commands_use_one_blas_thread_unless_told_otherwise(tmp_path, setting, threads):
    env = {name: value for name, value in os.environ.items() if not name.endswith("_THREADS")}
    command = [sys.executable, "-c", AFTER_A_COMMAND, str(tmp_path)]
    printed = subprocess.check_output(command, env=env | setting, text=True)
    assert printed.split()[-1] == threads
