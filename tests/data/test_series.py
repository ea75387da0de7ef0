"""A file is read for one series and one group of women, or not at all."""

import shlex

import pytest

from tests.data.helpers import as_csv, reasons, said, values


def long(heading, *cells):
    return as_csv([["area", "year", heading, "value"], *(["Peru", *cell] for cell in cells)])


@pytest.mark.parametrize(
    ("heading", "name"),
    [
        ("Indicator Name", "Contraceptive prevalence, any method (% of married women)"),
        ("Indicator Code", "SP.DYN.CONU.ZS"),
        ("SeriesDescription", "Need for family planning satisfied with modern methods (%)"),
        ("Indicator", "Knowledge of any modern method of contraception"),
        ("Indicator", "Unmarried sexually active women currently using any modern method"),
        ("GHO (DISPLAY)", "Antenatal care coverage"),
        ("Indicator", "Users of modern methods who were told of side effects"),
        ("Series Name", "Contraceptive use, modern method (% of married women), poorest fifth"),
        ("indic", "anc4"),
        ("what", "Unmet need for family planning"),
    ],
)
def test_another_series_is_not_mcpr(read, refusal, heading, name):
    text = long(heading, [2010, name, 45])
    message = refusal(text)
    assert f"holds {name!r}" in message
    assert "--indicator proportion" in message
    assert name[:60] in refusal(text, where={"area": "Peru"}, columns={"value": "value"})
    assert values(read(text, "proportion")) == [("Peru", 2010, 0.45)]


@pytest.mark.parametrize("name", ["Any method", "Demand satisfied by any modern method", "anc4"])
def test_another_series_may_be_named_by_the_heading(read, refusal, name):
    text = f"area,year,{name}\nPeru,2010,45\n"
    assert name in refusal(text)
    chosen = read(text, columns={"value": name})
    assert values(chosen) == [("Peru", 2010, 0.45)]
    assert f"{name!r} is read as mcpr because you chose it" in said(chosen)


@pytest.mark.parametrize(
    "name",
    [
        "Contraceptive prevalence, any modern method (% of married women ages 15-49)",
        "Percentage of married or in-union women aged 15 to 49 who are using a modern method",
        "Current use of family planning methods: Any modern method (%)",
        "Contraceptive prevalence - modern methods (%)",
        "Prévalence contraceptive, méthodes modernes",
        "FP_CUSM_W_MOD",
    ],
)
def test_names_of_mcpr(read, name):
    text = long("Indicator", [2010, name, 45], [2010, "Pill", 9])
    assert values(read(text)) == [("Peru", 2010, 0.45)]


def test_a_series_of_all_women_says_so(read):
    text = long("Indicator", [2010, "Current use of any modern method (all women)", 45])
    assert "of all women" in said(read(text))


@pytest.mark.parametrize("name", ["Total wanted fertility rate", "Adolescent fertility rate"])
def test_another_series_is_not_tfr(refusal, name):
    assert name in refusal(long("Indicator", ["2010-2015", name, 2.5]), "tfr")


def test_the_advice_for_a_series_under_another_name_works_and_warns(read, refusal):
    text = long("Indicator", [2010, "FP 7", 45])
    heading, _, name = shlex.split(refusal(text).split("--where ")[-1][:-1])[0].partition("=")
    assert "'FP 7' is read as mcpr because you chose it" in said(read(text, where={heading: name}))


@pytest.mark.parametrize(
    ("heading", "kept", "other"),
    [
        ("anything", "Total", "Richest"),
        ("anything", "Currently married", "All women"),
        ("anything", "Married women", "Total"),
        ("anything", "15-49", "15-19"),
        ("anything", "Total 15-49", "Total 15-54"),
        ("anything", "Any modern method", "Pill"),
        ("type", "National", "Urban"),
        ("notes", "", "urban only"),
        ("Dim1", "", "Poorest"),
    ],
)
def test_the_evident_group_is_taken_from_any_column_that_varies(read, heading, kept, other):
    dataset = read(long(heading, [2010, other, 20], [2010, kept, 45], [2015, kept, 50]))
    assert values(dataset) == [("Peru", 2010, 0.45), ("Peru", 2015, 0.5)]
    ((row, reason),) = reasons(dataset)
    assert row == 2
    assert reason.startswith(f"{heading} is not")


@pytest.mark.parametrize(
    ("heading", "kept", "other"),
    [
        ("Population", "MW", "AL"),
        ("x", "MW", "SA"),
        ("x", "Married", "Sexually active"),
        ("x", "Total", "Rural"),
    ],
)
def test_groups_are_told_apart_even_in_different_years(read, heading, kept, other):
    dataset = read(long(heading, [2005, other, 20], [2010, kept, 45]))
    assert values(dataset) == [("Peru", 2010, 0.45)]
    assert reasons(dataset) == [(2, f"{heading} is not {kept!r}")]
    assert "Columns not used" not in said(dataset)


def test_ages_that_describe_each_survey_leave_out_only_the_narrow(read):
    cells = [[2000, "<50", 10], [2005, "15-44", 20], [2005, "18-45", 21], [2008, "15-24", 9]]
    dataset = read(long("Age group", *cells, [2010, "15-49", 30]))
    assert [row for row, _ in reasons(dataset)] == [5]


@pytest.mark.parametrize(
    ("cells", "first"),
    [
        ([[2010, "a", 20], [2010, "b", 45]], "a"),
        ([[2010, 1, 20], [2010, 2, 45]], "1"),
        ([[2010, "Rural", 20], [2015, "Urban", 45]], "Rural"),
    ],
)
def test_with_no_evident_group_the_choices_are_listed(read, refusal, cells, first):
    assert f"--where x={first}" in refusal(long("x", *cells))
    assert values(read(long("x", *cells), where={"x": first})) == [("Peru", 2010, 0.2)]


def test_one_choice_does_not_hide_the_next(refusal):
    text = "area,year,x,y,value\nPeru,2010,a,c,20\nPeru,2010,a,d,30\nPeru,2010,b,c,40\n"
    assert "--where y=c" in refusal(text, where={"x": "a"})


def test_two_surveys_in_a_year_are_kept_with_a_notice(read):
    dataset = read(long("survey id", [2010, "r1", 44], [2010, "r2", 45], [2015, "r3", 50]))
    assert len(dataset.observations) == 3
    assert "Rows 2, 3 share an area, date and source" in said(dataset)
    assert "--where" not in said(dataset)


def test_a_column_that_describes_areas_leaves_none_out(read):
    text = "area,year,kind,iso,value\nAlder,2010,Urban,MW,50\nBirch,2010,Rural,AL,30\n"
    assert reasons(read(text, columns={"code": ""})) == []


@pytest.mark.parametrize(
    ("heading", "label", "says"),
    [
        ("x", "Urban", True),
        ("Characteristic", "Education : Higher", True),
        ("Sex", "FEMALE", False),
    ],
)
def test_a_file_of_one_subgroup_says_so(read, heading, label, says):
    notices = said(read(long(heading, [2010, label, 45])))
    assert (f"Every row has {heading!r} = {label!r}" in notices) == says
