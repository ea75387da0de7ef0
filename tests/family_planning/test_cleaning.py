"""Files of any measures become observations, and every other row has a reason."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from btm_pipeline.data import ReadOptions, load
from btm_pipeline.data.source.locating import own_file
from btm_pipeline.errors import InputError
from btm_pipeline.indicators.family_planning.surveys import completed
from btm_pipeline.indicators.family_planning.weights import read_weights
from tests.family_planning.invented import FP, typed

TRUE = {"modern": 0.4, "traditional": 0.1, "any": 0.5, "unmet": 0.3, "unmet_modern": 0.4}
TRUE |= {"demand": 0.8, "satisfied": 0.625, "satisfied_modern": 0.5}
#: Each measure's equation in the three shares, by which to tell what a set of them determines.
EQUATIONS = dict(
    zip(
        TRUE,
        [(1, 0, 0), (0, 1, 0), (1, 1, 0), (0, 0, 1), (0, 1, 1), (1, 1, 1), (3, 3, -5), (1, -1, -1)],
        strict=True,
    )
)


def read(text, **options):
    return load(typed(text), FP, ReadOptions(**options))


def values(dataset, marital="married"):
    rows = dataset.observations.query("marital == @marital")
    return dict(zip(rows["measure"], rows["value"], strict=True))


def test_any_three_independent_measures_give_all_eight():
    sets = [s for s in combinations(TRUE, 3) if np.linalg.det([EQUATIONS[m] for m in s]).round(6)]
    whole = completed(pd.DataFrame([{name: TRUE[name] for name in each} for each in sets]))
    assert len(sets) > 40
    np.testing.assert_allclose(whole[list(TRUE)], [list(TRUE.values())] * len(sets))


def test_a_long_file_reads_as_the_wide_one_does():
    wide = read("country,year,mCPR (%),CPR (%),Unmet need (%)\nKenya,2014,40,50,30\n")
    long = read(
        "country,year,Indicator,value\n"
        "Kenya,2014,Married women currently using any modern method of contraception,40\n"
        "Kenya,2014,Married women currently using any method of contraception,50\n"
        "Kenya,2014,Unmet need for family planning,30\n"
        "Kenya,2014,Total fertility rate,3.9\n"
    )
    assert values(wide) == values(long) == pytest.approx(TRUE)
    assert set(long.observations["rows"]) == {"1, 2, 3"}
    assert long.exclusions["reason"].tolist() == ["not a measure of family planning"]


def test_the_parts_are_trusted_over_their_total():
    found = read("country,year,modern,traditional,any\nKenya,2014,0.4,0.1,0.55\n")
    assert values(found)["any"] == 0.5
    assert any("differs from its parts" in notice for notice in found.notices)


@pytest.mark.parametrize(
    ("headings", "cells", "cause"),
    [
        ("modern,traditional,unmet", "0.6,0.2,0.3", "row 2: use and unmet need add up to 110.0%"),
        ("modern,traditional,unmet", "0.8,,0.3", "row 2: use and unmet need add up to 110.0%"),
        ("modern,any,unmet", "0.6,0.5,0.1", "row 2: a part is larger than its total"),
        ("modern,any,satisfied_modern", "0.6,0.7,0.5", "row 2: use and unmet need add up to 120"),
        ("modern,any,unmet", "0.6,0.7,lots", "row 2.*'lots' is not a number"),
    ],
)
def test_impossible_shares_are_refused_by_row(headings, cells, cause):
    with pytest.raises(InputError, match=cause):
        read(f"country,year,{headings}\nKenya,2009,0.3,0.4,\nKenya,2014,{cells}\n")


def test_columns_in_different_units_are_refused():
    with pytest.raises(InputError, match="none of unmet reaches 1"):
        read("country,year,modern,unmet\nKenya,2009,39,0.26\nKenya,2014,53,0.18\n")


def test_small_percentages_are_not_taken_for_proportions():
    found = read(
        "country,year,marital,modern,traditional\nNepal,2016,married,43,0.4\n"
        "Nepal,2016,unmarried,0.6,0\n"
    )
    assert values(found)["traditional"] == 0.004
    assert values(found, "unmarried")["modern"] == 0.006


def test_values_of_no_named_measure_are_refused():
    with pytest.raises(InputError, match="does not say which measure 'value' holds"):
        read("country,year,value\nKenya,2014,0.5\n")
    named = read("country,year,value\nKenya,2014,0.5\n", columns={"modern": "value"})
    assert values(named) == {"modern": 0.5}


def test_rows_that_cannot_be_used_have_their_reasons():
    found = read(
        "country,year,marital,modern,satisfied_modern\nKenya,2009,married,0.4,0.5\n"
        "Kenya,2009,all women,0.3,\nKenya,2009,Sexually active unmarried,0.5,\n"
        "Kenya,2014,married,,0.7\nKenya,2014,unmarried,,0.6\nKenya,2016,married,,\n"
    )
    assert list(values(found)) == ["demand", "modern", "satisfied_modern", "unmet_modern"]
    reasons = dict(zip(found.exclusions["row"], found.exclusions["reason"], strict=True))
    assert list(reasons) == [2, 3, 4, 5, 6]
    for row, words in {2: "all women", 3: "neither", 4: "no share", 5: "modern use"}.items():
        assert words in reasons[row]


def test_an_unknown_group_is_refused():
    with pytest.raises(InputError, match="row 1: 'widowed' is not a group of women"):
        read("country,year,marital,modern\nKenya,2014,widowed,0.5\n")


def test_flags_become_biases_and_errors_a_sample_size():
    found = read(
        "division_numeric_code,start_date,end_date,is_in_union,contraceptive_use_modern,"
        "contraceptive_use_traditional,se_modern,group_type_relative_to_baseline,"
        "age_group_bias,modern_method_bias,has_geographical_region_bias\n"
        "404,2009,2009,Y,0.5,0.1,0.01,AL,-,-,Y\n404,2014,2014,N,0.2,0.1,0,UW,None,None,N\n"
    )
    rows = found.observations.query("measure == 'traditional'")
    assert rows["biases"].tolist() == [
        "all women; ages of lower use; fewer methods; part of the country",
        "",
    ]
    assert rows["sample_size"].tolist() == [2500, 1500]
    np.testing.assert_allclose(rows["se"], np.sqrt(0.09 / np.array([2500, 1500])))


@pytest.mark.parametrize(
    ("file", "rows", "left_out", "unmet"),
    [
        ("un2021_surveys.csv", 1955, 33, 897),
        ("un2024_surveys.csv", 2107, 43, 1012),
        ("layouts/india_states_nfhs.csv", 74, 0, 74),
    ],
)
def test_every_published_row_is_used_or_has_a_reason(shared, file, rows, left_out, unmet):
    found = load(shared / "data" / file, FP)
    assert (found.observations["row"].nunique(), len(found.exclusions)) == (
        rows - left_out,
        left_out,
    )
    assert set(found.exclusions["reason"]) <= {
        "before 1970",
        "excluded by the publisher",
        "of past or current use, and not of current use alone",
    }
    assert (found.observations["measure"] == "unmet").sum() == unmet


def weights(tmp_path, text):
    (file := tmp_path / "women.csv").write_text(text)
    return read_weights(own_file(file))


def test_numbers_of_women_are_read_by_group(tmp_path):
    text = "country,year,marital,women\nKenya,2020,married,70\nKenya,2020,Unmarried,50\n"
    found = weights(tmp_path, text + "Kenya,2020,all,120\n")
    assert found[["marital", "weight"]].to_numpy().tolist() == [["married", 70], ["unmarried", 50]]
    assert weights(tmp_path, "country,year,women\nPeru,2020,9\n")["marital"].tolist() == ["married"]
    with pytest.raises(InputError, match="only one group of women in 'Peru'"):
        weights(tmp_path, text + "Peru,2020,married,40\n")


def test_modern_use_that_only_repeats_any_use_leaves_the_split_unknown():
    found = read(
        "country,year,modern,traditional,any,se\n"
        "Nepal,1985,0.2,,0.2,0.02\nNepal,1991,0.3,0,0.3,\nNepal,1996,0.3,,0.4,\n"
    )
    by_year = found.observations.pivot(index="year", columns="measure", values="value")
    assert by_year.loc[1985].dropna().to_dict() == {"any": 0.2}
    assert by_year["traditional"].dropna().to_dict() == {1991: 0, 1996: 0.1}
    assert found.observations.query("year == 1985")["sample_size"].tolist() == [400]
    assert any("split is unknown: row 1." in notice for notice in found.notices)


def test_modern_use_is_kept_if_every_survey_repeats_it_as_any_use():
    found = read("country,year,modern,any\nNepal,1985,0.2,0.2\n")
    assert values(found) == {"modern": 0.2}


def test_a_survey_whose_note_says_that_it_is_not_of_current_use_is_left_out():
    text = (
        "country,year,modern,Note on methods\n"
        "Czechia,1970,0.24,Data pertain to past or current use.\n"
        "Czechia,1977,0.49,Estimate. Data pertain to methods used since the last pregnancy.\n"
        "Czechia,1993,0.45,Traditional methods include folk methods.\n"
    )
    assert read(text).exclusions[["area", "year", "reason"]].to_numpy().tolist() == [
        ["Czechia", 1970, "of past or current use, and not of current use alone"],
        ["Czechia", 1977, "of methods used since the last pregnancy, and not of current use"],
    ]
    assert load(typed(text), "mcpr").exclusions.empty  # The paper's rules keep them.
