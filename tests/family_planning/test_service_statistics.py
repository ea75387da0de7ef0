"""Reading estimated modern use, and its likelihood."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from scipy.special import softmax

from btm_pipeline.data import ReadOptions, load
from btm_pipeline.errors import InputError
from btm_pipeline.indicators.family_planning.service_statistics import (
    log_likelihood,
    weights_of_changes,
)
from btm_pipeline.indicators.family_planning.update import read
from tests.family_planning.invented import FP, typed

RECORDS = """\
division_numeric_code,year,ss_type,pop_type,emu,sd_emu_roc
404,2019,visits,AW,0.40,
404,2020,visits,AW,0.43,0.01
404,2022,visits,AW,0.42,0.02
404,2020,Commodities to clients,Married women,0.5,
"""


def test_the_likelihood_integrates_out_the_size_of_the_errors():
    new = read(typed(RECORDS), ReadOptions())
    series = new.observations
    assert set(zip(series["area"], series["marital"], strict=True)) == {("Kenya", "all")}
    assert new.exclusions["reason"].str.contains("only year").tolist() == [True]

    def plain(path):
        def density(log_sd):
            sds = np.sqrt(np.array([0.01, 0.02]) ** 2 + np.array([1, 2]) * np.exp(2 * log_sd))
            changes = stats.norm(np.diff(path), sds).pdf([0.03, -0.01]).prod()
            return changes * stats.norm(-3.56, 0.844).pdf(log_sd)

        return np.log(integrate.quad(density, -9, 2)[0])

    paths = np.array([[0.2, 0.21, 0.23], [0.6, 0.61, 0.63], [0.2, 0.3, 0.1]])
    assert np.ptp(log_likelihood(series, paths) - pd.Series(map(plain, paths))) < 1e-3


def test_a_changes_weight_is_the_share_of_the_way_that_it_pulls_the_paths():
    series = read(typed(RECORDS), ReadOptions()).observations[:2]
    paths = np.outer(np.random.default_rng(0).normal(0.025, 0.02, 200_000), [0, 1])
    chances = softmax(log_likelihood(series, paths))
    pulled = (chances @ paths[:, 1] - paths[:, 1].mean()) / (0.03 - paths[:, 1].mean())
    assert weights_of_changes(series, paths, chances).item() == pytest.approx(pulled, abs=0.02)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("2022,visits", "2022,guesses", "row 3: the type 'guesses' is not one of"),
        ("2022,visits,AW", "2022,visits,UW", "row 3: the population 'UW'"),
        ("2022", "2020", "row 3: 'Kenya' has a second value of visits for 2020"),
    ],
)
def test_bad_records_are_refused(old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(typed(RECORDS.replace(old, new)), ReadOptions())


def test_records_must_say_whom_they_are_of_under_any_heading():
    with pytest.raises(InputError, match="needs a column pop_type"):
        read(typed(RECORDS).drop(columns="pop_type"), ReadOptions())
    usual, other = (
        read(typed(RECORDS.replace("pop_type", x)), ReadOptions()) for x in ("pop_type", "Women")
    )
    assert other.observations["marital"].tolist() == usual.observations["marital"].tolist()


def test_a_study_does_not_take_them_for_surveys():
    with pytest.raises(InputError, match="Give them to `btm update`"):
        load(typed(RECORDS), FP)
