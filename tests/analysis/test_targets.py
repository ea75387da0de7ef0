import numpy as np
import pandas as pd
import pytest

from btm_pipeline.analysis.targets import Target, chance, crossing_years, level_reached
from btm_pipeline.errors import InputError
from tests.analysis.known import Known, area_table
from tests.pipeline.workspaces import btm, table, write_workspace

AREAS = area_table((1, "Ay", "North", "Coast"), (None, "Bee", "North", "Coast"))
HALF = Target("above", 0.5)


@pytest.fixture
def rising():
    """Ay's draws reach a half in 2021, in 2021 for a year, in 2023, and never."""
    ay = [
        [0.6, 0.4, 0.5, 0.6, 0.7],
        [0.6, 0.4, 0.6, 0.4, 0.4],
        [0.6, 0.4, 0.4, 0.4, 0.6],
        [0.6, 0.4, 0.3, 0.2, 0.1],
    ]
    levels = {"Ay": ay, "Bee": np.full((4, 5), 0.8)}
    return Known(AREAS, levels, range(2019, 2024), last_observed=2020)


@pytest.fixture
def falling():
    levels = {"Ay": [[3, 2.4, 2.1, 1.9], [3, 2.6, 2.3, 2]], "Bee": [[np.nan, 2, 2, 2]] * 2}
    return Known(AREAS, levels, range(2018, 2034, 5), "tfr")


def test_the_crossing_year_counts_from_the_last_observation(rising):
    found = crossing_years(rising, HALF, ["Ay"], horizon=2023)
    assert found["year"].tolist() == [2020, 2021, 2022, 2023]
    assert found["probability"].tolist() == [0, 0.5, 0.25, 0.5]
    assert found["probability_first"].tolist() == [0, 0.5, 0, 0.25]
    assert found["probability_by"].tolist() == [0, 0.5, 0.5, 0.75]
    earlier = crossing_years(rising, HALF, ["Ay"], horizon=2023, since=2019)
    assert earlier["probability_first"].tolist() == [1, 0, 0, 0, 0]


def test_chance_gives_both_probabilities_and_leaves_unreached_quantiles_empty(rising):
    ay, bee = chance(rising, HALF, year=2022, horizon=2023).to_dict("records")
    assert (ay["area_code"], ay["year"], ay["since"]) == (1, 2022, 2020)
    assert (ay["probability"], ay["probability_by"]) == (0.25, 0.5)
    assert (ay["crossing_q10"], ay["crossing_q50"]) == (2021, 2021)
    assert pd.isna(ay["crossing_q90"])
    assert (bee["probability"], bee["crossing_q90"]) == (1, 2020)


def test_a_year_before_the_last_observation_can_be_asked_about(rising):
    found = chance(rising, HALF, ["Ay"], year=2019, horizon=2023).iloc[0]
    assert found[["probability", "since", "crossing_q50"]].tolist() == [1, 2019, 2019]


def test_the_level_reached_is_a_quantile(rising):
    found = level_reached(rising, 2 / 3, [1], year=2023).iloc[0]
    assert found[["at_least", "at_most"]].tolist() == pytest.approx([0.4, 0.6])


@pytest.mark.parametrize(
    ("year", "label", "probability"), [(2025, 2028, 0.5), (2029, 2028, 0.5), (2030, 2033, 1)]
)
def test_a_year_stands_for_its_five_year_period(falling, year, label, probability):
    found = chance(falling, Target("below", 2.1), ["Ay"], year=year).iloc[0]
    assert found[["year", "probability"]].tolist() == [label, probability]


def test_an_area_whose_series_starts_later_is_left_out_or_refused(falling):
    assert level_reached(falling, 0.5, year=2018)["area"].tolist() == ["Ay"]
    with pytest.raises(InputError, match="Bee start after 2018"):
        level_reached(falling, 0.5, ["Bee"], year=2018)


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda fit: chance(fit, Target("above", 60), year=2022), "proportion, such as 0.6"),
        (lambda fit: chance(fit, Target("above", np.nan), year=2022), "proportion"),
        (lambda fit: chance(fit, HALF, ["Beee"], year=2022), "Did you mean 'Bee'"),
        (lambda fit: chance(fit, HALF, year=2018), "start in 2019"),
        (lambda fit: chance(fit, HALF, year=1900), "1900"),
        (lambda fit: chance(fit, HALF, year=2021, since=2022), "after the last"),
        (lambda fit: level_reached(fit, 80, year=2022), "between 0 and 1"),
    ],
)
def test_bad_questions_are_refused(rising, ask, cause):
    with pytest.raises(InputError, match=cause):
        ask(rising)


def test_the_command_agrees_with_the_estimates(tmp_path):
    root = write_workspace(tmp_path)
    btm(root, "run", "--cutoff", "full")
    asked = ["target", "births", "land a", "--spec", "spline-d2-k2"]
    estimates = table(root, "export", "births", "estimates", "--spec", "spline-d2-k2")
    estimate = estimates.query("area == 'Land A' and year == 2028").iloc[0]

    reached = table(root, *asked, "--probability", 0.9, "--year", 2029).iloc[0]
    assert [reached["at_least"], reached["at_most"]] == pytest.approx(
        [estimate["q10"], estimate["q90"]]
    )
    below = table(root, *asked, "--below", estimate["q25"], "--year", 2029).iloc[0]
    assert below["probability"] == pytest.approx(0.25, abs=0.005)
    years = table(root, *asked, "--above", estimate["q25"], "--each-year")
    assert years["year"].tolist() == list(range(2013, 2040, 5))

    assert "exactly one" in btm(root, *asked, code=2).stderr
    assert (
        "Land A" in btm(root, "target", "births", "Lend A", *asked[3:], "--below", 2, code=2).stderr
    )
