"""The data rules for mCPR and other proportions."""

import pytest
from pandas.testing import assert_frame_equal

from btm_pipeline.data import load
from btm_pipeline.data.cleaning import as_known
from tests.data.helpers import reasons, rows, said, values

FPET = """\
division_numeric_code,start_date,end_date,is_in_union,group_type_relative_to_baseline,\
contraceptive_use_modern,se_modern,has_geographical_region_bias,modern_method_bias,EXCLUDE1isyes
404,2008.9,2009.2,Y,MW,0.39,,N,None,0
404,2014.3,2014.8,N,UW,0.20,0.09,N,None,0
404,2014.3,2014.8,Y,EM,0.50,0.08,N,None,0
404,2015,2015,Y,MW,NA,0.07,N,None,0
404,1969,1970.9,Y,MW,0.02,0.06,N,None,0
404,2016,2016,Y,MW,0.59,0.03,Y,None,0
404,2017,2017,Y,MW,0.60,,N,-,0
404,2018,2018,Y,MW,0.61,,N,None,1
404,2020,2019,Y,MW,0.62,,N,None,0
404,2021.5,2021.1,Y,MW,0.63,0.02,N,None,0
404,2021.5,2021.1,Y,MW,0.63,0.02,N,None,0
404,,,Y,MW,0.64,,N,None,0
"""
ERRORS = """\
area,year,value,se
Chad,2004,0.02,0
Chad,2010,0.03,0.004
Chad,2019,0.07,0.006
Peru,2000,0.50,0.010
Mali,2018,0.16,0.020
Togo,2013,0.17,
"""


def test_every_row_is_kept_or_has_its_reason(read):
    dataset = read(FPET)
    assert reasons(dataset) == [
        (3, "women not in a union"),
        (4, "population is not married women (MW)"),
        (5, "no value"),
        (6, "before 1970"),
        (7, "geographical bias"),
        (8, "modern-method bias"),
        (9, "excluded by the publisher"),
        (10, "ends before it starts"),
        (12, "duplicate of an earlier row"),
        (13, "no year"),
    ]
    # The biased survey lends its standard error, as in the paper. The earlier exclusions do not.
    assert rows(dataset.observations, "row", "year", "se") == [(2, 2009, 0.03), (11, 2021, 0.02)]
    assert "the end is before the start: row 11" in said(dataset)


def test_options_take_the_place_of_rules(read):
    dataset = read(
        FPET,
        where={"group_type_relative_to_baseline": ["MW", "EM"]},
        columns={"geographic_bias": ""},
        first_year=1960,
        last_year=2016,
    )
    assert dataset.observations["year"].tolist() == [1969, 2009, 2014, 2016]


def test_imputation_from_all_rows_and_from_training_rows(read):
    observations = read(ERRORS).observations
    assert rows(observations.query("se_imputed"), "area", "se") == [("Chad", 0.006), ("Togo", 0.01)]
    training = observations.query("year < 2015")
    known = as_known(training, "mcpr")
    assert rows(known.query("se_imputed"), "area", "se") == [("Chad", 0.004), ("Togo", 0.007)]
    assert_frame_equal(known.drop(columns="se"), training.drop(columns="se"))


def test_order_and_reading_again_change_nothing(read):
    header, *lines = ERRORS.splitlines()
    first, *others = (
        read(ERRORS).observations,
        read("\n".join([header, *reversed(lines)])).observations,
    )
    others.append(load(first, "mcpr").observations)
    for other in others:
        assert_frame_equal(other.drop(columns=["row", "rows"]), first.drop(columns=["row", "rows"]))


def test_a_file_with_no_errors_or_sources_and_values_at_the_bounds(read):
    dataset = read("area,year,value\nChad,1960,0\nCuba,2010,1\n", "proportion", default_se=0.02)
    assert rows(dataset.observations, "value", "se", "source") == [
        (0, 0.02, "Unspecified"),
        (1, 0.02, "Unspecified"),
    ]
    assert "no standard errors, so each is taken as 0.02" in said(dataset)


def test_a_source_is_the_same_however_it_is_spelt(read, refusal):
    text = "area,year,value,source,what\nChad,2010,0.2,DHS,a\nChad,2010,0.6,dhs ,b\n"
    assert "--where what=a" in refusal(text)
    assert read(text, where={"what": ["a", "b"]}).observations["source"].tolist() == ["DHS", "DHS"]


@pytest.mark.parametrize(
    ("headings", "cells", "options"),
    [
        ("value,se", "45.3,1.2", {}),
        ("value,se", "45.3,0.012", {}),
        ("value,se", "0.453,1.2", {}),
        ("value,se", "45.3%,1.2%", {}),
        ("value,lower,upper", "45.3,42.948,47.652", {}),
        ("value,90% CI", "0.453,0.433262-0.472738", {}),
        ("value", "45.3 [43.76214-46.83786]", {"confidence": 0.8}),
    ],
)
def test_units_and_intervals(read, headings, cells, options):
    dataset = read(f"area,year,{headings}\nPeru,2010,{cells}\n", **options)
    assert rows(dataset.observations, "value", "se") == [(0.453, pytest.approx(0.012, abs=1e-6))]


def test_an_interval_may_reach_below_zero_but_must_hold_its_value(read, refusal):
    header = "area,year,value,lower,upper\n"
    (se,) = read(header + "Chad,1990,0.01,-0.0096,0.0296\n").observations["se"]
    assert se == pytest.approx(0.01, abs=1e-6)
    assert "row 2: the value '40' is not inside" in refusal(header + "Peru,2010,40,0.3,0.5\n")


def test_small_percentages_early_in_a_series_are_not_doubted(read):
    dataset = read("area,year,value\nMali,1975,0.8\nMali,2001,7\nMali,2018,26\n")
    assert dataset.observations["value"].tolist() == [0.008, 0.07, 0.26]


def test_stated_units_settle_a_doubt(read, refusal):
    text = "area,year,mCPR (%),se\nChad,1990,0.6,0.1\n"
    assert "--units percent or --units proportion" in refusal(text)
    assert "--se-units percent or --se-units proportion" in refusal(text, units="percent")
    dataset = read(text, units="percent", se_units="percent")
    assert rows(dataset.observations, "value", "se") == [(0.006, 0.001)]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("Peru,2000,50,\nPeru,2005,52,\nPeru,2010,0.54,", "row 4 has 0.54 but row 3 has 52"),
        ("Peru,2000,0.5,\nPeru,2010,1.04,", "1.04 on row 3, is barely above 1"),
        ("Peru,2000,50,\nPeru,2010,540,", "row 3: the value '540' is over 100"),
        ("Peru,2000,-99,", "row 2: the value '-99' is negative"),
        ("Peru,2000,half,\nPeru,2001,0.5x,", "row 2: the value 'half' is not a number"),
        ("Peru,200,0.5,", "row 2: '200' is not a year"),
        ("Peru,9999,0.5,", "row 2: '9999' is outside the limit of years"),
        ("Peru,2000,0.5,\n,2010,0.6,", "row 3: there is a value but no area"),
        ("World,2000,0.5,", "no observation that can be used. Left out 1 of 1: aggregate"),
    ],
)
def test_bad_cells_are_named(refusal, lines, cause):
    assert cause in refusal(f"area,year,value,se\n{lines}\n")


def test_dates_are_doubted_only_where_the_year_depends_on_it(read, refusal):
    header = "area,start_date,end_date,value\n"
    assert values(read(header + "Peru,01/02/2010,03/04/2010,0.5\nPeru,42005,42185,0.6\n")) == [
        ("Peru", 2010, 0.5),
        ("Peru", 2015, 0.6),
    ]
    doubtful = header + "Peru,01/12/2010,02/04/2011,0.5\n"
    assert "--date-order" in refusal(doubtful)
    assert values(read(doubtful, date_order="month-first")) == [("Peru", 2010, 0.5)]
