"""Projections are never fitted as data."""

from datetime import date

import pytest

from tests.data.helpers import as_csv, reasons, said

THIS_YEAR = date.today().year


def wpp(**variants):
    header = ["LocID", "Location", "LocTypeName", "Variant", "Time", "TFR"]
    lines = [
        [404, "Kenya", "Country/Area", variant, year, 4]
        for variant, years in variants.items()
        for year in years
    ]
    return as_csv([header, [5507, "A bank's region", "", "Medium", 1980, 5], *lines])


def kept_years(dataset):
    return dataset.observations["year"].tolist()


@pytest.mark.parametrize(
    ("name", "variants"),
    [
        ("a.csv", {"Estimates": range(1980, 2022), "Medium": range(2022, 2101)}),
        ("a.csv", {"Medium": range(1980, 2101), "High": range(2022, 2101)}),
        ("WPP2022_Demographic_Indicators_Medium.csv", {"Medium": range(1980, 2101)}),
    ],
)
def test_the_uns_variants(read, name, variants):
    dataset = read(wpp(**variants), "tfr", name=name, step=1)
    assert kept_years(dataset) == list(range(1980, 2022))
    why = {reason for _, reason in reasons(dataset)}
    assert why == {"marked as a projection", "aggregate of several areas"}


def test_unmarked_projections_bring_a_warning_until_the_last_year_is_given(read):
    text = wpp(Medium=range(1980, THIS_YEAR + 9))
    dataset = read(text, "tfr", step=1)
    assert kept_years(dataset)[-1] == THIS_YEAR
    assert reasons(dataset)[-1][1] == "dated in the future"
    assert "may be projections too. Give the last observed year with --last-year" in said(dataset)
    dataset = read(text, "tfr", step=1, last_year=2019)
    assert kept_years(dataset)[-1] == 2019
    assert "--last-year" not in said(dataset)


def test_last_observed_and_include_code(read):
    dataset = read(
        "country_code,2000-2005,2005-2010,last.observed,include_code\n"
        "404,5,4.6,2007,2\n800,6.7,6.4,NA,1\n4,7.2,6.5,2010,0\n",
        "tfr",
    )
    assert reasons(dataset) == [(2, "after last.observed"), *[(4, "include_code is 0")] * 2]


@pytest.mark.parametrize(
    ("heading", "past", "projected"), [("type", "Survey", "Forecast"), ("projected", "0", "1")]
)
def test_marks_in_a_plain_table(read, heading, past, projected):
    text = f"area,year,value,{heading}\nPeru,2010,0.5,{past}\nPeru,2020,0.6,{projected}\n"
    assert reasons(read(text)) == [(3, "marked as a projection")]


def test_a_value_every_year_does_not_look_like_surveys(read):
    lines = (["Peru", year, 0.5] for year in range(1990, 2020))
    assert "modelled estimates" in said(read(as_csv([["area", "year", "value"], *lines])))
