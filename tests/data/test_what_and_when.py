"""What is it a value of, when, in which unit, and how exact?"""

import numpy as np
import pytest

from tests.data.helpers import as_csv, rows, said, values

FP = "family-planning"


def test_demand_satisfied_is_known_by_its_name(read):
    dataset = read(
        "DIM_TIME,DIM_GEO_CODE_M49,IND_NAME,GEO_NAME_SHORT,RATE_PER_100_N\n"
        "2014,288,Family planning satisfied with modern methods,Ghana,41.5\n",
        FP,
    )
    assert rows(dataset.observations, "measure", "value") == [("satisfied_modern", 0.415)]


def test_the_year_of_a_reference_is_not_that_of_its_value(read, refusal):
    text = "Country or Area,Date - Year,Value - Total fertility (TFR),Reference,Reference Year\n"
    dataset = read(text + "Ghana,2016.5,3.9,A report,2018\n", "tfr", step=1)
    assert values(dataset) == [("Ghana", 2016, 3.9)]
    two = "country,year,reference_year,tfr\nGhana,2018,2016,3.9\n"
    assert "--column year=reference_year" in refusal(two, "tfr", step=1)


@pytest.mark.parametrize("last", ["2022 p)", "2022p", "2022 (prov.)", "2022 provisional"])
def test_a_year_with_a_flag_is_a_year(read, last):
    wide = f"country,2020,2021,{last}\nJapan,1.33,1.3,1.26\n"
    long = f"country,year,tfr\nJapan,2021,1.3\nJapan,{last},1.26\n"
    for text in (wide, long):
        assert values(read(text, "tfr", step=1))[-1] == ("Japan", 2022, 1.26)


@pytest.mark.parametrize("year", ["2e3", "2e+03", "2.0E+03"])
def test_a_year_as_r_writes_it(read, year):
    assert values(read(f"country,year,mcpr\nGhana,{year},14.5\n")) == [("Ghana", 2000, 0.145)]


def test_a_group_or_an_area_in_another_unit_is_asked_about(read, refusal):
    text = "country,year,marital,modern,unmet\nGhana,2021,married,27.5,23.4\n"
    text += "Ghana,2021,unmarried,0.192,0.085\n"
    assert "--units mixed" in refusal(text, FP)
    found = read(text, FP, units="mixed").observations["value"]
    assert found.tolist() == [0.275, 0.234, 0.192, 0.085]
    areas = "country,year,mcpr\nGhana,2014,22.2\nGhana,2021,27.5\nTogo,2017,0.215\n"
    assert "--units mixed" in refusal(areas)


def test_series_may_name_the_surveys(read):
    dataset = read(
        "Country or Area,Indicator,Date - Year,Value - Total fertility (TFR),Series\n"
        'Ghana,TFR,2020.6,3.1,"2021 Census,Births"\nGhana,TFR,2021.4,3.9,"2022 DHS,Direct"\n',
        "tfr",
        step=1,
    )
    assert values(dataset) == [("Ghana", 2020, 3.1), ("Ghana", 2021, 3.9)]
    assert "2022 DHS" in said(dataset)  # as a study takes them as exact


PORTAL = "IndicatorName,Source,SourceYear,LocationId,Location,Iso3,TimeId,Time,VariantId,Variant"


@pytest.mark.parametrize("indicator", ["mcpr", FP])
def test_the_un_data_portals_download(read, indicator):
    name = "Contraceptive prevalence: Any modern method (Percent)"
    table = [
        [name, "Estimates", 2024, 288, "Ghana", "GHA", 70, 2019, i, variant, j, group, base + shift]
        for j, (group, base) in enumerate([("All women", 22), ("Married or in a union women", 27)])
        for i, (variant, shift) in enumerate([("Median", 0), ("95% lower bound", -4)])
    ]
    text = as_csv([[*PORTAL.split(","), "CategoryId", "Category", "Value"], *table])
    assert values(read(text, indicator)) == [("Ghana", 2019, 0.27)]


def test_the_un_data_portals_api(read):
    text = "sep =|\nLocationId|Location|Indicator|Variant|TimeId|TimeLabel|TimeMid|AgeLabel|Value\n"
    text += "288|Ghana|Total fertility rate|Median|70|2019|2019.5|Total|3.7\n"
    assert values(read(text, "tfr", step=1)) == [("Ghana", 2019, 3.7)]


def test_regions_may_head_the_columns(read, refusal):
    dataset = read("Year,Oakridge,Pinewood\n2018,2.4,1.9\n2019,2.3,1.8\n", "tfr", step=1)
    assert values(dataset)[1:3] == [("Oakridge", 2019, 2.3), ("Pinewood", 2018, 1.9)]
    assert "--area-name" in refusal("Year,Births,Women\n2018,2400,51000\n", "tfr")


def test_unknown_headings_are_listed_as_they_are(read, refusal):
    text = ",край,год,СКР\n0,Дубрава,2018,1.6\n1,Дубрава,2019,1.5\n"
    assert "the headings are 'край', 'год', 'СКР'" in refusal(text, "tfr")
    found = read(text, "tfr", step=1, columns={"area": "край", "year": "год", "value": "СКР"})
    assert values(found) == [("Дубрава", 2018, 1.6), ("Дубрава", 2019, 1.5)]


def test_unknown_headings_of_two_rows(read, refusal):
    text = "край,2018,2018,2019,2019\nкрай,СКР,20-24,СКР,20-24\nДубрава,1.6,78.5,1.5,74.5\n"
    assert "'край', '2018 СКР'" in refusal(text, "tfr")
    found = read(text, "tfr", step=1, columns={"area": "край", "value": "СКР"})
    assert values(found) == [("Дубрава", 2018, 1.6), ("Дубрава", 2019, 1.5)]


@pytest.mark.parametrize("heading", ["n", "Sample size", "DenominatorUnweighted"])
@pytest.mark.parametrize("indicator", ["mcpr", FP])
def test_a_sample_size_gives_the_standard_error(read, indicator, heading):
    text = f"country,year,mcpr,se,{heading}\nGhana,2014,20,,800\nGhana,2021,25,0.9,800\n"
    errors = read(text, indicator).observations["se"]
    np.testing.assert_allclose(errors, [np.sqrt(2 * 0.2 * 0.8 / 800), 0.009])
    plain = read(text, indicator, design_effect=1).observations["se"]
    assert plain[0] == pytest.approx(np.sqrt(0.2 * 0.8 / 800))


def test_a_sample_size_may_group_its_thousands_with_points(read):
    errors = read("country;year;mcpr;n\nGhana;2021;20,0;3.200\n").observations["se"]
    assert errors.item() == pytest.approx(0.01)


def test_regions_may_head_the_columns_beside_a_note(read):
    dataset = read("Year,Oakridge,Pinewood,Notes\n2018,2.4,1.9,Revised\n", "tfr", step=1)
    assert dataset.areas["area"].tolist() == ["Oakridge", "Pinewood"]
