"""Publishers' layouts of life expectancy and of rates, and the faults that are refused."""

import pytest

import btm_pipeline
from btm_pipeline import data
from btm_pipeline.data.questions import Question
from btm_pipeline.data.rules import rules_of
from btm_pipeline.errors import InputError
from tests.series.invented import E0, rates

ALL = {"both": 63.6, "female": 65.9, "male": 61.5}
WORLD_BANK = "Country Name,Country Code,Series Name,Series Code,2022 [YR2022]\n"
LAYOUTS = {
    "column of sexes": "country,year,sex,e0\n"
    "Kenya,2022,F,65.9\nKenya,2022,M,61.5\nKenya,2022,Total,63.6",
    "column for each": "country,year,Total,Women,Men\nKenya,2022,63.6,65.9,61.5",
    "World Bank": WORLD_BANK
    + 'Kenya,KEN,"Life expectancy at birth, female (years)",SP.DYN.LE00.FE.IN,65.9\n'
    + 'Kenya,KEN,"Life expectancy at birth, male (years)",SP.DYN.LE00.MA.IN,61.5\n'
    + 'Kenya,KEN,"Life expectancy at birth, total (years)",SP.DYN.LE00.IN,63.6\n'
    + 'Kenya,KEN,"Population, total",SP.POP.TOTL,54000000',
    "WPP long": "LocID,Location,Variant,Time,TFR,LEx,LExMale,LExFemale,LE15,LE15Male,Q5\n"
    "404,Kenya,Medium,2022,3.3,63.6,61.5,65.9,52,50,41\n404,Kenya,Medium,1980,,,,,,,",
    "WPP sheet": 'Variant,"Region, subregion, country or area *",Location code,Type,Year,'
    'Total Fertility Rate (live births per woman),"Life Expectancy at Birth, both sexes (years)",'
    "Male Life Expectancy at Birth (years),Female Life Expectancy at Birth (years),"
    '"Life Expectancy at Age 15, both sexes (years)",Male Life Expectancy at Age 15 (years)\n'
    "Estimates,Kenya,404,Country/Area,2022,3.3,63.6,61.5,65.9,52,50",
    "OWID": "Entity,Code,Year,Life expectancy - Sex: female - Age: 0 - Variant: estimates,"
    "Life expectancy - Sex: male - Age: 0 - Variant: estimates,"
    "Life expectancy - Sex: all - Age: 0 - Variant: estimates\nKenya,KEN,2022,65.9,61.5,63.6",
    "UNICEF": "REF_AREA:Geographic area,INDICATOR:Indicator,SEX:Sex,TIME_PERIOD:Time period,"
    "OBS_VALUE:Observation Value\n"
    + "\n".join(
        f"KEN: Kenya,DM_LIFE_EXP: Life expectancy,{sex},2022,{value}"
        for sex, value in (("F: Female", 65.9), ("M: Male", 61.5), ("_T: Total", 63.6))
    ),
}
RATES = {
    "World Bank": WORLD_BANK
    + 'Kenya,KEN,"Mortality rate, under-5 (per 1,000 live births)",SH.DYN.MORT,41.1',
    "OWID": 'Entity,Code,Year,"Under-five mortality (per 1,000 live births)"\nKenya,KEN,2022,41.1',
    "UNICEF": "REF_AREA:Geographic area,INDICATOR:Indicator,SEX:Sex,TIME_PERIOD:Time period,"
    "OBS_VALUE:Observation Value,UNIT_MEASURE:Unit of measure,LOWER_BOUND:Lower Bound,"
    "UPPER_BOUND:Upper Bound\n"
    + "\n".join(
        f"KEN: Kenya,CME_MRY0T4: Under-five mortality rate,{sex},2022,{value},"
        '"D_PER_1000_B: Deaths per 1,000 live births",33,52'
        for sex, value in (("F: Female", 37), ("M: Male", 45), ("_T: Total", 41.1))
    ),
}


@pytest.fixture
def load(tmp_path):
    def read(text, indicator=E0, name="values.csv", **options):
        (file := tmp_path / name).write_text(text, encoding="utf-8")
        return data.load(file, indicator, data.ReadOptions(**options), step=1)

    return read


def by_sex(dataset):
    return dict(dataset.observations[["sex", "value"]].to_numpy())


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_all_three_sexes(load, layout):
    assert by_sex(load(LAYOUTS[layout])) == ALL


@pytest.mark.parametrize(
    ("heading", "name", "sex"),
    [
        ("Female life expectancy", "values.csv", "female"),
        ("value", "e0M.csv", "male"),
        ("Espérance de vie des femmes", "e0_men.csv", "female"),
        ("Period life expectancy at birth", "values.csv", "both"),
    ],
)
def test_a_heading_or_the_files_name_tells_the_sex(load, heading, name, sex):
    dataset = load(f"country,year,{heading}\nKenya,2022,63.6", name=name)
    assert by_sex(dataset) == {sex: 63.6}
    assert (dataset.statement.about("who")[0].basis == "assumed") == (sex == "both")


def test_one_sex_can_be_chosen(load):
    assert by_sex(load(LAYOUTS["column of sexes"], where={"sex": "M"})) == {"male": 61.5}
    assert by_sex(load(LAYOUTS["column for each"], columns={"value": "Men"})) == {"male": 61.5}


def test_a_year_that_lacks_a_sex_is_left_out_and_named(load):
    dataset = load(LAYOUTS["column of sexes"] + "\nChad,2022,F,56")
    assert dataset.exclusions["reason"].tolist() == ["the other sex has no value for this year"]
    assert any("'Chad'" in notice for notice in dataset.notices)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("Kenya,2021,F,65\nKenya,2022,F,0", "row 3: '0' is not a life expectancy"),
        ("Kenya,2022,F,790", "row 2: '790' is not a life expectancy"),
        ("Kenya,2021,F,16.1\nKenya,2022,F,16.2", "row 2: '16.1' is not a life expectancy"),
        ("Kenya,2021,F,65\nKenya,2022,F,6.5", "row 3: '6.5' differs by a factor of 7"),
        ("Kenya,2021,F,65\nKenya,2022,Rural,64", "row 3: 'Rural' is not a sex"),
        ("Kenya,2021,F,65\nKenya,2021,F,64", "rows 2 and 3: 'Kenya' has two values"),
    ],
)
def test_a_value_that_is_no_life_expectancy_is_refused(load, rows, message):
    with pytest.raises(InputError, match=message):
        load(f"country,year,sex,e0\n{rows}")


@pytest.mark.parametrize(
    ("heading", "indicator"),
    [
        ("Healthy life expectancy", E0),
        ("Life expectancy at age 15", E0),
        ("Life expectancy", "rate"),
    ],
)
def test_another_measure_is_refused(load, heading, indicator):
    with pytest.raises(InputError, match="holds"):
        load(f"country,year,{heading}\nKenya,2022,55", indicator)


@pytest.mark.parametrize("layout", RATES)
def test_a_rate_takes_its_name_and_unit_from_the_file(load, layout):
    dataset = load(RATES[layout], "rate")
    implied = rules_of("rate").implied_settings(dataset)
    assert dataset.observations["value"].tolist() == [41.1]
    assert implied["unit"].lower().removeprefix("deaths ") == "per 1,000 live births"
    assert implied["name"].startswith(("Mortality rate, under-5", "Under-five mortality"))
    assert dataset.observations["se"].notna().item() == (layout == "UNICEF")


def test_a_rate_may_be_one_of_fertility(load):
    heading = "Adolescent fertility rate (births per 1,000 women ages 15-19)"
    assert len(load(f'country,year,"{heading}"\nKenya,2022,55', "rate").observations) == 1


def test_a_rates_direction_is_stated():
    assert "falling in 8 of 8 areas" in str(data.load(rates(), "rate").statement)
    rising = rates().assign(value=lambda rows: 1 / rows["value"])
    assert "rising in 8 of 8 areas" in str(data.load(rising, "rate").statement)


def test_an_old_zero_is_left_out_and_a_recent_one_takes_its_area_with_it():
    rows = rates(3).set_index(["area", "year"])
    rows.loc[[("Land A", 1980), ("Land B", 2018)], "value"] = 0
    dataset = data.load(rows.reset_index(), "rate")
    assert dataset.observations.groupby("area").size().to_dict() == {"Land A": 54, "Land C": 55}
    assert any(notice.startswith("'Land B' had a value of 0") for notice in dataset.notices)


def test_a_rate_in_another_unit_is_asked_about():
    rows = rates(2)
    rows.loc[30, "value"] *= 100
    with pytest.raises(Question, match=r"row 31: .* another unit") as asked:
        data.load(rows, "rate")
    insisted = asked.value.choices[0].applied(data.ReadOptions())
    assert len(data.load(rows, "rate", insisted).observations) == len(rows)


@pytest.mark.parametrize(
    ("model", "message"),
    [({"floor": 30}, "not above the floor of 30"), ({"direction": "rising"}, "falling in 8 of 8")],
)
def test_settings_that_the_data_contradict_are_refused(model, message):
    with pytest.raises(InputError, match=message):
        btm_pipeline.fit(rates(), indicator="rate", model=model)


def test_the_uns_edition_has_every_sex_of_every_country(shared):
    from proofs.editions import named

    rows = named("wpp2024_e0", (shared / "data",), step=1).observations
    japan = rows.query("area_code == 392 and year == 2023").set_index("sex")["value"].round(1)
    assert japan.to_dict() == {"both": 84.7, "female": 87.7, "male": 81.7}
    assert len(rows) == 236 * 74 * 3


def test_the_uns_figures_of_both_sexes_end_with_a_complete_period(shared, tmp_path):
    from btm_pipeline.data.source.locating import locate
    from btm_pipeline.indicators.series.wpp import read_projections

    where = {"base": tmp_path, "cache": tmp_path, "data_dirs": [shared / "data"]}
    last = read_projections(locate("wpp2024_e0_projections", **where)).groupby("sex")["year"].max()
    assert last.to_dict() == {"both": 2019, "female": 2100, "male": 2100}
