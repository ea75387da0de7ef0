"""From draws to every measure, for each group, all women and regions."""

import numpy as np
import pandas as pd
import pytest

from btm_pipeline.analysis import targets
from btm_pipeline.analysis.aggregates import aggregate
from btm_pipeline.analysis.task import FitTask
from btm_pipeline.data import load
from btm_pipeline.errors import InputError
from tests.family_planning.invented import FP, SURVEYS, WOMEN, model_of, typed, unsampled


@pytest.fixture(scope="module")
def fit():
    fit = unsampled(model_of())
    fit.populations = WOMEN
    return fit


def test_shares_add_up_in_every_draw(fit):
    level = fit.trajectories().to_dataset("measure")
    assert dict(level.sizes) == {"draw": 4, "area": 3, "year": 61, "marital": 3}
    demand = level["modern"] + level["traditional"] + level["unmet"]
    assert (level.to_dataarray() >= 0).all()
    assert (demand <= 1 + 1e-6).all()
    for name, expected in {
        "any": level["modern"] + level["traditional"],
        "unmet_modern": level["traditional"] + level["unmet"],
        "demand": demand,
        "satisfied": level["any"] / demand,
        "satisfied_modern": level["modern"] / demand,
    }.items():
        np.testing.assert_allclose(level[name], expected, atol=1e-6)


def test_all_women_and_regions_are_mixed_before_ratios_are_taken(fit):
    level = fit.trajectories().sel(year=2000, marital=["married", "unmarried"])
    women = np.outer([1, 2, 3], [650, 350])
    users, wanting = (women * level.sel(measure=name).to_numpy() for name in ("modern", "demand"))
    mixed = fit.trajectories(marital="all", measure="satisfied_modern").sel(year=2000)
    np.testing.assert_allclose(mixed[..., 0, 0], users.sum(2) / wanting.sum(2), rtol=1e-5)

    table = aggregate(fit, fit.areas, WOMEN).table.query("scope == 'world' and year == 2000")
    world = table.set_index(["marital", "measure"])
    ratio = users.sum((1, 2)) / wanting.sum((1, 2))
    assert world.loc[("all", "satisfied_modern"), "mean"] == pytest.approx(ratio.mean(), abs=1e-5)
    assert np.isnan(world.loc[("all", "satisfied_modern"), "users_mean"])
    counted = world.xs("modern", level="measure")
    assert counted.loc["all", "users_mean"] == pytest.approx(users.sum((1, 2)).mean(), abs=0.01)
    assert counted["women"].tolist() == pytest.approx([3900, 2100, 6000])
    assert counted["unsurveyed_share"].tolist() == pytest.approx([0, 0.5, 0.175])


def test_areas_that_only_the_weights_have_are_predicted_or_counted_as_missing(fit, caplog):
    chad = WOMEN[WOMEN["area"] == "Nepal"].assign(area="Chad", area_code=148)
    women = pd.concat([WOMEN, chad]).assign(region="Africa", subregion="Middle Africa")
    first = "scope == 'world' and year == 2000 and marital == 'all' and measure == 'modern'"
    left_out = aggregate(fit, fit.areas, women, predict_others=False).table.query(first)
    assert left_out[["women", "missing_share"]].iloc[0].tolist() == pytest.approx([6000, 0.25])
    assert "are left out: 'Chad'" in caplog.text
    assert aggregate(fit, fit.areas, women).table.query(first)["women"].item() == 8000


def test_estimates_say_which_series_have_no_survey(fit):
    marks = fit.estimates().query("measure == 'modern'").groupby(["area", "marital"])["surveyed"]
    assert [series for series, own in marks if not own.any()] == [
        ("Peru", "all"),
        ("Peru", "unmarried"),
    ]


def test_a_later_horizon_leaves_earlier_years_alone(fit):
    np.testing.assert_array_equal(fit.simulate(2040).sel(year=slice(2000)), fit.simulate(2000))


def test_a_target_is_answered_for_the_labels_asked(fit):
    labels = {"marital": "all", "measure": "satisfied_modern"}
    drawn = fit.trajectories(**labels).sel(area="Kenya", year=2030)
    target = targets.Target("above", float(drawn.quantile(0.8)))
    answer = targets.chance(fit, target, ["Kenya"], year=2030, **labels)
    assert answer[[*labels, "probability"]].to_numpy().tolist() == [[*labels.values(), 0.25]]
    with pytest.raises(InputError, match=r"Did you mean .?satisfied_modern"):
        targets.chance(fit, target, year=2030, measure="satisfied-modern")


@pytest.mark.parametrize(
    ("headings", "measures"),
    [
        ("modern,notes", {"modern"}),
        ("modern,unmet", {"modern", "unmet"}),
        ("modern,traditional", {"modern", "traditional", "any"}),
        ("modern,unmet_modern", {"modern", "unmet_modern", "demand", "satisfied_modern"}),
    ],
)
def test_one_survey_of_one_group_gives_only_what_it_measures(headings, measures):
    fit = unsampled(model_of(f"country,year,{headings}\nKenya,1992,0.3,0.2\n"), 2)
    fit.populations = WOMEN
    estimates = fit.estimates()
    assert (set(estimates["marital"]), set(estimates["measure"])) == ({"married"}, measures)
    with pytest.raises(InputError, match="no estimates for marital all"):
        targets.level_reached(fit, 0.5, year=2030, marital="all")


def test_without_numbers_of_women_there_are_two_groups(fit, monkeypatch):
    monkeypatch.setattr(fit, "populations", None)
    assert set(fit.estimates()["marital"]) == {"married", "unmarried"}


def test_a_bias_moves_a_survey_and_widens_its_error(fit):
    group = fit.model.groups["married"]
    draws = {k: dict(v) for k, v in fit.model.draws_of_group("married", fit.draws).items()}
    draws["bias"]["shift"] = np.full_like(draws["bias"]["shift"], -0.5)
    draws["bias"]["bias_sd"] = np.full_like(draws["bias"]["bias_sd"], 0.2)
    rows = group.prepared("modern", group.rows_of("modern"), draws).set_index(["year", "source"])
    assert rows.loc[(1998, "DHS"), ["value", "se"]].tolist() == pytest.approx([0.31, 0.009])
    # All women, whose odds are too low; a lack of probing bears on traditional use alone.
    value = 1 / (1 + 0.73 / 0.27 * np.exp(-0.5))
    se = np.sqrt(0.27 * 0.73 / 1500 + 2 * (0.2 * value * (1 - value)) ** 2)
    assert rows.loc[(1998, "Other"), ["value", "se"]].tolist() == pytest.approx([value, se])
    assert 0 < rows.loc[(1986, "Other"), "value"] < 0.15


def test_the_key_holds_the_biases_but_not_the_files_order():
    def key(table):
        return FitTask(load(table, FP).observations, FP, "spline-d2-k5").key

    assert key(typed()[::-1]) == key(typed())
    assert key(typed(SURVEYS.replace("; no probing", ""))) != key(typed())


def test_unmarried_women_are_pooled_by_sexual_activity(fit):
    areas = fit.model.parts["unmarried_modern"].areas
    expected = pd.Series({"Kenya": "Higher activity", "Nepal": "Low activity"})
    assert areas.set_index("area")["region"].to_dict() == expected.to_dict()
