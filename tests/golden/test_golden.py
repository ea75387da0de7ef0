"""Results change only when their revision does."""

import pytest

from tests.golden.records import STORED, all_cases, check

CASES = all_cases()


@pytest.mark.parametrize("name", CASES)
def test_the_code_gives_the_stored_numbers(name):
    check(CASES[name])


def test_no_stored_numbers_have_lost_their_case():
    assert {file.stem for file in STORED.glob("*.json")} == set(CASES)
