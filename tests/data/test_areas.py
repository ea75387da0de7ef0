import pycountry
import pytest

from btm_pipeline.data.areas import gazetteer
from btm_pipeline.data.observations.placing import place_rows
from btm_pipeline.data.options import ReadOptions
from btm_pipeline.errors import InputError
from tests.data.helpers import as_csv, reasons, rows


@pytest.fixture
def place(raw):
    """Where rows with these cells are placed, and what the user is told."""

    def place(headings, *cells, indicator="mcpr", **options):
        grid = [[*headings.split(), "year", "value"]]
        grid += [[*([row] if isinstance(row, str) else row), 2010, 0.5] for row in cells]
        table = raw(as_csv(grid), indicator, **options)
        placed, notices = place_rows(table, indicator, ReadOptions(**options))
        return placed, " ".join(notices)

    return place


def codes(placed):
    return [code for (code,) in rows(placed, "area_code")]


def test_one_country_by_every_kind_of_identifier(place):
    placed, _ = place("area", "Namibia", "NAMIBIA", "NA", "NAM", "516", "Republic of Namibia")
    found = set(rows(placed, "area_code", "area", "region", "subregion"))
    assert found == {(516, "Namibia", "Africa", "Southern Africa")}


@pytest.mark.parametrize(
    ("name", "code"),
    [
        *[(name, 384) for name in ("Cote d'Ivoire", "Côte d’Ivoire", "Ivory Coast")],
        *[(name, 180) for name in ("Zaire", "DR Congo", "Democratic Republic of the Congo")],
        ("Congo", 178),
        ("Korea, Dem. People's Rep.", 408),
        ("Korea, Rep.", 410),
        ("Iran (Islamic Republic of)", 364),
        ("Czech Republic", 203),
        ("Burma", 104),
        ("Turkey", 792),
        ("Kosovo", 412),
        ("Hong Kong SAR, China", 344),
        ("St. Lucia", 662),
        ("Tchad", 148),
    ],
)
def test_names(name, code):
    assert gazetteer.by_name(name).code == code


def test_a_former_name_is_announced_and_joins_the_present_one(place):
    placed, said = place("area", "Swaziland", "Eswatini", "CÃ´te d'Ivoire")
    assert placed["area"].tolist() == ["Eswatini", "Eswatini", "Côte d'Ivoire"]
    assert "Read 'Swaziland' as Eswatini" in said


def test_a_near_name_is_offered_and_not_applied(place):
    placed, said = place("area", "Kenyya", "Niger State")
    assert codes(placed) == [None, None]
    assert "--area 'Kenyya=Kenya'" in said
    placed, _ = place("area", "Kenyya", "Jordan", areas={"Kenyya": "KEN", "Jordan": ""})
    assert rows(placed, "area_code", "area") == [(404, "Kenya"), (None, "Jordan")]


def test_aggregates_are_excluded_as_such(read):
    groups = ["World", "Sub-Saharan Africa", "Low-income countries", "Africa (UN)", "900", "WLD"]
    names = [*groups, "South Africa", "Central African Republic"]
    dataset = read(as_csv([["area", "year", "value"], *([name, 2010, 0.5] for name in names)]))
    assert reasons(dataset) == [(row, "aggregate of several areas") for row in range(2, 8)]
    assert dataset.areas["area_code"].tolist() == [140, 710]


def test_odd_names_are_just_unknown_areas(read):
    names = sorted(["<script>alert(1)</script>", "=1+1", "../x", "'; DROP TABLE cells; --", "{}"])
    dataset = read(as_csv([["area", "year", "value"], *([name, 2010, 0.5] for name in names)]))
    found = rows(dataset.areas, "area_code", "area", "region", "subregion")
    assert found == [(None, name, "Other", "Other") for name in names]


def test_the_users_hierarchy_comes_first(place):
    placed, _ = place(
        "area region subregion",
        ("Atlantis", "Sea", "Deep"),
        ("Atlantis", "", ""),
        ("Kenya", "Focus countries", ""),
        ("Ghana", "Africa", ""),
        ("France", "", ""),
    )
    assert rows(placed, "region", "subregion") == [
        ("Sea", "Deep"),
        ("Sea", "Deep"),
        ("Focus countries", "Focus countries"),
        ("Africa", "Western Africa"),
        ("Europe and Northern America", "Western Europe"),
    ]


def test_fertility_keeps_northern_america_apart(place):
    placed, _ = place("area", "Canada", "France", indicator="tfr")
    assert placed["region"].tolist() == ["Northern America", "Europe"]


def test_subnational_areas_sit_under_their_country(place):
    placed, _ = place(
        "country province", ("Kenya", "Central"), ("Ghana", "Central"), ("Nigeria", "Niger")
    )
    assert rows(placed, "area_code", "area", "region", "country") == [
        (None, "Central (Kenya)", "Africa", "Kenya"),
        (None, "Central (Ghana)", "Africa", "Ghana"),
        (None, "Niger", "Africa", "Nigeria"),
    ]


def test_a_code_shared_by_several_names_is_their_country(place):
    placed, _ = place("area iso3", ("Lagos", "NGA"), ("Kano", "NGA"), ("Niger", "NGA"))
    assert set(rows(placed, "area_code", "country")) == {(None, "Nigeria")}


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("area", ["Alabama", "Texas", "Ohio", "Georgia"]),
        ("area", ["AL", "TX", "OH", "GA", "NY"]),
        ("area", ["1", "2", "3", "4"]),
        ("area code", [("North", "4"), ("South", "8")]),
    ],
)
def test_a_users_own_areas_are_not_mistaken_for_countries(place, headings, cells):
    placed, _ = place(headings, *cells)
    assert set(rows(placed, "area_code", "kind")) == {(None, "unknown")}


def test_a_heading_that_names_a_standard_vouches_for_its_codes(place):
    assert codes(place("m49", "404", "1", "2")[0]) == [404, None, None]
    assert codes(place("area iso_code", ("Kosovo (UNMIK)", "412"))[0]) == [412]


def test_na_beside_a_name_is_a_missing_code(place):
    placed, _ = place("area iso2", ("Kenya", "KE"), ("Namibia", "NA"), ("Atlantis", "NA"))
    assert codes(placed) == [404, 516, None]


def test_two_countries_never_share_a_name(place):
    placed, _ = place("area iso3", ("Korea", "KOR"), ("Korea", "PRK"))
    assert placed["area"].tolist() == ["Korea (410)", "Korea (408)"]


@pytest.mark.parametrize(
    ("headings", "cells", "cause"),
    [
        ("area iso3", [("Kenya", "UGA")], "row 2: the name 'Kenya' disagrees with the code 'UGA'"),
        ("area region", [("Kenya", "Coast"), ("Kenya", "Nyanza")], "--column area=region"),
    ],
)
def test_contradictions(place, headings, cells, cause):
    with pytest.raises(InputError, match=cause):
        place(headings, *cells)


def test_every_iso_country_has_one_place_in_the_regions():
    countries = {gazetteer.by_code(entry.alpha_2) for entry in pycountry.countries}
    assert {c.code for c in countries} == {int(entry.numeric) for entry in pycountry.countries}
    assert len(countries) == len(pycountry.countries)


@pytest.mark.parametrize(
    ("spelling", "code", "name"),
    [
        ("Oriental Republic of Uruguay", 858, "Uruguay"),
        ("Hong Kong SAR", 344, "Hong Kong"),
        ("Republic of Kosovo", 412, "Kosovo"),
        ("Russian Federation", 643, "Russia"),
        ("Netherlands Antilles", 530, "Netherlands Antilles"),
        ("Turkey", 792, "Türkiye"),
        ("Zaire", 180, "DR Congo"),
    ],
)
def test_a_country_has_one_name_of_ours(spelling, code, name):
    assert gazetteer.by_name(spelling) == gazetteer.by_code(str(code))
    assert gazetteer.by_name(spelling).name == name


@pytest.mark.parametrize(
    ("name", "offered"),
    [("Bosnia", 70), ("Papua New Guinea, all provinces", 598), ("South", None), ("Alder", None)],
)
def test_a_part_of_a_name_or_a_longer_one_is_offered_its_country(name, offered):
    assert getattr(gazetteer.nearest(name), "code", None) == offered
