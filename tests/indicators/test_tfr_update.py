"""``update`` for TFR: newer years, values at survey dates, and parts of a country."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

import btm_pipeline
from btm_pipeline.analysis.conditioning import conditioned
from btm_pipeline.analysis.stacking import Stack
from btm_pipeline.analysis.targets import Target, chance
from btm_pipeline.analysis.update import read_new, update
from btm_pipeline.charts.tables import FitTables
from btm_pipeline.data.options import ReadOptions
from btm_pipeline.errors import InputError
from btm_pipeline.indicators.fertility.bayestfr import projection_summary
from tests.tfr import invented

AREA = "Land 1"
SPECS = ["spline-d2-k4", "robust-d2-k4", "double-logistic", "realtime", "longrun"]


@cache
def fitted(spec="robust-d2-k4", step=5):
    rows = invented.table(invented.declines(step=step, areas=10 if step == 5 else 5), step=step)
    return invented.task(rows, spec).run(progress=False)


def updated(*rows, fit=None, columns=("year", "value", "source"), area=AREA, **options):
    frame = pd.DataFrame(rows, columns=list(columns)[: len(rows[0])])
    frame = frame if "area" in frame else frame.assign(area=area)
    frame = frame if "source" in frame else frame.assign(source="Estimate")
    return update(fit or fitted(), frame, **options)


def of(fit, area=AREA):
    table = fit.estimates(2050).query("area == @area").set_index("year")
    return table.assign(width=table["q90"] - table["q10"])


def test_conditioning_normal_paths_gives_the_exact_posterior():
    rng = np.random.default_rng(0)
    paths = rng.normal(size=(100_000, 2)).cumsum(axis=1)
    found = conditioned(paths, np.array([[0.0, 1.0]]), np.array([3.0]), np.array([1.0]), rng)
    np.testing.assert_allclose(found.mean(axis=0), [1, 2], atol=0.02)
    np.testing.assert_allclose(np.cov(found.T), [[2 / 3, 1 / 3], [1 / 3, 2 / 3]], atol=0.02)


@pytest.mark.parametrize("spec", SPECS)
def test_a_newer_period_is_taken_as_it_stands_and_projections_start_from_it(spec):
    before = of(fitted(spec))
    value = round(before.loc[2023, "q50"] + 0.4, 3)
    after = of(updated(("2020-2025", value), fit=fitted(spec)))
    pd.testing.assert_frame_equal(after.loc[:2018], before.loc[:2018], check_dtype=False)
    assert after.loc[2023, ["q025", "q975"]].tolist() == pytest.approx([value, value])
    assert after.loc[2028, "q50"] > before.loc[2028, "q50"] + 0.2
    as_expected = of(updated(("2020-2025", before.loc[2023, "q50"]), fit=fitted(spec)))
    assert as_expected.loc[2028, "width"] < before.loc[2028, "width"]


@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.parametrize("area", [AREA, "Recovered"])
def test_the_studys_own_last_value_gives_the_studys_projection(spec, area):
    before = of(fitted(spec), area)
    last = ("2015-2020", before.loc[2018, "q50"])
    after = of(updated(last, fit=fitted(spec), area=area), area)
    assert ((after["q50"] - before["q50"]).abs() <= 0.2 * before["width"] + 1e-5).all()
    assert after.loc[2023:, "width"].sum() == pytest.approx(
        before.loc[2023:, "width"].sum(), rel=0.2
    )


@cache
def incomplete():
    """A fit of ``realtime`` whose last period, 2015-2020, has four of its years."""
    rows = invented.table(invented.declines())
    uncut = rows.assign(offset=-0.5 * (rows["year"] == 2018))
    task = replace(invented.task(rows[rows["year"] < 2018], "realtime"), uncut=uncut)
    return task.run(progress=False)


@pytest.mark.parametrize("year", [2016, 2019, 2026])
def test_a_survey_that_says_nothing_keeps_the_revision_error(year):
    before = of(incomplete())
    row = (year, before.loc[2018, "q50"], "Survey", 20)
    after = of(updated(row, fit=incomplete(), columns=("year", "value", "source", "se")))
    ratio = after["width"] / before["width"]
    assert ratio.loc[2018:2028].between(0.8, 1.35).all()


def test_one_more_year_completes_a_period_that_has_four_and_keeps_its_revision_error():
    mean = incomplete().training.query("area == @AREA")["value"].iloc[-1]
    before, after = of(incomplete()), of(updated((2019, 0.9 * mean), fit=incomplete()))
    assert after.loc[2018, "q50"] == pytest.approx(0.98 * mean)
    assert after.loc[2023, "width"] == pytest.approx(before.loc[2023, "width"], rel=0.25)


def test_under_realtime_one_odd_year_does_not_set_an_annual_trend():
    fit = fitted("realtime", step=1)
    before = of(fit)["q50"]
    after = of(updated((2019, before[2019] + 0.1), fit=fit))["q50"]
    assert 0 < after[2029] - before[2029] < 0.3


def test_years_of_a_period_narrow_it_the_more_there_are():
    years = [(2020 + i, 2.5 - 0.02 * i) for i in range(5)]
    found = [of(updated(*years[:count])).loc[2023] for count in (1, 3, 5)]
    assert found[0]["width"] > found[1]["width"] > found[2]["width"] == 0
    assert found[2]["q50"] == pytest.approx(2.46)


def test_an_annual_study_takes_newer_years_and_bridges_a_gap():
    fit = fitted(step=1)
    last = of(fit).loc[2018, "q50"]
    after = of(updated((2020, last - 0.2), (2021, last - 0.25), fit=fit))
    assert after.loc[2020:2021, "q50"].tolist() == pytest.approx([last - 0.2, last - 0.25])
    assert last > after.loc[2019, "q50"] > last - 0.2
    assert after.loc[2019, "width"] > 0


def test_a_value_counts_for_more_the_better_its_source(caplog):
    expected = of(fitted()).loc[2023, "q50"]
    sources = ["Civil registration", "KDHS 2022", "Census", "MICS6"]
    pulls = [of(updated((2022, expected + 0.4, s))).loc[2023, "q50"] - expected for s in sources]
    assert 0.4 > pulls[0] > pulls[1] > pulls[2] > pulls[3] > 0
    assert not [record for record in caplog.records if record.levelname == "WARNING"]
    own = updated((2022, expected + 0.4, "MICS", 0.01), columns=("year", "value", "source", "se"))
    assert of(own).loc[2023, "q50"] - expected > pulls[0]


@pytest.mark.parametrize(
    ("ends", "confidence", "se"),
    [
        (("lower", "upper"), None, 0.2 / 1.96),
        (("lower", "upper"), 0.9, 0.2 / 1.645),
        (("Lower 80", "Upper 80"), None, 0.2 / 1.2816),
    ],
)
def test_an_interval_gives_the_error_at_its_own_level(ends, confidence, se):
    frame = pd.DataFrame([(AREA, 2021, 3, 2.8, 3.2)], columns=["area", "year", "tfr", *ends])
    new = read_new(frame, "tfr", ReadOptions(confidence=confidence))
    assert new.observations["se"].item() == pytest.approx(se, rel=1e-3)


def test_a_value_outside_its_interval_is_refused():
    with pytest.raises(InputError, match=r"row 1: the value '3' is not inside"):
        updated((2021, 3, 28, 32), columns=("year", "tfr", "lower", "upper"))


def test_another_series_is_refused():
    with pytest.raises(InputError, match=r"'Wanted fertility rate', which is not tfr"):
        updated((2021, 2.4, "Wanted fertility rate"), columns=("year", "value", "indicator"))


def test_two_sources_may_differ_in_one_year():
    expected = of(fitted()).loc[2023, "q50"]
    both = updated((2022, expected + 0.5, "DHS"), (2022, expected - 0.5, "DHS"))
    assert of(both).loc[2023, "q50"] == pytest.approx(expected, abs=0.06)


def test_survey_dates_alone_give_a_history_with_intervals(caplog):
    surveys = [(1989, 6.6), (1993, 5.9), (1998, 5.4), (2003, 4.9), (2008, 4.5), (2014, 3.9)]
    after = of(updated(*[(*row, "DHS") for row in surveys], replace=True))
    assert after.index[0] == 1988
    assert (after["width"] > 0.1).all()
    line = np.interp(np.array(surveys)[:, 0] + 0.5, after.index - 0.5, after["q50"])
    np.testing.assert_allclose(line, np.array(surveys)[:, 1], atol=0.35)
    updated(*[(*row, "") for row in surveys], replace=True)
    assert "taken as surveys with an error of sd 0.5" in caplog.text


def test_a_survey_within_the_studys_years_reopens_them_from_its_date():
    before = of(fitted())
    after = of(updated((2012, before.loc[2013, "q50"] + 0.3, "Vital registration")))
    assert (after.loc[:2008, "width"] == 0).all()
    assert 0.05 < after.loc[2013, "q50"] - before.loc[2013, "q50"] < 0.3
    assert after.loc[2018, "width"] > 0


def test_parts_follow_their_country_draw_by_draw():
    level = of(fitted()).loc[2018, "q50"]
    rows = [("Upper", 1.3 * level), ("Lower", 0.8 * level), (AREA, level)]
    columns = ("area", "value", "year")
    found = updated(*[(*row, "2015-2020") for row in rows], columns=columns, country=AREA)
    levels = found.trajectories(2050)
    ratio = (levels.sel(area="Upper") / levels.sel(area=AREA)).median("draw")
    assert ratio.sel(year=2018) == pytest.approx(1.3)
    assert 1.1 < ratio.sel(year=2048) < ratio.sel(year=2023) < 1.3
    assert np.corrcoef(levels.sel(area=["Lower", AREA], year=2048).T)[0, 1] > 0.6
    assert len(chance(found, Target("below", 2.1), year=2040)) == 3


@pytest.mark.parametrize("spec", ["robust-d2-k4", "realtime"])
@pytest.mark.parametrize("areas", [["Upper"], ["Upper", AREA]], ids=["part", "with its country"])
def test_bayestfrs_files_of_parts_with_surveys_have_whole_periods(spec, areas):
    rows = [(area, 2021, of(fitted(spec)).loc[2023, "q50"], "DHS") for area in areas]
    columns = ("area", "year", "value", "source")
    found = updated(*rows, fit=fitted(spec), columns=columns, country=AREA)
    summary = projection_summary(FitTables.of_fit(found, 2030))
    assert list(summary)[3:] == ["2020-2025", "2025-2030"]
    assert summary.notna().all(axis=None)


def test_a_parts_values_that_cannot_both_hold_draw_warnings(caplog):
    level = of(fitted()).loc[2018, "q50"]
    rows = [(2010, level, "DHS"), (2012, level, "DHS"), (2017, level + 4, "DHS")]
    of(updated(*rows, area="Upper", country=AREA), "Upper")
    assert "in 2017, where its other values allow about" in caplog.text
    assert "errors by source are those of whole countries" in caplog.text
    caplog.clear()
    columns, rows = ("year", "value", "source", "se"), [(*row, 1.5) for row in rows]
    of(updated(*rows, area="Upper", country=AREA, columns=columns), "Upper")
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


def test_a_stack_updates_each_member_and_a_later_horizon_changes_nothing():
    stack = Stack({spec: fitted(spec) for spec in SPECS[1::2]}, dict.fromkeys(SPECS[1::2], 0.5))
    short, long = (updated((2022, 2.4, "DHS"), fit=stack).trajectories(end) for end in (2030, 2060))
    np.testing.assert_array_equal(short, long.sel(year=short["year"]))


def test_a_value_far_from_the_study_draws_a_warning(caplog):
    updated((2021, 9.5))
    assert "'Land 1' has 9.5 in 2021, where the study expects about" in caplog.text


@pytest.mark.parametrize(
    ("rows", "options", "cause"),
    [
        ([(2022, 2.0)], {"area": "Elsewhere"}, "no TFR of 'Elsewhere'.* --country"),
        ([(2022, 24.0)], {}, "row 1: '24' is not a total fertility rate"),
        ([(1931, 6.0)], {}, "from before 1950-1955"),
        ([(2021, 2.0, "Estimate"), (2021, 2.1, "Estimate")], {}, "two estimates for 2021"),
    ],
)
def test_what_cannot_be_used_is_refused(rows, options, cause):
    with pytest.raises(InputError, match=cause):
        updated(*rows, **options)


def test_parts_are_projected_at_least_as_well_as_by_bayestfrs_rule(shared):
    """From 1990-1995, three periods on, given the national path."""
    wide = pd.read_csv(shared / "data/layouts/bayestfr_subnational_tfr.txt", sep="\t")
    rows = wide.melt(["country", "name", "reg_code"], wide.columns[10:-2], "period").dropna()
    rows["year"] = rows["period"].str[:4].astype(int) + 3
    nations, regions = rows[rows["reg_code"] == 0], rows[rows["reg_code"] > 0]
    series = invented.declines() | nations.groupby("country")["value"].agg(list).to_dict()
    fit = invented.task(invented.table(series, last=2008), "spline-d2-k2").run(progress=False)
    known = regions.loc[regions["year"] <= 1993, ["country", "name", "period", "value"]]
    known = known.assign(source="Estimate")
    found = update(fit, known.rename(columns={"name": "area"})).estimates(2010)

    regions = regions.merge(nations, on=["country", "year"], suffixes=("", "_nation"))
    start = regions[regions["year"] == 1993].set_index("name").eval("value / value_nation")
    later = regions[regions["year"] > 1993].merge(
        found, left_on=["name", "year"], right_on=["area", "year"]
    )
    theirs = 1 + (later["name"].map(start) - 1) * 0.92464 ** ((later["year"] - 1993) / 5)
    their_error = (theirs * later["value_nation"] - later["value"]).abs().mean()
    our_error = (later["q50"] - later["value"]).abs().mean()
    inside = later["value"].between(later["q10"], later["q90"]).mean()
    print(
        f"mean absolute error {our_error:.3f} against {their_error:.3f}; inside 80%: {inside:.2f}"
    )
    assert len(later) == 3 * 43
    assert their_error == pytest.approx(0.119, abs=0.0005)
    assert our_error <= their_error
    assert 0.7 < inside < 0.95
    with pytest.raises(InputError, match="cannot all be parts of Canada"):
        update(fit, known.rename(columns={"name": "area"}), country="Canada")


def test_bayestfrs_raw_values_of_a_country_run_with_no_warning(shared, caplog):
    annual = pd.read_csv(shared / "data/wpp2024_tfr_annual.txt", sep="\t")
    east_africa = annual[annual["country_code"].isin([404, 800, 834, 231, 646, 454, 894, 716])]
    quick = {"warmup": 100, "draws": 100, "attempts": 1, "progress": False}
    fit = btm_pipeline.fit(east_africa, "realtime", indicator="tfr", **quick)
    caplog.clear()
    file = shared / "data/layouts/bayestfr_rawTFR.rda"
    new = read_new(file, "tfr", ReadOptions(where={"country_code": 404}))
    assert len(new.observations) == 55 and (new.observations["error"] > 0).all()
    assert 2.9 < of(update(fit, new), "Kenya").loc[2023, "q50"] < 3.5
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


def test_a_survey_is_dated_and_weighed_by_the_un_s_columns():
    frame = pd.DataFrame(
        [(AREA, "TFR", 2019.5, 2.6, "2022 DHS,Direct", "A report", 2024)],
        columns=[
            *("Country or Area", "Indicator", "Date - Year", "Value - Total fertility (TFR)"),
            *("Series", "Reference", "Reference Year"),
        ],
    )
    [row] = read_new(frame, "tfr").observations.to_dict("records")
    assert (row["start"], row["error"]) == (2019.5, 0.26)
