"""Moving a country's parts until they add up, and laying own weights over the base's."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import logit

from btm_pipeline.analysis.adding_up import describe_moves, raked
from btm_pipeline.analysis.own_weights import with_own_weights
from btm_pipeline.errors import InputError

RNG = np.random.default_rng(0)
SIZES = np.array([0.6, 0.3, 0.1])[None, :, None]


def test_shares_add_up_in_every_draw_and_stay_shares_of_one_group():
    parts = RNG.dirichlet([1, 1, 1, 1], (200, 3))[..., :3]
    nation = RNG.dirichlet([4, 2, 2, 4], (200, 1))[..., :3]
    moved = raked(parts, nation, SIZES, bounded=True)
    np.testing.assert_allclose((moved * SIZES).sum(axis=1, keepdims=True), nation, atol=1e-5)
    assert moved.min() > 0
    assert moved.sum(axis=-1).max() < 1


def test_a_single_share_moves_by_the_same_logits_in_every_part():
    parts = np.array([[[0.2], [0.5], [0.97]]])
    moved = raked(parts, np.array([[[0.8]]]), SIZES, bounded=True)
    assert (moved * SIZES).sum() == pytest.approx(0.8, abs=1e-5)
    assert np.ptp(logit(moved) - logit(parts)) < 1e-6


def test_nothing_moves_where_a_part_has_no_level():
    parts = np.array([[[2.0], [np.nan], [3.0]]])
    np.testing.assert_array_equal(raked(parts, np.array([[[9.0]]]), SIZES, bounded=False), parts)


def weights(*rows):
    table = pd.DataFrame(rows, columns=["area", "year", "marital", "weight"])
    return table.assign(area_code=pd.NA, region="R", subregion="S").astype({"weight": float})


BASE = weights(
    *(("Land", 2010, "married", 1000), ("Land", 2020, "married", 1500)),
    *(("Land", 2010, "unmarried", 500), ("Land", 2020, "unmarried", 1000)),
    *(("Other", 2010, "married", 70), ("Other", 2010, "unmarried", 30)),
)
AREAS = weights(*((name, 0, "", 0) for name in ("Land", "Other", "East", "West")))
PARTS = {"East": "Land", "West": "Land"}


def laid_over(*rows, countries=PARTS, indicator="family-planning"):
    table, whole = with_own_weights(BASE, weights(*rows), AREAS, countries, indicator)
    return table.set_index(["area", "marital", "year"])["weight"].to_dict(), whole


def test_a_countrys_own_number_holds_in_its_year_and_follows_the_base_in_others():
    found, _ = laid_over(("Land", 2010, "married", 1100), countries={})
    assert [found["Land", "married", year] for year in (2010, 2020)] == pytest.approx([1100, 1650])
    assert (found["Land", "unmarried", 2020], found["Other", "married", 2010]) == (1000, 70)


def test_a_number_in_another_unit_draws_a_warning(caplog):
    laid_over(("Land", 2010, "married", 1.1), countries={})
    assert "0.0011 times the base's" in caplog.text


def test_parts_that_hold_the_country_give_its_number_and_share_a_missing_group(caplog):
    found, whole = laid_over(("East", 2010, "married", 720), ("West", 2010, "married", 240))
    assert whole == ["Land"]
    assert found["Land", "married", 2020] == pytest.approx(1440)
    assert found["West", "unmarried", 2020] == pytest.approx(240)
    assert "no numbers of 'unmarried' women" in caplog.text


def test_parts_that_hold_half_the_country_are_not_made_to_add_up(caplog):
    found, whole = laid_over(("East", 2010, "married", 400), ("West", 2010, "married", 100))
    assert (whole, found["Land", "married", 2010], found["East", "married", 2010]) == (
        [],
        1000,
        400,
    )
    assert "hold about 50% of its women" in caplog.text


@pytest.mark.parametrize("total", [0.9, 1, 100, 1800, 1.1e6])
def test_parts_in_another_unit_give_only_their_shares(caplog, total):
    found, whole = laid_over(
        ("East", 2010, "married", 0.75 * total), ("West", 2010, "married", 0.25 * total)
    )
    assert (whole, found["East", "married", 2020]) == (["Land"], pytest.approx(1125))
    assert "only each part's share" in caplog.text


def test_a_few_parts_in_thousands_are_not_taken_for_the_whole_country(caplog):
    _, whole = laid_over(("East", 2010, "married", 0.1), ("West", 2010, "married", 0.05))
    assert whole == []
    assert "hold about 0.015% of its women" in caplog.text


def test_weights_far_above_the_countrys_are_refused():
    with pytest.raises(InputError, match="sum to 150 times"):
        laid_over(("East", 2010, "married", 100_000), ("West", 2010, "married", 50_000))


def test_the_largest_move_is_told_even_if_it_is_before_the_data():
    estimates = pd.DataFrame({"area": "East", "year": [2008, 2014, 2020], "q50": 0.5})
    text, _ = describe_moves(estimates.assign(moved=[-0.104, 0.02, 0.01]), estimates[1:2], "mcpr")
    assert "-10.4 percentage points (East, 2008)" in text


def test_weights_of_other_places_are_refused():
    with pytest.raises(InputError, match="None of the areas with a weight is the study's"):
        laid_over(("Nowhere", 2010, "married", 5))
