"""Files as their publishers lay them out."""

import pytest

from btm_pipeline import fit
from btm_pipeline.data import ReadOptions, load
from btm_pipeline.errors import InputError
from tests.data.helpers import rows, rows_accounted_for, said, values

ANTENATAL = ReadOptions(columns={"value": "r"}, where={"indic": "anc42"})


@pytest.fixture
def layouts(shared):
    return shared / "data" / "layouts"


def size(dataset):
    return len(dataset.observations), dataset.observations["area"].nunique()


def check_fit(dataset, areas, indicator, spec, highest):
    """A short fit to some of the areas follows their last observations."""
    observations = dataset.observations[dataset.observations["area"].isin(areas)]
    quick = {"warmup": 60, "draws": 40, "attempts": 1, "progress": False}
    estimates = fit(observations, spec, indicator=indicator, **quick).estimates(2030)
    assert set(estimates["area"]) == set(areas)
    assert estimates["q50"].between(0, highest).all()
    last = observations.groupby("area").tail(1).merge(estimates, on=["area", "year"])
    assert last["q50"].tolist() == pytest.approx(last["value"].tolist(), abs=0.15)


def test_world_bank(layouts):
    dataset = load(layouts / "worldbank_tfr_wide_2023.csv", "tfr")
    assert size(dataset) == (2410, 207)
    assert rows_accounted_for(dataset) == set(range(6, 272))
    assert ("Aruba", 1963, round((4.82 + 4.655 + 4.471 + 4.271 + 4.059) / 5, 12)) in values(dataset)
    assert {(412, "Kosovo"), (516, "Namibia")} < set(rows(dataset.areas, "area_code", "area"))
    assert dataset.areas["area_code"].notna().all()
    assert ("World", "aggregate of several areas") in rows(dataset.exclusions, "area", "reason")
    check_fit(dataset, ["Kenya", "Niger", "Kosovo", "Luxembourg"], "tfr", "spline-d2-k4", 9)


def test_our_world_in_data(layouts):
    dataset = load(layouts / "owid_tfr_2025.csv", "tfr")
    assert size(dataset) == (3358, 239)
    assert rows_accounted_for(dataset) == set(range(2, 18960))
    assert values(dataset)[0] == ("Afghanistan", 1953, 7.2576)
    assert dataset.observations["year"].min() == 1898
    assert "kept as areas of your own: 'England and Wales', 'Scotland'." in said(dataset)


def test_wpp_sheet(layouts):
    dataset = load(layouts / "wpp2019_FERT_F04_export.csv", "tfr")
    assert size(dataset) == (201 * 14, 201)
    assert rows_accounted_for(dataset) == set(range(2, 253))
    assert {("Kenya", 2018, 3.52), ("Réunion", 1953, 6.93)} < set(values(dataset))


def test_bayestfr_subnational(layouts):
    dataset = load(layouts / "bayestfr_subnational_tfr.txt", "tfr")
    assert size(dataset) == (491, 43)
    assert rows_accounted_for(dataset) == set(range(2, 48))
    assert ("Alberta", 1923, 2.854444444) in values(dataset)
    assert (None, "Napo", "Latin America and the Caribbean", "Ecuador", "Ecuador") in rows(
        dataset.areas, "area_code", "area", "region", "subregion", "country"
    )
    assert ("Canada", "include_code is 0") in rows(dataset.exclusions, "area", "reason")
    check_fit(dataset, ["Alberta", "Victoria", "Napo", "Pichincha"], "tfr", "spline-d2-k4", 9)


def test_world_contraceptive_use_workbook(layouts):
    dataset = load(layouts / "un_wcu2018_survey_workbook.xlsx", "mcpr")
    assert size(dataset) == (1001, 183)
    assert rows_accounted_for(dataset) == set(range(6, 1208))
    assert values(dataset)[-1] == ("Zimbabwe", 2015, 0.658)
    assert set(dataset.observations["se"]) == {0.01}


def test_fpet_user_file(layouts):
    dataset = load(layouts / "fpet_afghanistan_user_file.csv", "mcpr")
    assert (size(dataset), len(dataset.exclusions)) == ((7, 1), 5)
    assert (4, 2015, 0.197840789, 0.006802585, "DHS") in rows(
        dataset.observations, "area_code", "year", "value", "se", "source"
    )


def test_iceh(layouts):
    path = layouts / "iceh_coverage_national.dta"
    with pytest.raises(InputError, match=r"several series.*--where indic=anc42"):
        load(path, "proportion", ReadOptions(columns={"value": "r"}))
    dataset = load(path, "proportion", ANTENATAL)
    assert size(dataset) == (147, 84)
    assert rows_accounted_for(dataset) == set(range(1, 1290))
    assert values(dataset)[0] == ("Afghanistan", 2010, pytest.approx(0.146073, abs=1e-6))
    assert dataset.areas["area_code"].notna().all()
    check_fit(dataset, ["Afghanistan", "Nepal", "Ghana"], "proportion", "spline-d2-k5", 1)
