import numpy as np
import pandas as pd
import pytest

from btm_pipeline import data
from btm_pipeline.analysis.aggregates import aggregate
from btm_pipeline.analysis.task import FitTask
from btm_pipeline.errors import InputError
from btm_pipeline.indicators.proportion.simulator import simulate_surveys
from tests.analysis.known import Known, area_table
from tests.tfr.invented import QUICK

YEARS = [2020, 2021, 2022]
AREAS = area_table(
    (1, "Ay", "North", "Coast"),
    (2, "Bee", "North", "Coast"),
    (None, "Cee", "South", "Plain"),
    (4, "Dee", "South", "Plain"),
)
#: Ay and Bee are uncertain, but their mean is not. Dee has no survey.
LEVELS = {
    "Ay": [[0.2] * 3, [0.4] * 3],
    "Bee": [[0.4] * 3, [0.2] * 3],
    "Cee": [[0.5] * 3, [0.7] * 3],
    "Dee": [[0.9] * 3, [0.9] * 3],
}


def weights(*rows):
    columns = ["area_code", "area", "year", "weight"]
    return pd.DataFrame(rows, columns=columns).astype({"area_code": "Int64"})


WOMEN = weights(
    *[(1, "Another spelling", year, 100) for year in YEARS],
    *[(2, "Bee", year, 100) for year in YEARS],
    *[(None, "Cee", year, 200) for year in YEARS],
    *[(4, "Dee", year, 600) for year in YEARS],
    (9, "Elsewhere", 2020, 1e9),
)


def totals(women=WOMEN, areas=AREAS, groups=None, indicator="mcpr"):
    return aggregate(Known(AREAS[:3], LEVELS, YEARS, indicator), areas, women, 2022, groups)


def rows(found, name):
    return found.table[found.table["name"] == name].set_index("year")


def test_areas_are_weighted_draw_by_draw_and_users_are_counted():
    found = totals()
    assert rows(found, "North").loc[2021, ["q025", "q975"]].tolist() == pytest.approx([0.3, 0.3])
    world = rows(found, "World").loc[2021]
    assert world[["mean", "users_mean", "women"]].tolist() == pytest.approx([0.72, 720, 1000])
    assert world["users_q25"] == pytest.approx(710)
    assert set(found.table["scope"]) == {"world", "region", "subregion"}
    assert found.unweighted == []


def test_areas_with_no_survey_are_marked():
    found = totals()
    assert (
        found.unsurveyed[["area", "q50", "surveyed"]].values.tolist() == [["Dee", 0.9, False]] * 3
    )
    shares = found.table.groupby("name")["unsurveyed_share"].max()
    assert shares[["World", "North", "South"]].tolist() == [0.6, 0, 0.75]
    assert totals(areas=AREAS[:3]).unsurveyed.empty


def test_mid_year_weights_are_interpolated_and_may_pass_the_horizon(caplog):
    found = totals(weights((1, "Ay", 2019.5, 100), (1, "Ay", 2029.5, 200)))
    assert rows(found, "World")["women"].tolist() == pytest.approx([110, 120, 130])
    assert "do not span" not in caplog.text


def test_weights_short_of_the_horizon_are_carried_on_with_a_warning(caplog):
    found = totals(weights((1, "Ay", 2020, 100), (1, "Ay", 2021, 150)))
    assert rows(found, "World")["women"].tolist() == [100, 150, 150]
    assert "such as Ay, do not span 2020 to 2022" in caplog.text


def test_areas_with_no_weight_are_reported(caplog):
    found = totals(weights((1, "Ay", 2020, 100), (2, "Bee", 2020, 0)))
    assert found.unweighted == ["Bee", "Cee", "Dee"]
    assert rows(found, "World").loc[2020, ["n_areas", "n_unweighted"]].tolist() == [1, 3]
    assert rows(found, "South").empty
    assert "region South has no aggregate" in caplog.text
    with pytest.raises(InputError, match="None of the study's areas has a weight"):
        totals(weights((9, "Elsewhere", 2020, 1)))


def test_a_group_lists_areas_by_name_or_code_and_counts_each_once():
    group = rows(totals(groups={"Pact": ["ay", 1, "004"]}), "Pact").loc[2020]
    assert group[["scope", "n_areas"]].tolist() == ["group", 2]
    assert group["mean"] == pytest.approx((30 + 540) / 700)
    with pytest.raises(InputError, match=r"'Bea' is not among .*'Pact'.* Did you mean 'Bee'"):
        totals(groups={"Pact": ["Bea"]})


def test_a_subnational_area_is_not_counted_beside_its_country():
    found = totals(areas=AREAS.assign(country=[None, None, "Dee", None]))
    assert rows(found, "World").loc[2020, "women"] == 800
    assert rows(found, "Dee").loc[2020, ["scope", "women"]].tolist() == ["country", 200]


def test_subregions_of_one_name_in_two_regions_stay_apart():
    found = totals(areas=AREAS.assign(subregion="Coast")).table
    assert set(found.loc[found["scope"] == "subregion", "name"]) == {
        "Coast (North)",
        "Coast (South)",
    }


def test_an_area_that_only_the_weights_know_is_predicted(caplog):
    found = totals(WOMEN[:-1].merge(AREAS.drop(columns="area_code"), how="left"), AREAS[:3])
    world = rows(found, "World").loc[2020]
    assert world[["women", "n_areas", "unsurveyed_share"]].tolist() == [1000, 4, 0.6]
    assert set(found.unsurveyed["area"]) == {"Dee"}
    assert "have a weight and no data" in caplog.text and "'Dee'" in caplog.text


def test_a_weighted_part_joins_its_country_and_the_countrys_own_weight_is_not_added():
    parts = AREAS[:3].assign(area_code=None, region="Africa", subregion="Kenya", country="Kenya")
    women = weights(*[(None, area, 2020, 100) for area in LEVELS], (404, "Kenya", 2020, 400))
    found = totals(women.assign(region="Other", subregion="Other"), parts)
    kenya = found.table.query("scope in ('world', 'country') and year == 2020")
    assert kenya[["women", "unsurveyed_share"]].to_numpy().tolist() == [[400, 0.25]] * 2


def test_tfr_leaves_out_the_areas_and_periods_that_it_lacks_and_says_how_much():
    levels = {"Ay": [[4, 3], [4, 2]], "Bee": [[np.nan, 1], [np.nan, 2]]}
    growing = [(1, "Ay", 2010, 80), (1, "Ay", 2020, 180)]
    women = weights(*growing, (2, "Bee", 2010, 150), (4, "Dee", 2010, 100))
    found = aggregate(Known(AREAS[:2], levels, [2013, 2018], "tfr"), AREAS, women)
    world = rows(found, "World")
    assert world["women"].tolist() == pytest.approx([100, 300])  # means of 2010-14 and 2015-19
    assert world["q50"].tolist() == [4, 2] and world.loc[2018, "q975"] == 2
    assert world["missing_share"].tolist() == pytest.approx([250 / 350, 0.25], abs=1e-6)
    assert rows(found, "South").empty and found.unsurveyed.empty and "users_q50" not in world


def test_a_real_fit_predicts_an_unsurveyed_area_less_surely_than_a_surveyed_one():
    dataset = data.load(simulate_surveys(areas=6, seed=1), "mcpr")
    last = dataset.areas["area"].iloc[-1]
    fit = FitTask(
        dataset.observations.query("area != @last"), "mcpr", "spline-d2-k3", sampler=QUICK
    ).run(False)
    found = aggregate(fit, dataset.areas, dataset.areas.assign(year=2000, weight=10.0), 2030)

    both = pd.concat([fit.estimates(2030), found.unsurveyed])
    np.testing.assert_allclose(
        rows(found, "World")["mean"], both.groupby("year")["mean"].mean(), atol=1e-5
    )
    assert (both["q90"] - both["q10"]).groupby(both["area"]).mean().idxmax() == last
