"""Typed-in tables in the shapes of the big publishers' downloads, with invented numbers."""

import io

import pandas as pd
import pytest

from btm_pipeline.spreadsheet import write_csv
from tests.data.helpers import as_csv, as_workbook, reasons, rows, said, values

MODERN = "Married women currently using any modern method of contraception"
ANY = "Married women currently using any method of contraception"
DHS_API = [
    *("Indicator", "Value", "DHS_CountryCode", "CountryName", "SurveyYear", "SurveyId"),
    *("CharacteristicCategory", "CharacteristicLabel", "ByVariableLabel", "IsPreferred"),
    *("SurveyYearLabel", "SurveyType"),
]
YEARS = range(2010, 2015)


def dhs(indicator, value, category="Total", label="Total", by="", preferred=1):
    place = ["NI", "Niger", 2012, "NI2012DHS"]
    return [indicator, value, *place, category, label, by, preferred, 2012, "DHS"]


def test_dhs_api_is_read_for_the_total_of_the_indicator(read):
    table = [dhs(ANY, 14), dhs(MODERN, 12), dhs(MODERN, 27, "Residence", "Urban")]
    dataset = read(as_csv([DHS_API, *table]))
    assert rows(dataset.observations, "area_code", "value", "source") == [(562, 0.12, "DHS")]
    assert [row for row, _ in reasons(dataset)] == [2, 4]


def test_dhs_api_is_read_for_its_preferred_period_of_recall(read):
    table = [dhs("Skilled care", 30, by="Five years", preferred=0), dhs("Skilled care", 33, by="2")]
    assert values(read(as_csv([DHS_API, *table]), "proportion")) == [("Niger", 2012, 0.33)]


def test_dhs_regions_are_parts_of_their_country(read):
    regions = [dhs(MODERN, 6, "Region", "Dune"), dhs(MODERN, 9, "Region", "..Oasis")]
    chosen = {"CharacteristicCategory": "Region"}
    for dataset in (
        read(as_csv([DHS_API, *regions])),
        read(as_csv([DHS_API, dhs(MODERN, 12), *regions]), where=chosen),
    ):
        found = rows(dataset.areas, "area", "country")
        assert found == [("Dune", "Niger"), ("Oasis", "Niger")]


@pytest.mark.parametrize("tags", [[], [["#country+code", "#loc+name", "#indicator+name"]]])
def test_hdx_copy_of_dhs_regions(read, tags):
    table = [["NER", name, *dhs(MODERN, 6.5, "Region", name)] for name in ("Dune", "Oasis")]
    dataset = read(as_csv([["ISO3", "Location", *DHS_API], *tags, *table]))
    assert values(dataset) == [("Dune", 2012, 0.065), ("Oasis", 2012, 0.065)]
    assert set(dataset.areas["country"]) == {"Niger"}


def test_dhs_rows_with_two_years_and_a_region_are_not_a_wide_header(read):
    header = ["Location", "Indicator", "Value", "CountryName", "SurveyYear"]
    header += ["CharacteristicCategory", "SurveyYearLabel", "SurveyType"]
    table = [
        [place, MODERN, 9.5, "Niger", year, "Region", year, "DHS"]
        for year in (2006, 2012)
        for place in ("Dune", "Oasis")
    ]
    dataset = read(as_csv([header, *table]))
    assert len(dataset.observations) == 4
    assert rows(dataset.areas, "area", "country") == [("Dune", "Niger"), ("Oasis", "Niger")]


STATCOMPILER = f"""\
,,,,
Country,Survey,Characteristic,{ANY},{MODERN}
Nepal,2016 DHS,Total,53,43
Nepal,2016 DHS,Residence : Urban,55,44
Nepal,2016 DHS,Provinces : Hill (L1),56,41
Nepal,2010-11 DHS,Total 15-49,50,42
Nepal,2013 MIS,Total,51,40
Nepal,2006 DHS,Education : Higher,60,50
,,,,
{MODERN},Percentage of women age 15-49 who use a modern method,,,
"ICF, 2015. The DHS Program STATcompiler. May 2 2024",,,,
"""


def test_statcompiler(read):
    dataset = read(STATCOMPILER)
    assert rows(dataset.observations, "year", "value", "source") == [
        (2010, 0.42, "DHS"),
        (2013, 0.40, "MIS"),
        (2016, 0.43, "DHS"),
    ]
    assert [row for row, _ in reasons(dataset)] == [4, 5, 8, 10, 11]
    provinces = read(STATCOMPILER, where={"Characteristic": "Provinces"})
    assert rows(provinces.areas, "area", "country") == [("Hill", "Nepal")]


def test_statcompiler_with_rarer_surveys_and_several_ages(read):
    text = (
        "Country,Survey,Total fertility rate 15-44,Total fertility rate 15-49\nMali,2010 AMS,6,6.2"
    )
    found = rows(read(text, "tfr", step=1).observations, "year", "value", "source")
    assert found == [(2010, 6.2, "AMS")]


def test_statcompiler_with_groups_across_the_top(read):
    sheet = [
        [None, None, MODERN],
        [None, None, "Total", "Residence"],
        ["Country", "Survey", "Total", "Urban", "Rural"],
        ["Nepal", "2016 DHS", 43, 44, 41],
    ]
    assert values(read(as_workbook({"Indicator Data": sheet}))) == [("Nepal", 2016, 0.43)]


def test_statcompiler_database_has_codes_of_its_own(read):
    dataset = read(
        "Country Code,Country Name,Survey Year,Survey Name,Indicator,Characteristic Label,Value\n"
        f"NI,Niger,2012,2012 DHS,{MODERN},Total,12\nKE,Kenya,2014,2014 DHS,{MODERN},Total,53\n"
    )
    assert rows(dataset.observations, "area_code", "source") == [(404, "DHS"), (562, "DHS")]


@pytest.mark.parametrize(
    "text",
    [
        "GHO (CODE),GHO (DISPLAY),GHO (URL),YEAR (CODE),YEAR (DISPLAY),REGION (CODE),"
        "REGION (DISPLAY),COUNTRY (CODE),COUNTRY (DISPLAY),COUNTRY (URL),Display Value,Numeric\n"
        "X,Care (%),u,2014,2014,AMR,Americas,PER,Peru,,90,90.4\n"
        "X,Care (%),u,2014,2014,AMR,Americas,,,,80,80.1\n",
        "GHO,PUBLISHSTATE,YEAR,REGION,COUNTRY,Display Value,Numeric\n"
        "X,PUBLISHED,2014,AMR,PER,90,90.4\nX,PUBLISHED,2014,AMR,,80,80.1\n",
        "Id,IndicatorCode,SpatialDimType,SpatialDim,TimeDim,Dim1,Value,NumericValue,Date\n"
        "1,X,COUNTRY,PER,2014,RESIDENCEAREATYPE_TOTL,90,90.4,2024-01-01\n"
        "2,X,COUNTRY,PER,2014,RESIDENCEAREATYPE_RUR,70,70.2,2024-01-01\n"
        "3,X,REGION,AMR,2014,RESIDENCEAREATYPE_TOTL,80,80.1,2024-01-01\n",
        "Indicator,ParentLocation,Location type,SpatialDimValueCode,Location,Period type,Period,"
        "Dim1,FactValueNumeric,Value\n"
        "Care (%),Americas,Country,PER,Peru,Year,2014,Total,90.4,90 [88-92]\n"
        "Care (%),Americas,Country,PER,Peru,Year,2014,Rural,70.2,70 [66-74]\n",
        "IND_CODE,DIM_TIME,DIM_TIME_TYPE,DIM_GEO_CODE_M49,DIM_GEO_CODE_TYPE,IND_NAME,"
        "GEO_NAME_SHORT,PERCENT_POP_N\n"
        "X,2014,YEAR,604,COUNTRY,Care,Peru,90.4\nX,2014,YEAR,954,WHOREGION,Care,Americas,80.1\n",
        "Goal,Indicator,SeriesCode,GeoAreaCode,GeoAreaName,TimePeriod,Value,Location\n"
        "3,3.1.2,X,604,Peru,2014,90.4,ALLAREA\n3,3.1.2,X,604,Peru,2014,70.2,RURAL\n"
        "3,3.1.2,X,62,Central and Southern Asia,2014,60,ALLAREA\n",
        "REF_AREA:Geographic area,INDICATOR:Indicator,SEX:Sex,TIME_PERIOD:Time period,"
        "OBS_VALUE:Observation Value\nPER: Peru,X: Care,_T: Total,2014,90.4\n"
        "PER: Peru,X: Care,F: Female,2014,91\n",
    ],
)
def test_who_sdg_and_unicef(read, text):
    found = rows(read(text, "proportion").observations, "area_code", "area", "region", "value")
    assert found == [(604, "Peru", "Latin America and the Caribbean", 0.904)]


def test_sdg_sources_are_types_of_survey_and_a_bound_is_no_value(read):
    dataset = read(
        "SeriesCode,GeoAreaName,TimePeriod,Value,Source\n"
        "X,Peru,2000,50,Peru 2000 Demographic and Health Survey\nX,Peru,2005,60,MICS3 2005\n"
        "X,Peru,2010,70,Health survey of 2010\nX,Peru,2015,>95,DHS 2015\n",
        "proportion",
    )
    assert dataset.observations["source"].tolist() == ["DHS", "MICS", "Other"]
    assert reasons(dataset) == [(5, "only a bound is given")]


def test_who_indicators_are_listed_by_name_and_read_one_at_a_time(read, refusal):
    text = (
        "GHO (CODE),GHO (DISPLAY),YEAR (DISPLAY),COUNTRY (CODE),COUNTRY (DISPLAY),Numeric,Value\n"
        "A,Care (%),2010,PER,Peru,71.5,72\nB,Surgery (%),2012,PER,Peru,11.0,11\n"
    )
    assert "'Care (%)', 'Surgery (%)'" in refusal(text, "proportion")
    chosen = read(text, "proportion", where={"GHO (CODE)": "A"})
    assert values(chosen) == [("Peru", 2010, 0.715)]


def test_eurostat_tsv(read):
    lines = [
        "freq,indic_de,geo\\TIME_PERIOD\t2017 \t2018 \t2019 \t2020 ",
        "A,AGEMOTH,EL\t31.4 \t31.5 \t31.7 \t31.7 ",
        "A,TOTFERRT,EL\t: c\t1.35 b\t1.34 ep\t1.39 f",
        "A,TOTFERRT,UK\t: \t: \t1.68 \t: ",
        *(f"A,TOTFERRT,{group}\t1.5 \t1.5 \t1.5 \t1.5 " for group in ("EU27_2020", "EA19", "EFTA")),
    ]
    dataset = read("\n".join(lines), "tfr", step=1)
    found = rows(dataset.observations, "area_code", "year", "value")
    assert found == [(300, 2018, 1.35), (300, 2019, 1.34), (826, 2019, 1.68)]
    assert (3, "marked as a projection") in reasons(dataset)


@pytest.mark.parametrize(
    "text",
    [
        "DATAFLOW,LAST UPDATE,freq,indic_de,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n"
        "ESTAT:X(1.0),01/02/24 11:00:00,A,TOTFERRT,EL,2019,1.34,p\n"
        "ESTAT:X(1.0),01/02/24 11:00:00,A,TOTFERRT,EA20,2019,1.5,\n",
        "TIME,GEO,INDIC_DE,Value,Flag and Footnotes\n2019,Greece,Total fertility rate,1.34,\n"
        "2019,Greece,Mean age of women at childbirth,31.7,\n",
        "indic_de,time\\geo\tEL \tEU28 \nTOTFERRT,2019\t1.34 p\t1.5 \n",
        "LOCATION,INDICATOR,SUBJECT,MEASURE,FREQUENCY,TIME,Value,Flag Codes\n"
        "GRC,FERTILITY,TOT,CHD_WOMAN,A,2019,1.34,\nOAVG,FERTILITY,TOT,CHD_WOMAN,A,2019,1.6,\n",
        "LOCATION,Country,TIME,Time,Value\nGRC,Greece,2019,2019,1.34\n",
        "STRUCTURE,REF_AREA,Reference area,MEASURE,Measure,AGE,Age,TIME_PERIOD,Time period,"
        "OBS_VALUE,Observation value\n"
        "DATAFLOW,GRC,Greece,FERT_RATIO,Fertility rate,_T,Total,2019,,1.34,\n"
        "DATAFLOW,GRC,Greece,FERT_RATIO,Fertility rate,Y15T19,15 to 19,2019,,0.04,\n",
    ],
)
def test_other_exports_of_eurostat_and_the_oecd(read, text):
    found = rows(read(text, "tfr", step=1).observations, "area_code", "year", "value")
    assert found == [(300, 2019, 1.34)]


@pytest.mark.parametrize("time", ["time", "TIME_PERIOD"])
def test_eurostat_regions_are_parts_of_their_countries(read, time):
    codes = ("AT", "AT12", "DEA", "DE_TOT", "EEA31", "EL30", "FX")
    text = f"unit,geo\\{time}\t2019 \n" + "".join(f"NR,{code}\t1.5 \n" for code in codes)
    assert rows(read(text, "tfr", step=1).areas, "area", "country") == [
        ("AT12", "Austria"),
        ("Austria", None),
        ("DEA", "Germany"),
        ("EL30", "Greece"),
        ("Germany including former GDR", "Germany"),
        ("Metropolitan France", "France"),
    ]


def test_a_part_of_a_country_is_not_offered_the_name_of_the_whole_beside_it(read):
    table = "area,year,value\nMetropolitan France,2010,0.7\n"
    assert "--area" in said(read(table))
    assert "--area" not in said(read(f"{table}France,2010,0.7\n"))


def test_a_workbook_is_read_from_the_sheet_whose_title_names_the_indicator(read):
    def sheet(title, value):
        return [
            ["Demographic indicator", None, title],
            ["TIME", 2018, None, 2019],
            ["GEO (Labels)"],
            ["Greece", ":", None, value, "p"],
            ["Special value"],
            [":", "not available"],
        ]

    book = {"Sheet 1": sheet("Mean age at birth", 31.7), "Sheet 2": sheet("Total fertility", 1.34)}
    assert values(read(as_workbook(book), "tfr", step=1)) == [("Greece", 2019, 1.34)]


@pytest.mark.parametrize(
    "title", ["Period total fertility rates by country", "Year TFR by country"]
)
def test_hfd_text_of_one_country(read, refusal, title):
    lines = "".join(f"{year}     1.900     1.850\n" for year in YEARS)
    text = f"Iceland, {title}\nLast modified: 03/04/2024\nYear       TFR     TFR40\n{lines}"
    assert "--area-name Iceland" in refusal(text, "tfr")
    found = rows(read(text, "tfr", area_name="Iceland").observations, "area_code", "value")
    assert found == [(352, 1.9)]


@pytest.mark.parametrize(
    ("title", "headings", "named"),
    [
        ("Period fertility rates by calendar year and age", "Age ASFR", "ASFR"),
        ("Live births by calendar year and age", "Age Total", "Live births"),
        ("Parity- and age-adjusted total fertility rate", "PATFR PATFR1", "PATFR"),
    ],
)
def test_hfd_text_of_another_measure(refusal, title, headings, named):
    lines = "".join(f"2010  {number}  0.{number}\n" for number in range(11, 15))
    message = refusal(f"Iceland, {title}\nYear {headings}\n{lines}", "tfr", area_name="Iceland")
    assert named in message
    assert "--where" not in message
    assert "--column value=" in message


def test_hfd_text_of_all_countries(read):
    codes = {"FRATNP": "1.9", "GBR_NP": "1.8", "GBR_SCO": "1.6", "DEUTNP": "1.4", "CHL": "."}
    lines = "".join(f"{code}   2010   {value}   1.0\n" for code, value in codes.items())
    dataset = read(
        f"Period total fertility rates\nCode   Year   TFR   TFR40\n{lines}", "tfr", step=1
    )
    assert rows(dataset.areas, "area_code", "area", "country") == [
        (250, "France", None),
        (276, "Germany", None),
        (None, "Scotland", "United Kingdom"),
        (826, "United Kingdom", None),
    ]


def hfd_workbook(title):
    names = ["COUNTRY", "Republic of Korea", "France", "Germany East"]
    table = [[title], names, ["PERIOD", "KOR", "FRATNP", "DEUTE"], [2010, 0, 2.0, 1.4]]
    table.append([2011, 1.2, 1.9, "."])
    return as_workbook({"ReadMe": [["The Human Fertility Database"]], "Rates": table})


def test_hfd_workbook(read):
    dataset = read(hfd_workbook("PERIOD TOTAL FERTILITY RATES"), "tfr", step=1)
    assert rows(dataset.observations, "area_code", "area", "year", "region") == [
        (250, "France", 2010, "Europe"),
        (250, "France", 2011, "Europe"),
        (None, "Germany East", 2010, "Europe"),
        (410, "Republic of Korea", 2011, "Asia"),
    ]
    assert "0 is read as missing (1" in said(dataset)


def test_hfd_workbook_of_another_measure(refusal):
    assert "TEMPO-ADJUSTED" in refusal(hfd_workbook("TEMPO-ADJUSTED TOTAL FERTILITY RATES"), "tfr")


def test_the_notice_of_a_last_period_names_the_areas_that_have_one(read):
    ends = {"Chad": 2015, "Fiji": 2012, "Mali": 2013}
    table = [[area, year, 3.0] for area, end in ends.items() for year in range(2005, end)]
    notices = said(read(as_csv([["area", "year", "value"], *table]), "tfr"))
    assert "ends in 2012 for 'Mali' and in 2011 for 'Fiji'" in notices
    assert "Chad" not in notices


def test_a_workbook_with_no_table_says_what_its_sheets_hold(refusal):
    book = as_workbook({"About": [["Births in 2020"]], "Ages": [["Age", "Births"], [20, 51]]})
    assert "'About' ('Births in 2020'), 'Ages' ('Age Births')" in refusal(book, "tfr")


def test_a_surveys_name_does_not_take_the_place_of_its_dates(read):
    text = "area,survey,start_date,end_date,modern\nPeru,ENDES-4,2010.1,2010.9,0.5\n"
    assert values(read(text)) == [("Peru", 2010, 0.5)]


def test_a_data_row_is_not_taken_for_the_header(refusal):
    text = "a,b,c,d,e\nPeru,Region,2003,2003,12.5\nPeru,Region,2014,2014,22.5\n"
    assert "the headings are 'a', 'b'" in refusal(text)


@pytest.mark.parametrize("text", ["Year,mCPR\n2010,0.5\n", "2005,2010\n,0.5\n"])
def test_one_area_may_be_named_by_an_option(read, text):
    found = rows(read(text, area_name="Peru").observations, "area_code", "year", "value")
    assert found == [(604, 2010, 0.5)]


def test_the_option_does_not_rename_a_files_own_areas(refusal):
    assert "--area-name" in refusal("Year,mCPR\n2010,0.5\n")
    assert "names its areas in 'area'" in refusal("area,year,value\nChad,2010,0.1\n", area_name="X")


def test_a_name_guarded_against_spreadsheets_comes_back(read):
    names = ["'Afak", "+1 zone", "-x", '="a"', "=1+1", "@home"]
    text = io.StringIO()
    write_csv(pd.DataFrame({"area": names, "year": 2010, "value": 0.5}), text)
    assert "'=1+1" in text.getvalue()
    assert read(text.getvalue()).areas["area"].tolist() == names
