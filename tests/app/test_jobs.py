"""Tasks take turns in one worker, and a cancelled or crashed one does not stop the others."""

import os
import time
from functools import partial

import psutil
import pytest

from btm_pipeline.app.jobs import Job, Jobs
from btm_pipeline.data.by_hand import reasons_by_hand
from btm_pipeline.store.records import Record
from tests.system.processes import wait_for


@pytest.fixture(scope="module")
def jobs():
    queue = Jobs(partial(time.sleep, 0))
    yield queue
    worker = done(queue, os.getpid).result
    queue.close()
    assert not psutil.pid_exists(worker)


def done(jobs, task, **more):
    job = jobs.submit(Job("any", "", task, **more), again=True)
    wait_for(job.ended.is_set, "the job")
    return job


def test_a_job_waits_its_turn_and_goes_on_when_the_one_before_is_cancelled(jobs):
    worker = done(jobs, os.getpid).result
    endless = jobs.submit(Job("endless", "", partial(time.sleep, 600)))
    after = jobs.submit(Job("after", "", os.getpid))
    wait_for(lambda: endless.state == "running", "the first job")
    assert after.state == "waiting"
    assert jobs.submit(Job("endless", "", os.getpid), again=True) is endless
    jobs.cancel(endless)
    wait_for(after.ended.is_set, "the second job")
    assert (endless.state, after.state, psutil.pid_exists(worker)) == ("cancelled", "done", False)


def test_each_kind_of_failure_is_told_and_the_queue_goes_on(jobs, tmp_path):
    (file := tmp_path / "record.json").write_text("{")
    assert "is damaged" in done(jobs, partial(Record.read, file)).failure.text
    assert "a fault of its own" in done(jobs, reasons_by_hand).failure.text
    assert "stopped early" in done(jobs, partial(os._exit, 1)).failure.text
    assert done(jobs, partial(abs, -1)).result == 1
