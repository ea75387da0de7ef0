"""Whose value is it? No value of a part or a group is read as that of a whole country."""

import pytest

from tests.data.helpers import as_csv, reasons, rows, said, values

FP = "family-planning"


def one(heading, label, value="mcpr"):
    return as_csv([["country", heading, "year", value], ["Ghana", label, 2021, 27.5]])


def places(dataset):
    return rows(dataset.areas, "area", "country")


@pytest.mark.parametrize(
    ("heading", "label"),
    [
        *[(heading, "Oakridge") for heading in ("region", "subregion", "Zone", "LGA name")],
        *[(heading, "Oakridge") for heading in ("region_code", "Département", "ADM2_EN")],
        ("county_code", "17"),
        ("v024", "Ashanti"),
        ("", "Ashanti"),
    ],
)
@pytest.mark.parametrize("indicator", ["mcpr", FP, "proportion"])
def test_one_region_throughout_is_a_part_of_its_country(read, indicator, heading, label):
    assert places(read(one(heading, label), indicator)) == [(label, "Ghana")]


def test_regions_beside_national_rows(read):
    text = "country,region,year,tfr\nGhana,,2020,3.7\nGhana,Oakridge,2020,5.1\n"
    text += "Togo,National,2020,4.3\n"
    assert places(read(text, "tfr", step=1)) == [
        ("Ghana", None),
        ("Oakridge", "Ghana"),
        ("Togo", None),
    ]


@pytest.mark.parametrize(
    ("heading", "label"),
    [
        *[("region", name) for name in ("Africa", "West Africa", "Sub-Saharan Africa", "AFRO")],
        ("region", "Afrique de l'Ouest"),
        ("region", "National"),
        ("income", "Lower middle income"),
        ("notes", "Fieldwork was delayed"),
        ("Comment", "Oakridge was hard to reach"),
        ("x", "Taken from table 7.2 of the final report."),
        ("agency", "GSS"),
        ("Survey name", "GDHS"),
        ("unit", "percent"),
        ("residence", "Total"),
        ("age", "15-49"),
        ("population", "Married women"),
        ("include", "yes"),
        ("id", "1"),
        ("version", "1"),
        ("iso", "GHA"),
        ("nom", "Ghana"),
        ("x", "2023-04-01"),
        ("x", ""),
    ],
)
@pytest.mark.parametrize("indicator", ["mcpr", FP])
def test_nothing_is_asked_of_a_plain_file(read, indicator, heading, label):
    assert values(read(one(heading, label), indicator)) == [("Ghana", 2021, 0.275)]


@pytest.mark.parametrize(("heading", "other"), [("zone", "Oakridge"), ("place", "Urban")])
def test_a_total_is_read_before_the_places_in_a_column_with_no_role(read, heading, other):
    dataset = read(one(heading, "Total") + f"Ghana,{other},2021,35\n")
    assert values(dataset) == [("Ghana", 2021, 0.275)]


def test_a_regions_total_among_districts_is_not_the_nation(read):
    text = "country,region,district,year,mcpr\nGhana,Oakridge,Total,2021,31\n"
    assert places(read(text + "Ghana,Oakridge,Mill,2021,35\n"))[1] == ("Oakridge", "Ghana")


def test_one_narrower_column_does_not_join_or_narrow_the_others(read):
    for heading in ("Unmet need (rural)", "Traditional (15-24)"):
        dataset = read(f"country,year,modern,{heading}\nGhana,2021,27.5,9\n", FP)
        assert values(dataset) == [("Ghana", 2021, 0.275)]
        assert f"Columns not used: {heading!r}" in said(dataset)


def test_a_point_of_the_compass_in_our_own_layout_is_assumed_to_be_a_hierarchy(read):
    dataset = read("area,region,year,mcpr\nKenya,South,2020,55\n")
    assert places(dataset) == [("Kenya", None)]
    assert "'region' names no part of a country (assumed)" in str(dataset.statement)


def test_a_users_own_groups_of_countries_are_a_hierarchy(read):
    text = "country,region,year,mcpr\nGhana,Coastal,2020,25\nTogo,Coastal,2020,21\n"
    dataset = read(text + "Mali,Inland,2020,16\n")
    assert "'region' names no part of a country (assumed)" in str(dataset.statement)
    assert dataset.areas["region"].tolist() == ["Coastal", "Inland", "Coastal"]


@pytest.mark.parametrize(
    ("heading", "label"),
    [
        ("x", "Oakridge"),
        ("sample", "Refugees"),
        ("flagged_by_jo", "yes"),
        ("x", "0"),
        ("x", "NE"),
        ("target_group", "Mothers"),
        ("data_level", "subnational"),
        ("sample", "Women living in the three northern counties"),
    ],
)
def test_a_column_that_cannot_be_placed_is_asked_about(refusal, heading, label):
    assert f"--note {heading}" in refusal(one(heading, label))


@pytest.mark.parametrize(
    ("heading", "label"),
    [("residence", "Urban"), ("x", "rural"), ("milieu", "Urbain"), ("Education", "Secondary")],
)
@pytest.mark.parametrize("indicator", ["mcpr", FP, "proportion"])
def test_one_subgroup_throughout_is_named_as_a_part(read, indicator, heading, label):
    assert places(read(one(heading, label), indicator)) == [(f"Ghana ({label})", "Ghana")]


def test_a_heading_may_name_the_subgroup(read, refusal):
    assert places(read("country,year,mCPR (rural)\nGhana,2021,25\n")) == [
        ("Ghana (rural)", "Ghana")
    ]
    assert "ages 15-19" in refusal("country,year,mCPR 15-19\nGhana,2021,25\n")


@pytest.mark.parametrize(
    ("heading", "label", "reason"),
    [
        ("age", "20-24", "ages 20-24"),
        ("x", "15 to 19", "ages 15 to 19"),
        ("Tranche d'âge", "15-24 ans", "ages 15-24 ans"),
        ("age", "Adolescents", "ages Adolescents"),
        ("age", "<20", "ages <20"),
        ("Include", "0", "Include is '0'"),
        ("keep", "FALSE", "keep is 'FALSE'"),
        ("drop", "x", "drop is 'x'"),
        ("status", "Excluded", "status is 'Excluded'"),
    ],
)
@pytest.mark.parametrize("indicator", ["mcpr", FP])
def test_other_ages_and_flagged_rows_are_left_out(refusal, indicator, heading, label, reason):
    message = refusal(one(heading, label), indicator)
    assert "no observation that can be used" in message
    assert reason in message


def test_ages_may_stand_in_two_columns(read):
    text = "country,year,age_start,age_end,mcpr\nGhana,2014,15,49,22\nGhana,2021,15,19,9\n"
    assert values(read(text)) == [("Ghana", 2014, 0.22)]


@pytest.mark.parametrize("indicator", ["mcpr", FP])
def test_fpets_layout_leaves_out_other_ages_and_use_since_the_last_pregnancy(read, indicator):
    dataset = read(
        "division_numeric_code,start_date,end_date,is_in_union,age_range,"
        "contraceptive_use_modern,is_pertaining_to_methods_used_since_last_pregnancy\n"
        "288,2008.7,2008.9,Y,15-44,0.17,N\n288,2014.7,2014.9,Y,15-49,0.22,N\n"
        "288,2014.7,2014.9,Y,20-24,0.25,N\n288,2017.2,2017.8,Y,15-49,0.46,Y\n",
        indicator,
    )
    assert values(dataset) == [("Ghana", 2008, 0.17), ("Ghana", 2014, 0.22)]
    (_, ages), (_, pregnancy) = reasons(dataset)
    assert "age" in ages and "last pregnancy" in pregnancy


@pytest.mark.parametrize(
    ("heading", "label"), [("pop_type", "AW"), ("population", "All women"), ("x", "all women")]
)
@pytest.mark.parametrize("indicator", ["mcpr", FP])
def test_all_women_are_not_married_women(refusal, indicator, heading, label):
    assert "of all women" in refusal(one(heading, label), indicator)


def women(dataset):
    return rows(dataset.observations, "marital", "measure", "value", "biases")


@pytest.mark.parametrize(
    ("text", "group", "bias"),
    [
        (one("group", "Unmarried"), "unmarried", ""),
        (one("who", "Not in union"), "unmarried", ""),
        (one("group_code", "UW"), "unmarried", ""),
        (one("pop_type", "UW"), "unmarried", ""),
        (one("x", "Femmes non mariées"), "unmarried", ""),
        (one("x", "Never married"), "unmarried", "other population"),
        (one("marital", "Ever-married women"), "married", "ever-married women"),
        (one("n", "", "Any modern method, never married women"), "unmarried", "other population"),
        (one("n", "", "mcpr_unmarried"), "unmarried", ""),
    ],
)
def test_a_group_of_women_is_known_by_its_words(read, text, group, bias):
    assert women(read(text, FP)) == [(group, "modern", 0.275, bias)]


def test_each_column_keeps_the_group_that_its_heading_names(read):
    dataset = read(
        "country,year,Modern (married),Modern (unmarried),Unmet need (all women)\n"
        "Ghana,2021,27.5,19.0,16.5\n",
        FP,
    )
    assert women(dataset) == [("married", "modern", 0.275, ""), ("unmarried", "modern", 0.19, "")]
    assert [reason[:12] for _, reason in reasons(dataset)] == ["of all women"]


@pytest.mark.parametrize(
    "total",
    [
        "Total Nacional",
        "Total",
        "Ensemble",
        "Peru (total)",
        "PER",
        "00 Total",
        "All regions",
        "Perù",
    ],
)
def test_a_national_row_among_a_countrys_parts(read, total):
    dataset = read(f"area,year,mcpr\n{total},2020,55\nOakridge,2020,41\n", country="Peru")
    assert places(dataset) == [("Oakridge", "Peru"), ("Peru", None)]
    assert f"{total!r} is read as Peru" in said(dataset)


def test_a_part_that_bears_its_countrys_name_is_asked_about(read, refusal):
    text = "country,province,year,mcpr\nPanama,Panamá,2020,52\nPanama,Darién,2020,41\n"
    assert "--area 'Panamá='" in refusal(text)
    assert set(read(text, areas={"Panamá": ""}).areas["country"]) == {"Panama"}
    assert read(text, areas={"Panamá": "Panama"}).areas["area_code"].count() == 1
    with_total = read(text + "Panama,Total,2020,48\n")
    assert places(with_total)[1:] == [("Panama", None), ("Panamá (Panama)", "Panama")]


def test_another_country_is_no_part(refusal):
    assert "'Togo' is a country" in refusal("area,year,mcpr\nTogo,2020,21\n", country="Ghana")


@pytest.mark.parametrize(
    "pairs",
    [
        [("BA", "Bahia"), ("PE", "Pernambuco"), ("MA", "Maranhão"), ("SE", "Sergipe")],
        [("COL", "Colorado"), ("IND", "Indiana")],
        [("GA", "Oakridge"), ("CA", "Pinewood")],
    ],
)
def test_a_code_that_contradicts_its_name_is_not_followed(read, pairs):
    dataset = read(as_csv([["iso3", "name", "year", "mcpr"], *([*p, 2020, 55] for p in pairs)]))
    assert rows(dataset.areas, "area_code", "area") == sorted((None, name) for _, name in pairs)


def test_a_province_beside_its_countrys_code_is_a_part(read, refusal):
    assert places(read("iso3,name,year,mcpr\nGHA,Ashanti,2020,25\n")) == [("Ashanti", "Ghana")]
    assert "Oakridge" in refusal("iso3,name,year,mcpr\nGHA,Oakridge,2020,25\n")
    assert read("iso3,name,year,mcpr\nGHA,가나,2020,25\n").areas["area_code"].tolist() == [288]


def test_fpets_new_population_is_an_area(read):
    dataset = read(
        "ISO code,Country,New population,Start year,End year,Contraceptive-use-MODERN\n"
        "288,Ghana,,2014,2014,22.2\n999,,Oakridge,2014,2014,31.0\n"
    )
    assert values(dataset) == [("Ghana", 2014, 0.222), ("Oakridge", 2014, 0.31)]


def test_groups_of_countries_are_never_areas(read):
    groups = [
        *("African Union", "SDG regions - Global", "Eastern and Southern Africa", "ECOWAS"),
        *("Southern African Development Community (SADC)", "League of Arab States", "ASEAN"),
        *("UNICEF Programme Regions - Global", "Afrique subsaharienne", "América Latina", "Monde"),
        *("Commonwealth of Independent States", "Gavi-eligible countries", "Sahel countries"),
    ]
    kept = ["Central African Republic", "Oakridge", "South Africa", "Union"]
    dataset = read(as_csv([["area", "year", "mcpr"], *([n, 2020, 55] for n in groups + kept)]))
    assert dataset.areas["area"].tolist() == kept


def test_names_with_no_heading_beside_their_codes(read):
    dataset = read(
        "T7,A table of use\nRegion/Country/Area,,Year,Value\n"
        '1,"Total, all countries or areas",2015,55.5\n11,Western Africa,2015,16.5\n'
        "288,Ghana,2015,24.5\n768,Togo,2015,19.5\n"
    )
    assert values(dataset) == [("Ghana", 2015, 0.245), ("Togo", 2015, 0.195)]


def test_a_name_of_two_countries_is_asked_about(refusal):
    message = refusal("year,tfr\n2020,0.9\n", "tfr", area_name="Korea")
    assert "South Korea" in message and "North Korea" in message
    assert "--area 'Korea=South Korea'" in refusal("area,year,tfr\nKorea,2020,0.9\n", "tfr")


def test_a_row_of_sums_does_not_undo_the_flags(read):
    text = "country,year,mcpr,include\nGhana,2014,22,1\nGhana,2017,9,0\nGhana,2021,27,1\n"
    assert [year for _, year, _ in values(read(text + "Total,,58,2\n"))] == [2014, 2021]


def test_a_part_is_one_area_however_its_country_is_spelt(read):
    text = "country,region,year,mcpr\nGhana,Oak,2014,22\nGHANA,Oak,2017,25\nGhana.,Oak.,2021,27\n"
    assert places(read(text)) == [("Oak", "Ghana")]


@pytest.mark.parametrize(("heading", "label"), [("in_union", "N"), ("population_type", "SA")])
def test_women_who_are_chosen_against_the_rule_are_named_in_the_statement(read, heading, label):
    statement = read(one(heading, label), where={heading: label}).statement
    assert statement.people and "married women (assumed)" not in str(statement)
