"""A call gets its own notices, and leaves the application's logging as it was."""

import logging
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

from btm_pipeline.notices import Notice, collect_notices

package, log = logging.getLogger("btm_pipeline"), logging.getLogger("btm_pipeline.somewhere")


@pytest.mark.parametrize("level", [logging.DEBUG, logging.WARNING, logging.CRITICAL])
def test_notices_are_collected_at_any_level_and_the_log_gets_only_what_it_asked_for(caplog, level):
    caplog.set_level(level, "btm_pipeline")
    caplog.handler.setLevel(logging.NOTSET)
    before = package.level, package.propagate, list(package.handlers)
    levels = [logging.DEBUG, logging.INFO, logging.WARNING, logging.WARNING]
    with collect_notices() as notices:
        for each in levels:
            log.log(each, "%d%% done", 5)
    assert notices == [Notice("info", "5% done"), Notice("warning", "5% done")]
    assert [record.levelno for record in caplog.records] == [x for x in levels if x >= level]
    assert (package.level, package.propagate, package.handlers) == before


def test_with_no_logging_set_up_only_other_threads_warnings_are_printed(monkeypatch, capsys):
    monkeypatch.setattr(logging.root, "handlers", [])
    with collect_notices() as notices, ThreadPoolExecutor() as pool:
        log.warning("Mine.")
        pool.submit(log.warning, "Another's.").result()
    assert (notices, capsys.readouterr().err) == ([Notice("warning", "Mine.")], "Another's.\n")


def test_threads_that_overlap_get_only_their_own():
    together, level = Barrier(4, timeout=30), package.level

    def call(number):
        with collect_notices() as notices:
            together.wait()
            log.info("First of %d", number)
            if number == 0:
                together.wait()  # The others have left by now.
                log.info("Last")
        if number:
            together.wait()
        return [notice.text for notice in notices]

    with ThreadPoolExecutor(4) as pool:
        texts = list(pool.map(call, range(4)))
    assert texts == [["First of 0", "Last"], ["First of 1"], ["First of 2"], ["First of 3"]]
    assert package.level == level


def test_an_outer_block_keeps_the_notices_of_a_call_that_fails():
    with collect_notices() as outer, pytest.raises(KeyError), collect_notices():
        log.info("Read.")
        raise KeyError
    assert outer == [Notice("info", "Read.")]
