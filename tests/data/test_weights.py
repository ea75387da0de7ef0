import pytest

from btm_pipeline.data.source.locating import own_file
from btm_pipeline.data.weights import load_weights
from btm_pipeline.errors import InputError
from btm_pipeline.indicators.family_planning.weights import read_weights
from tests.data.helpers import rows


@pytest.mark.parametrize(
    "text",
    [
        "area,year,weight\nKenya,2020,6500000\nKenya,2090,9e6\nWorld,2020,1e9\nKenya,2021,\n",
        'area,date,women\nKEN,2020-07-01,"6,500,000"\nKEN,2090-07-01,"9,000,000"\n',
        "area;2020;2090\nKenya;6.500.000;9.000.000\n",
        "division_numeric_code,mid_year,population_count,is_in_union\n"
        "404,2020.5,6500000,Y\n404,2020.5,5000000,N\n404,2090.5,9000000,Y\n",
    ],
)
def test_long_or_wide_with_any_dates(save, text):
    weights = load_weights(own_file(save(text)))
    assert rows(weights, *weights) == [(404, "Kenya", 2020, 6.5e6), (404, "Kenya", 2090, 9e6)]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("Kenya,2020,5\nKenya,2020.5,6", "rows 2 and 3: 'Kenya' has two weights for 2020"),
        ("Kenya,2020,-5", "row 2: the weight '-5' is negative"),
        ("Kenya,,5", "row 2: the weight '5' has no year"),
        ("World,2020,5", "no weight that can be used"),
    ],
)
def test_refusals(save, lines, cause):
    with pytest.raises(InputError, match=cause):
        load_weights(own_file(save(f"area,year,weight\n{lines}\n")))


def test_regions_place_a_country_that_may_have_no_survey(save):
    source = own_file(save("area,year,weight\nZMB,2020,5\nCanada,2020,6\n"))
    assert rows(load_weights(source, regions=True), "area_code", "area", "region", "subregion") == [
        (124, "Canada", "Europe and Northern America", "Northern America"),
        (894, "Zambia", "Africa", "Eastern Africa"),
    ]


@pytest.mark.parametrize(
    "text",
    [
        "country,year,married women,unmarried women\nGhana,2020,4400,3600\n",
        "country,year,marital,women\nGHANA,2020,married,4400\nGhana,2020,unmarried,3600\n",
        "country,year,group,n women\nGhana,2020,Married,4400\nGhana,2020,Not married,3600\n",
    ],
)
def test_both_groups_of_one_area(save, text):
    both = read_weights(own_file(save(text)))
    assert rows(both, "area", "marital", "weight") == [
        ("Ghana", "married", 4400),
        ("Ghana", "unmarried", 3600),
    ]
    assert rows(load_weights(own_file(save(text))), "weight") == [(4400,)]


def test_weights_of_a_region_or_of_other_ages_are_not_the_countrys(save):
    text = "country,region,age,year,women\nGhana,Oakridge,15-49,2020,90\nGhana,,15-19,2020,70\n"
    assert rows(load_weights(own_file(save(text))), "area", "weight") == [("Oakridge", 90)]
