"""Typed-in tables in publishers' layouts, with invented numbers."""

import pytest

from btm_pipeline.data import ReadOptions
from tests.data.helpers import as_workbook, as_zip, reasons, rows, said, values

WORLD_BANK = """\
"Data Source","World Development Indicators",

"Country Name","Country Code","Indicator Name","Indicator Code","2008","2014",
"Kenya","KEN","Contraceptive prevalence, any method (%)","SP.DYN.CONU.ZS","45","58",
"Kenya","KEN","Contraceptive prevalence, any modern method (%)","SP.DYN.CONM.ZS","39","53",
"IDA only","IDX","Contraceptive prevalence, any modern method (%)","SP.DYN.CONM.ZS","","30",
"""
WPP_COLUMNS = ["Index", "Variant", "Region, subregion, country or area *", "Country code", "Type"]


def test_world_bank_zip_with_several_indicators(read):
    archive = as_zip(
        {
            "Metadata_Country_API.csv": "Country Code,Region,TableName\nKEN,Africa,Kenya\n",
            "API_KEN_DS2_en_csv_v2.csv": WORLD_BANK,
            "readme.txt": '{"about": "this download"}',
        }
    )
    dataset = read(archive)
    assert values(dataset) == [("Kenya", 2008, 0.39), ("Kenya", 2014, 0.53)]
    assert set(dataset.exclusions["row"]) == {4, 6}


def test_world_bank_databank(read):
    dataset = read(
        "Series Name,Series Code,Country Name,Country Code,2008 [YR2008],2014 [YR2014]\n"
        'Births attended (% of total),SH.STA.BRTC.ZS,"Egypt, Arab Rep.",EGY,..,91.5\n'
        ",,,,,\nData from database: World Development Indicators,,,,,\n"
        "Last Updated: 07/01/2025,,,,,\n",
        "proportion",
    )
    assert rows(dataset.observations, "area_code", "year", "value") == [(818, 2014, 0.915)]
    assert reasons(dataset) == [(2, "no value"), (4, "not a row of data"), (5, "not a row of data")]


def test_wpp_workbook_is_read_from_its_estimates(read):
    def sheet(variant, *periods):
        return [
            [None, None, "World Population Prospects"],
            [*[None] * 5, "Total fertility (live births per woman)"],
            [*WPP_COLUMNS, *periods],
            [1, variant, "Micronesia", 954, "Subregion", 3.1, 3.0],
            [2, variant, "Geographic regions", 1840, "Label/Separator", "...", "..."],
            [3, variant, "Micronesia (Fed. States of)", 583, "Country/Area", 3.6, 3.3],
        ]

    book = as_workbook(
        {
            "MEDIUM VARIANT": sheet("Medium variant", "2015-2020", "2020-2025"),
            "ESTIMATES": sheet("Estimates", "2005-2010", "2010-2015"),
            "NOTES": [["(a) A note."]],
        }
    )
    found = rows(read(book, "tfr").observations, "area_code", "year", "value")
    assert found == [(583, 2008, 3.6), (583, 2013, 3.3)]


def test_wpp_sheet_of_many_indicators(raw):
    table = raw(
        ",,,,,,Population,Fertility,\n"
        'Index,Variant,"Region, subregion, country or area *",Location code,Type,Year,'
        "Total Population (thousands),Births (thousands),"
        "Total Fertility Rate (live births per woman)\n"
        "1,Estimates,Kenya,404,Country/Area,2020,52 000,1 450,3.4\n",
        "tfr",
    )
    assert (table.layout, table.frame["value"].tolist()) == ("wpp-sheet", ["3.4"])


def test_our_world_in_data_projection_column_is_not_the_value(raw):
    table = raw(
        "Entity,Code,Year,Fertility rate - Sex: all - Variant: medium,"
        "Fertility rate - Sex: all - Variant: estimates\n"
        "Kenya,KEN,2023,,3.2\nKenya,KEN,2024,3.1,\n",
        "tfr",
    )
    assert (table.layout, table.frame["value"].tolist()) == ("owid", ["3.2", ""])


def test_workbook_with_three_header_rows(read):
    book = as_workbook(
        {
            "By methods": [
                ["Country or area", "Survey\nstart year", "Survey\nend year", "Prevalence (%)"],
                [None, None, None, "Any method", "Modern methods"],
                [None, None, None, None, "Any modern method", "Pill"],
                ["Peru", 2011, 2013, 75.5, 51.8, "..."],
            ],
            "By age": [["Country or area", "Year", "Value"], ["Peru", 2012, 40]],
        }
    )
    assert values(read(book)) == [("Peru", 2012, 0.518)]


def test_track20_with_subnational_regions(read):
    dataset = read(
        "division_numeric_code,start_date,end_date,is_in_union,contraceptive_use_modern,region_code\n"
        "404,2014.3,2014.8,Y,0.53,NA\n404,2022.1,2022.6,Y,0.57,National\n"
        "404,2022.1,2022.6,Y,0.56,Nairobi\n"
    )
    assert rows(dataset.observations, "area_code", "area", "subregion") == [
        (404, "Kenya", "Eastern Africa"),
        (404, "Kenya", "Eastern Africa"),
        (None, "Nairobi", "Kenya"),
    ]


def test_a_table_of_groups_is_read_for_married_women_of_all_ages(raw):
    table = raw(
        "Location,Time,Category,Age,Value\n"
        "Peru,2012,Married or in a union women,15-49,52\nPeru,2012,All women,15-49,35\n"
        "Peru,2012,Married or in a union women,15-19,48\n"
    )
    assert table.frame.query("skipped == ''")["value"].tolist() == ["52"]


def test_an_age_range_that_only_describes_each_survey_selects_nothing(raw):
    table = raw("area,year,age_range,value\nPeru,2000,15-44,50\nPeru,2012,15-49,52\n")
    assert table.frame["skipped"].tolist() == ["", ""]


@pytest.mark.parametrize(
    "text",
    [
        "area,value_2010,se_2010,value_2015,se_2015\nPeru,0.5,0.01,0.6,0.02\n",
        "area,Value,,SE,\n,2010,2015,2010,2015\nPeru,0.5,0.6,0.01,0.02\n",
        "area,2010,,2015,\n,Value,SE,Value,SE\nPeru,0.5,0.01,0.6,0.02\n",
        "Country,Year,mCPR,\n,,Estimate,SE\nPeru,2010,0.5,0.01\nPeru,2015,0.6,0.02\n",
        '"area" "year" "value" "se"\n"1" "Peru" 2010 0.5 0.01\n"2" "Peru" 2015 0.6 0.02\n',
    ],
)
def test_shapes_with_standard_errors(raw, text):
    assert rows(raw(text).frame, "area", "year", "value", "se") == [
        ("Peru", "2010", "0.5", "0.01"),
        ("Peru", "2015", "0.6", "0.02"),
    ]


@pytest.mark.parametrize(
    "text",
    [
        "year,Peru\n2010,0.5\n2015,0.6\n",
        ",2010,2015\nPeru,0.5,0.6\n",
        "area,2010,2015 (provisional),2020 (projected)\nPeru,0.5,0.6,0.7\n",
        "Entity,Year,Share of births attended\nPeru,2010,0.5\nPeru,2015,0.6\n",
    ],
)
def test_other_shapes(raw, text):
    found = rows(raw(text).frame, "area", "year", "value")
    assert found == [("Peru", "2010", "0.5"), ("Peru", "2015", "0.6")]


def test_columns_and_rows_named_by_the_user(read):
    dataset = read(
        "place,when,kind,r,R\nPeru,2010,a,0.5,9\nPeru,2011,B,0.6,9\nPeru,2012,c,0.7,9\n",
        "proportion",
        columns={"area": "Place", "year": "when", "value": "r"},
        where={"kind": ["a", "b"]},
    )
    assert values(dataset) == [("Peru", 2010, 0.5), ("Peru", 2011, 0.6)]
    assert reasons(dataset) == [(4, "kind is not 'B', 'a'")]
    assert "Columns not used: 'R'" in said(dataset)


def test_another_value_does_not_take_the_usual_ones_errors(raw):
    table = raw(
        "division_numeric_code,start_date,is_in_union,contraceptive_use_modern,se_modern,unmet\n"
        "404,2014,Y,0.53,0.01,0.18\n",
        "proportion",
        columns={"value": "unmet"},
    )
    assert "se" not in table.frame


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("area,year,a,b\nPeru,2010,1,2\n", {}, "--column value=HEADING"),
        ("year,value\n2010,0.5\n", {}, "--column area=HEADING"),
        ("area,value\nPeru,0.5\n", {}, "--column year=HEADING"),
        ("area,year,value,value\nPeru,2010,1,2\n", {}, "several columns that may be the value"),
        ("area,year,rate\nPeru,2010,1\n", {"columns": {"value": "rat"}}, "Did you mean 'rate'"),
        ("area,year,value\nPeru,2010,1\n", {"where": {"area": "Per"}}, "That column holds 'Peru'"),
        ("area,year,value\nPeru,2010,1\n", {"where": {"zone": "x"}}, "has no column 'zone'"),
        ("area,year,sex,value\nPeru,2010,F,1\nPeru,2010,M,2\n", {}, "--where sex=F"),
        ("country_code,2010,last.observed\n4,6.1,2010\n", {}, "holds tfr and not mcpr"),
        ("Entity,Year,Fertility rate\nPeru,2010,2.5\n", {}, "looks like tfr and not mcpr"),
    ],
)
def test_what_is_lacking_is_named(refusal, text, options, cause):
    assert cause in refusal(text, **options)


def test_an_unknown_role_suggests_the_nearest():
    with pytest.raises(ValueError, match="did you mean 'value'"):
        ReadOptions(columns={"valeu": "r"})
